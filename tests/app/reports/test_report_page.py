"""The page of a search in a city without a feed, driven in headless Chromium."""

import math
from dataclasses import replace

import pytest

import transitopt as to
from support import riverside
from support.pages import cells, drawn, look_up, words
from support.towns import grid_town
from transitopt.reports.page_data import MOST_DESIGNS


def zone_tips(page):
    return page.locator(".zone title").all_text_contents()


def test_solve_writes_a_report_whose_points_choose_the_map(cli, opened, tmp_path):
    assert cli("solve", "mandl", "--evaluations", 600, "--workers", 1, "--out", tmp_path).code == 0
    page, solutions = opened(tmp_path / "report.html"), to.Result.load(tmp_path).solutions
    first = drawn(page)
    assert page.locator(".point").count() == len(solutions) > 1
    page.locator(".point").last.click()
    assert len(drawn(page)) == len(first) == 6 and drawn(page) != first
    listed = [row[1].replace(" \u2013 ", "-") for row in cells(page, "#after-lines tbody tr")]
    assert listed == [str(route) for route in solutions[-1].routes]


def test_a_point_changes_the_figures_the_lines_and_the_zones_but_not_today(opened):
    page = opened(riverside.result())
    before = drawn(page, "before")
    assert (len(before), len(drawn(page))) == (3, 5)
    assert cells(page, "#figures tr")[1] == ["door-to-door time (min)", "20", "15", "-5 (-25.0%)"]
    assert "20.0 → 14.0 min, 60 trips" in zone_tips(page)[0]
    page.click('.point[data-solution="1"]')
    assert len(drawn(page)) == 2 and drawn(page, "before") == before
    assert cells(page, "#figures tr")[1][2:] == ["22", "+2 (+10.0%)"]
    assert "20.0 → 23.0 min" in zone_tips(page)[0]
    page.select_option("#solution", "0")
    assert len(drawn(page)) == 5


def test_gains_and_losses_are_weighted_by_trips(opened):
    page = opened(riverside.result())
    shares = {band: rest for band, *rest in cells(page, "#shares tr")[1:] if rest[0] != "0"}
    # West and east, with 90 of 100 trips, gain 6 and 8 minutes; south loses 6; one zone is empty.
    assert shares == {"gains 5 to 10": ["2", "90.0"], "loses over 5": ["1", "10.0"]}
    assert len(zone_tips(page)) == 3


def test_lines_switch_off_and_on_and_can_be_found(opened):
    page = opened(riverside.result())
    whole = drawn(page)
    page.locator("#after-lines [type=checkbox]").first.uncheck()
    assert len(drawn(page)) == 4 and len(drawn(page, "before")) == 3
    page.click("#after-lines .none")
    assert drawn(page) == []
    page.click("#after-lines .all")
    assert drawn(page) == whole
    assert look_up(page, "old town").startswith("Line Loop around the old town is new")
    assert page.locator("#after .line.focus").count() == 1


def test_the_table_of_lines_sorts_by_a_column(opened):
    page = opened(riverside.result())
    page.click("#after-lines th:has-text('every') button")
    header, *rows = cells(page, "#after-lines tr")
    column = header.index("every (min)")
    assert [row[column] for row in rows] == ["7.5", "12.0", "15.0", "45.3", "150.0"]
    first = dict(zip(header, rows[0], strict=True))
    wanted = {"change": "more often", "min": "4", "km": "1.5", "riders /h": "111"}
    assert wanted.items() <= first.items()


def test_maps_zoom_together(opened):
    page = opened(riverside.result())
    boxes = "all => all.map(map => map.viewBox.baseVal.width)"
    whole = page.eval_on_selector_all(".map > svg", boxes)
    page.click("#after [title='Zoom in']")
    assert page.eval_on_selector_all(".map > svg", boxes) == pytest.approx([whole[0] / 1.6] * 3)


def test_a_drag_moves_the_maps_and_a_click_chooses_a_stop(opened):
    page = opened(riverside.result())
    stop = page.locator("#after .stop").nth(4)
    stop.hover()
    box = stop.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] - 40, box["y"] - 20, steps=3)
    page.mouse.up()
    assert page.evaluate("location.hash").startswith("#view=") and page.is_hidden("#answer")
    assert stop.bounding_box()["x"] < box["x"] - 40
    stop.click()
    assert page.inner_text("#answer h3").startswith("Stop E")


def test_markup_and_formulas_stay_text(opened):
    hostile = {"parameters": {"<i>key": riverside.MARKUP}, "labels": {"fleet": riverside.MARKUP}}
    page = opened(riverside.result(**hostile))
    assert (
        cells(page, "#after-lines tbody tr")[0][1] == f"{riverside.MARKUP} to {riverside.FORMULA}"
    )
    page.select_option("#solution", "1")
    assert cells(page, "#after-lines tbody tr")[0][0] == "<u>U</u>"
    assert page.locator("img, b, i, u, side").count() == 0
    assert page.title() == "river<side>: service"


def test_the_page_labels_its_data_and_states_its_assumptions(opened):
    page = opened(riverside.result())
    assert page.inner_text("#notes") == riverside.NOTE
    stated = page.inner_text("#assumptions")
    assert "People walk at <5 km/h." in stated and "2025-03-18, 07:00-09:00" in stated
    assert cells(page, ".parameters tr")[1][:2] == ["fleet", "6"]


def test_without_an_existing_network_zones_show_their_minutes(opened):
    page = opened(riverside.result(baseline=None))
    assert page.locator("#before").count() == 0
    assert "\n14.0 min" in zone_tips(page)[0]


def test_an_infeasible_design_without_coordinates_or_finite_figures_opens(opened, mandl):
    metrics = {"average_travel_time": math.inf, "fleet": math.nan}
    design = to.Design(to.RouteSet(["1-2-3"]), metrics, {"unconnected_stops": 12})
    city = replace(mandl, xy=None)
    page = opened(riverside.result(city, solutions=(design,), baseline=None, problem="own:Class"))
    assert "not feasible" in page.inner_text("#remarks") and "schematic" in page.inner_text(
        "#notes"
    )
    assert len(drawn(page)) == 1


def test_a_long_front_is_thinned_and_keeps_its_ends(opened):
    result = riverside.result()
    scores = ({"average_travel_time": 10 + k / 10, "fleet": 900 - k} for k in range(500))
    page = opened(replace(result, solutions=tuple(replace(result.best, metrics=m) for m in scores)))
    numbers = page.eval_on_selector_all(".point", "all => all.map(p => +p.dataset.solution)")
    assert (numbers[0], numbers[-1]) == (0, 499) and len(numbers) <= MOST_DESIGNS + 1
    assert "of 500 solutions are shown" in page.inner_text("#front")


def test_the_first_screen_says_whether_today_is_reproduced_and_who_loses(opened):
    check = {"counts": 3, "rank_correlation": 0.5, "within_25_share": 33.3}
    fit = {"file": riverside.MARKUP, "matched": 15, "unmatched": 2, "withheld": check}
    city = replace(grid_town(), fit=fit | {"points": [[1, 2], [4, 4], [9, 3]]})
    result = to.solve(to.problems.Service(city, protect_coverage=False), evaluations=60, workers=1)
    page, metrics = opened(result), result.best.metrics
    assert page.inner_text("#verdict .headline") == f"{metrics['gain_percent']:.1f}% quicker"
    assert ["Counts that a trial fit was not given", "0.50", "33%"] in cells(page, "#reproduces tr")
    assert riverside.MARKUP in page.inner_text("#reproduces")
    assert page.locator("#scatter circle").count() == 3
    assert page.locator("#zones .lost").count() == metrics["stops_lost"]
    assert page.locator("#lost-stops li").count() == metrics["stops_lost"]
    assert "within a quarter of the true number for 33%" in words(page, "#trust")
    box = page.locator("#answers").bounding_box()
    assert box["y"] + box["height"] < 800
    page = opened(replace(result, city=grid_town()))
    assert "Not checked" in page.inner_text("#reproduces")
    assert "not checked against counts" in words(page, "#trust")


def test_variables_are_shown_and_stay_text(opened, mandl):
    problem = to.problems.Routing(mandl).with_variable("<i>bus</i>", ["<b>big</b>"], per="route")
    result = to.solve(problem.with_variable("fare", [2]), evaluations=5, workers=1)
    text = opened(result).inner_text("body")
    assert "<i>bus</i>" in text and text.count("<b>big</b>") == 6 and "fare: 2." in text


def test_a_stop_is_found_without_its_accent_and_a_closed_line_names_its_heirs(opened):
    page = opened(riverside.result())
    assert look_up(page, "PRACA").startswith("Praça $x^$ (B) keeps service, by other lines")
    assert look_up(page, "招远").startswith("招远 (F)")
    assert "served by line" in look_up(page, "@home") and len(drawn(page)) == 5


def test_the_chosen_solution_is_in_the_address(opened):
    page = opened(riverside.result())
    page.select_option("#solution", "1")
    page.reload()
    assert page.input_value("#solution") == "1" and len(drawn(page)) == 2
    page.go_back()
    assert page.input_value("#solution") == "0" and len(drawn(page)) == 5
