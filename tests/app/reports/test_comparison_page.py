"""The page of a comparison, a plan and a search at an agency's stops, driven in headless Chromium.

The town is that of `support.kerb_town`, where stop "c2E" is the eastbound one at junction c2.
"""

import json
import re
import shutil
import subprocess
from dataclasses import replace

import pytest

import transitopt as to
from support import kerb_town, missing, pulse_town, riverside
from support.pages import cells, drawn, look_up, words
from support.small_town import WEDNESDAY, feed_tables, line, write_feed, write_zones
from transitopt.cities import build_city
from transitopt.problems.service import Service
from transitopt.reports.page import render_comparison

TODAY = kerb_town.LINES | {
    "12": ("e1 e2 e3", 30),
    "__proto__": ("a1 a2 a3", 30),
    "<i>5": ("g1 g2 g3", 30),
}
PROPOSED = {
    "1": TODAY["1"],
    "2": ("c1 c2 c3 c4 c5", 30),
    "3": ("a4 b4 c4 d4 e4", 10),
    "12": ("b5 c5 d5", 30),
    "constructor": TODAY["__proto__"],
    "<i>5": TODAY["<i>5"],
    "F": ("f1 f2 f3", 30),
}
"""Line 4 closes, and F takes three of its five junctions."""
SIGNS = {
    "c2E": {"stop_name": "Praça São João", "stop_code": "1"},
    "a2E": {"stop_name": riverside.MARKUP, "stop_code": "7031"},
}
JARGON = "perceived|knee|solution|correlation|headway|feasible|NaN|undefined|null"
VIEW_BOX = "document.querySelector('#after svg').getAttribute('viewBox')"


def feed(path, lines, signs=SIGNS):
    trips = [trip for name, way in lines.items() for trip in kerb_town.both_ways(name, *way)]
    tables = kerb_town.tables_of(trips)
    tables["stops.txt"] = kerb_town.edited(tables["stops.txt"], lambda r: signs.get(r["stop_id"]))
    return write_feed(path, tables)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("pages")


@pytest.fixture(scope="module")
def city(folder):
    """Those without a car all live in column f."""
    zones = {name: (*zone, 200 * (name[0] == "f")) for name, zone in kerb_town.ZONES.items()}
    return build_city(
        gtfs=feed(folder / "today.zip", TODAY),
        zones=write_zones(folder / "zones.csv", zones, "id,lon,lat,population,jobs,no_car"),
        window=kerb_town.WINDOW,
        trips_per_hour=300,
    ).city


@pytest.fixture(scope="module")
def comparison(city, folder):
    proposed = feed(folder / "proposed.zip", PROPOSED, SIGNS | {"b2E": {"stop_name": "Østergade"}})
    return to.compare(city, proposed, out=folder / "compared")


@pytest.fixture
def compared(comparison, folder, opened):
    return opened(folder / "compared" / "compare.html")


@pytest.fixture(scope="module")
def week(folder):
    """On a weekday and a Saturday, E runs more often, and W no longer runs in the late morning."""
    city = pulse_town.build(folder / "week", date=[WEDNESDAY, pulse_town.SATURDAY])
    lines = pulse_town.retimed(city, E=(15, 30, 10, 30), W=(30, None, 60, None), S=None)
    problem = Service(city, fleet=20, budget_percent=400)
    return kerb_town.result_of(problem, lines)


@pytest.fixture(scope="module")
def plan(week, folder):
    return to.plan(week, out=folder / "plan", allow_infeasible=True, depot="E1")


def test_the_first_screen_answers_a_board_and_a_loss_reads_as_one(compared, comparison):
    figures = comparison.figures
    low, high = figures["riders_percent_range"]
    assert words(compared, "#verdict").startswith(
        f"What is lost {-figures['gain_percent']:.1f}% slower"
    )
    riders = f"{-figures['riders_percent']:.1f}% fewer (range: {-high:.1f}% to {-low:.1f}% fewer)"
    assert f"Riders, as modelled: {riders}" in words(compared, "#verdict")
    saving = 100 * (1 - figures["cost"] / figures["cost_today"])
    assert f"{saving:.1f}% less to run" in words(compared, "#cost")
    assert f"{len(figures['lost_stops'])} stops lose all service" in words(compared, "#losers")
    assert "The group that fares worst is “No car”" in words(compared, "#losers")
    assert words(compared, "#changes") == (
        "How much changes 5 of 7 lines change, with 2 new lines Lines 4 and 12 close. "
        "Line 3 takes another route. Line 2 runs less often. Line __proto__ gets another number. "
        "Lines 12 and F are new. 2 lines stay as they are."
    )
    assert "Demand is modelled" in words(compared, "#trust")
    assert not re.search(JARGON, words(compared, "header") + words(compared, "#answers"))
    box = compared.locator("#answers").bounding_box()
    assert box["y"] + box["height"] < 800
    assert [row[0] for row in cells(compared, "#groups tbody tr")] == ["Everyone", "No car"]


def test_no_change_reads_as_no_change(city, folder, opened):
    to.compare(city, folder / "today.zip", out=folder / "same")
    page = opened(folder / "same" / "compare.html")
    headlines = page.locator(".headline").all_inner_texts()
    assert headlines[:4] == ["No change", "No change", "Nobody", "No line changes"]
    assert "Riders, as modelled: no change." in words(page, "#verdict")
    assert page.locator("#answers .better, #answers .worse").count() == 0


def test_each_line_is_told_its_fate_and_never_gets_a_blank_map(compared):
    fates = {
        "1": "Line 1 is kept as it is",
        "line 2": "Line 2 keeps its route and runs less often",
        "3": "Line 3 is rerouted",
        "4": "Line 4 is closed",
        "12": "Line 12 is closed, and its number goes to a different line",
        "f": "Line F is new",
        "__proto__": "Line __proto__ keeps its route, as line constructor",
        "<I>5": "Line <i>5 is kept",
    }
    for query, fate in fates.items():
        assert look_up(compared, query).startswith(fate)
        assert len(drawn(compared)) == len(PROPOSED)
        assert compared.locator("#after .focus, #after .related").count() == 1
    closed = look_up(compared, "4")
    assert "Today: 10 stops, 8 departures from 07:00 to 08:30, about every 30 minutes." in closed
    assert "served by line F (6 stops). 4 of its stops lose all service." in closed
    assert compared.locator("#after .lost").count() == 4
    assert compared.locator("#after .ghost").count() == 1


def test_a_stop_is_found_by_name_id_or_code_and_is_marked(compared):
    for query in ("PRACA sao", "joão", "c2e", "stop 1"):
        answer = look_up(compared, query)
        assert answer.startswith("Praça São João (1, id c2E) keeps its lines, with as many")
        assert compared.locator(".pin text").all_text_contents() == ["Praça São João"] * 2
    assert "Today: 6 departures from 07:03 to 08:43, by line 1." in answer
    lost = look_up(compared, "f4N")
    assert lost.startswith("f4N Square (f4N) loses all service")
    assert "The nearest stop with service is e4E Square e4E, 470 m away" in lost
    assert "about a bus an hour or more is e4W Square e4W, 550 m away" in lost
    assert "f4N Square f4N Line 4. Nearest: e4E Square, 470 m away" in words(compared, "#lost")
    assert "The proposal calls it Østergade" in look_up(compared, "oster")
    assert look_up(compared, "7031").startswith(riverside.MARKUP)
    assert compared.locator("img, b, i").count() == 0
    compared.fill("#query", "nowhere")
    assert words(compared, "#dropdown") == "No line or stop has this name or number."


def test_a_line_shows_its_stops_departures_buses_and_boardings(compared, comparison):
    look_up(compared, "2")
    service = {title: sides for title, *sides in cells(compared, "#chosen-line .service tr")}
    figures = comparison.figures
    assert service["Departures"] == ["16", "8"]
    assert service["Runs every"] == ["15 min", "30 min"]
    for title, key, error in [
        ("Buses", "route_buses", 0.05),
        ("Boardings, modelled", "route_boardings", 0.5),
    ]:
        wanted = [figures[f"{key}_today"]["2"], figures[key]["2"]]
        assert list(map(float, service[title])) == pytest.approx(wanted, abs=error)
    card = words(compared, "#chosen-line")
    assert "4 departures: 07:00 07:30 08:00 08:30 0 c1N Square c1N 2 c2N Square" in card


def test_the_keyboard_does_it_all_and_the_address_remembers(compared):
    page = compared
    whole = page.evaluate(VIEW_BOX)
    page.keyboard.press("Tab")
    page.keyboard.type("1")
    assert page.locator("#hits strong").all_inner_texts()[:3] == [
        *("Line 1", "Praça São João", "Line 12")
    ]
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    assert page.locator("#answer:focus h3").inner_text().startswith("Line 12")
    while not page.locator("svg:focus").count():
        page.keyboard.press("Tab")
    assert page.evaluate("getComputedStyle(document.activeElement).outlineStyle") == "solid"
    views = [page.evaluate(VIEW_BOX)]
    for key in ("+", "ArrowLeft"):
        page.keyboard.press(key)
        views.append(page.evaluate(VIEW_BOX))
    fitted, zoomed, moved = ([float(part) for part in view.split()] for view in views)
    assert zoomed[2] == pytest.approx(fitted[2] / 1.6) and moved[0] < zoomed[0]

    page.reload()
    assert page.input_value("#query") == "1" and words(page, "#answer").startswith("Line 12")
    assert list(map(float, page.evaluate(VIEW_BOX).split())) == pytest.approx(moved, abs=0.5)
    page.locator("#before-lines").get_by_role("button", name="4", exact=True).press("Enter")
    assert words(page, "#answer").startswith("Line 4")
    page.go_back()
    assert words(page, "#answer").startswith("Line 12")
    page.go_back()
    assert page.is_hidden("#answer") and page.evaluate(VIEW_BOX) == whole
    page.evaluate("location.hash = 'line=toString&stop=%&solution=9&view=a,b'")
    assert page.is_hidden("#answer") and page.evaluate(VIEW_BOX) == whole


def test_a_phone_needs_no_sideways_scrolling(comparison, plan, week, folder, opened):
    too_wide = """[...document.querySelectorAll('html, .card, .scroll')]
        .filter(part => part.scrollWidth > part.clientWidth + 1).map(part => part.id)"""
    for source in (folder / "compared/compare.html", folder / "plan/plan.html", week):
        page = opened(source)
        page.set_viewport_size({"width": 360, "height": 740})
        box = page.locator("#in-brief").bounding_box()
        assert box["y"] + box["height"] < 740
        look_up(page, "e")
        page.evaluate("document.querySelectorAll('.fold').forEach(fold => fold.click())")
        assert page.evaluate(too_wide) == []


def printed(page, folder):
    """The text of a page on sheets of A4, with a form feed after each."""
    if not shutil.which("pdftotext"):
        missing("needs pdftotext, which is part of Poppler")
    page.pdf(path=folder / "page.pdf", format="A4")
    command = ["pdftotext", "-raw", folder / "page.pdf", "-"]
    return subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout


def test_paper_gets_every_stop_of_every_line(compared, comparison, tmp_path):
    look_up(compared, "c2E")
    zoomed = compared.evaluate(VIEW_BOX)
    compared.add_style_tag(content="@media screen { .scroll { max-height: 20px } }")
    text = printed(compared, tmp_path)
    summary, _, cards = text.partition("Line by line")
    for junctions, _ in (*TODAY.values(), *PROPOSED.values()):
        for way in (junctions.split(), junctions.split()[::-1]):
            for stop in kerb_town.stops_along(way).split():
                assert stop in cards
    lost = summary.partition("Stops that lose all service")[2]
    assert all(stop in lost for stop in comparison.figures["lost_stops"])
    assert text.count("\f") <= 8
    assert compared.evaluate(VIEW_BOX) == zoomed
    compared.emulate_media(media="print")
    cut = "all => all.filter(box => box.scrollHeight > box.clientHeight + 1).length"
    assert compared.eval_on_selector_all(".scroll", cut) == 0
    compared.emulate_media(media="null")


def test_a_long_table_has_its_header_on_each_sheet(compared, tmp_path):
    compared.add_style_tag(content="#after-lines td { height: 100mm }")
    text = printed(compared, tmp_path)
    table = text.partition("The proposal's lines")[2].partition("These figures are for")[0]
    sheets = [sheet for sheet in table.split("\f") if sheet.strip()]
    assert len(sheets) > 2 and all("boardings" in sheet for sheet in sheets[1:-1])


def test_a_search_its_plan_and_its_comparison_say_the_same(week, plan, folder, opened):
    to.compare(week.city, plan, out=folder / "week-compared")
    parts = "#verdict", "#cost", "#changes", "#periods", "#groups", "#lost", "#after-lines"
    sources = week, folder / "plan/plan.html", folder / "week-compared/compare.html"
    pages = ([words(page, part) for part in parts] for page in map(opened, sources))
    search, planned, compared = pages
    assert search == planned == compared


def test_a_plan_tells_its_periods_buses_pulses_depot_and_broken_limits(plan, folder, opened):
    page = opened(folder / "plan/plan.html")
    stored = json.loads((folder / "plan/plan.json").read_text())
    assert stored["riders_percent"] == round(plan.comparison["riders_percent"], 2)
    assert stored["riders_percent_range"] == pytest.approx(
        plan.comparison["riders_percent_range"], abs=0.005
    )
    assert "breaks the limits that were set for it" in words(page, "#limits")
    running = words(page, "#operations")
    assert f"deadheads {plan.buses_today} {plan.buses}" in running
    assert "timed to the pulses" in running and "from and to the depot" in running
    assert [row[0] for row in cells(page, "#periods tbody tr")][3:] == [
        *("Sat 08:00-12:00", "All Wednesday", "All Saturday")
    ]
    assert look_up(page, "w").startswith("Line W keeps its route, but no longer runs in 08:00-12:")
    assert look_up(page, "e").startswith("Line E keeps its route and runs more often")
    service = {title: sides for title, *sides in cells(page, "#chosen-line .service tr")}
    assert service["Departures on Saturday"] == ["8", "16"]
    assert service["12:00-14:00, every"] == ["30 min", "10 min"]


def test_the_page_rounds_each_gain_once(plan, opened, tmp_path):
    """To two places 8.951 is 8.95, which would then be printed as 8.9."""
    periods = [period | {"gain_percent": 9.749} for period in plan.comparison["periods"]]
    figures = {**plan.comparison, "gain_percent": 8.951, "periods": periods}
    path = tmp_path / "rounded.html"
    path.write_text(render_comparison(plan.today, plan.proposal, figures, "", []), "utf-8")
    page = opened(path)
    assert words(page, "#verdict .headline") == "9.0% quicker"
    assert words(page, "#periods").count("9.7% quicker") == len(periods)


@pytest.fixture(scope="module")
def cut(week, folder):
    """No bus runs from 12:00 or on Saturday. E has a short turn in the late morning only."""
    lines = pulse_town.retimed(
        week.city,
        E=(30, None, None, None),
        N=(30, 60, None, None),
        W=(30, 60, None, None),
        S=(30, None, None, None),
    )
    short = to.Route(["H", "E1"], name="E (2)", period_headways_min=(None, 60, None, None))
    return to.compare(week.city, [*lines, short], out=folder / "cut")


def test_several_dates_give_an_average_day_and_the_greatest_harm_comes_first(cut, folder, opened):
    page = opened(folder / "cut/compare.html")
    figures = cut.figures
    wednesday, saturday = figures["dates"]
    saving = 100 * (1 - figures["cost"] / figures["cost_today"])
    assert f"{saving:.1f}% less to run on an average day" in words(page, "#cost")
    assert "Saturday: 100.0% less." in words(page, "#cost")
    assert ["Riders, modelled", f"{saturday['riders_today']:,.0f} → 0"] in [
        row[::2] for row in cells(page, "#dates tr")
    ]
    stranded = f"{figures['trips_losing_service_share']:.1f}% of trips"
    assert words(page, "#losers").startswith(
        f"Who loses {stranded} can no longer be made within two hours "
        "Saturday and 12:00-14:00 lose all of their bus service."
    )
    assert f"This leaves out the {stranded} that lose their service" in words(page, "#verdict")
    assert "Riders on an average day" in words(page, "#verdict")
    assert cells(page, "#periods tbody tr")[2][:2] == ["12:00-14:00", "all bus service ends"]
    assert "Lines E, N, S and W no longer run at some times." in words(page, "#changes")
    assert "overstated" not in words(page, "#trust")

    # E leaves each way 4 times every 30 minutes, and then 4 times hourly: 7 gaps in 300 minutes.
    page.locator("#changes").get_by_role("button", name="E", exact=True).click()
    assert "about every 43 minutes; no departures on Saturday." in words(page, "#answer")
    # Today it has 11 gaps in 450 minutes, and is hourly on Saturday.
    assert "about every 41 minutes; 8 departures on Saturday" in words(page, "#answer")
    row = next(row for row in cells(page, "#after-lines tbody tr") if row[0] == "E")
    assert row[-4:-2] == ["16", "43"]
    assert row[-1] == f"{wednesday['route_boardings']['E']:,.0f}"


def test_a_headway_is_that_between_the_buses_that_run(tmp_path, opened):
    """P is half-hourly in two peaks. L is hourly from 11:45, so once in its first period."""
    starts = {"P": (360, 390, 420, 750, 780, 810), "L": (705, 765, 825)}
    trips = [
        trip
        for name, minutes in starts.items()
        for way, stops in enumerate(("H E1 E2", "E2 E1 H"))
        for trip in line(name, stops, [0, 5, 10], minutes, direction=way)
    ]
    town = build_city(
        gtfs=write_feed(tmp_path / "feed.zip", feed_tables(trips, pulse_town.STOPS)),
        zones=write_zones(tmp_path / "zones.csv", pulse_town.ZONES),
        periods="6,12,14",
    ).city
    to.compare(town, to.edit(town, ""), out=tmp_path / "out")
    page = opened(tmp_path / "out/compare.html")
    assert "about every 30 minutes" in look_up(page, "P")
    assert "about every 60 minutes" in look_up(page, "L")
    service = {title: sides[0] for title, *sides in cells(page, "#chosen-line .service tr")}
    assert (service["06:00-12:00, every"], service["12:00-14:00, every"]) == ("once", "60 min")


def test_a_long_name_is_shown_in_a_colour_of_its_own_and_changes_can_stand_alone(
    city, tmp_path, opened
):
    name = "North 19th Street and Twelve Points Evening"
    to.compare(city, to.edit(city, f'draw "{name}" through a2E, f5N every 30'), out=tmp_path)
    page = opened(tmp_path / "compare.html")
    link = page.locator("#after-lines").get_by_role("button", name=name)
    box, cell = link.bounding_box(), link.locator("xpath=ancestor::td").bounding_box()
    assert box["x"] + box["width"] <= cell["x"] + cell["width"]
    colours = page.eval_on_selector_all(
        "#after-lines .swatch", "all => all.map(s => s.style.background)"
    )
    assert len(set(colours)) == len(TODAY) + 1
    page.click("#after-lines .changed")
    assert len(drawn(page)) == 1


def test_the_search_box_takes_a_name_written_in_full(tmp_path, city, opened):
    signs = {"c2E": {"stop_name": "UNIV AVE & N PARK"}}
    to.compare(city, feed(tmp_path / "named.zip", TODAY, signs), out=tmp_path / "out")
    page = opened(tmp_path / "out/compare.html")
    for query in ("university & park", "Univ and Park", "university avenue and park"):
        assert "UNIV AVE & N PARK" in look_up(page, query)
        look_up(page, "1")


def test_the_table_of_a_report_has_the_same_trips_as_its_headline(week, opened):
    page = opened(week)
    figures = week.best.details["comparison"]
    assert abs(week.baseline.metrics["clock_min"] - figures["minutes_today"]) > 0.05
    _, today, after, _ = next(r for r in cells(page, "#figures tr") if r[0] == "clock time (min)")
    assert (float(today), float(after)) == pytest.approx(
        (figures["minutes_today"], figures["minutes"]), abs=0.006
    )
    assert "leave during the periods" in words(page, "#assumptions")


def test_a_loop_is_named_by_its_far_point_and_comes_before_unchanged_lines(
    city, folder, opened, caplog
):
    loop = to.edit(city, "draw O through c2E, id e2E, id c4W, c2E every 30")
    to.compare(city, loop, out=folder / "loop")
    page = opened(folder / "loop/compare.html")
    assert re.search(r"Line O new Praça São João to \w+ Square and back", words(page, ".fold"))
    assert "4 round trips from" in look_up(page, "line O")
    service = dict(cells(page, "#chosen-line .service tr"))
    assert service["Departures"] == "4 round trips"
    assert f"drives {service['Kilometres of a round trip']} km in all" in caplog.text
    assert "Kilometres one way" not in service
    page.emulate_media(media="print")
    shown = [page.locator(f".unchanged {part}").first.is_visible() for part in ("li", ".times")]
    page.emulate_media(media="null")
    assert shown == [True, False]


def test_small_differences_are_worded_without_contradiction(comparison, opened, tmp_path):
    everyone, no_car = comparison.figures["groups"]
    figures = {
        **comparison.figures,
        **{"gain_percent": -0.1, "minutes": 31.23, "minutes_today": 31.2, "is_searched": True},
        **{"riders_percent": -10.02, "riders_percent_range": [-10.03, -10.01]},
        "groups": [everyone | {"gain_percent": 12.0}, no_car | {"gain_percent": 9.5}],
    }
    path = tmp_path / "close.html"
    path.write_text(
        render_comparison(comparison.today, comparison.proposal, figures, "", []), "utf-8"
    )
    page = opened(path)
    assert "31.23 minutes from door to door, against 31.20 today" in words(page, "#verdict")
    assert "Riders, as modelled: 10.0% fewer." in words(page, "#verdict")
    assert "No group is slower on average. “No car” gains least" in words(page, "#losers")
    assert "its riders are likely overstated" in words(page, "#trust")


def test_only_a_searched_design_is_said_to_be_fitted_to_the_demand(week):
    for solver, is_searched in [("evaluate", False), ("nsga2", True)]:
        result = replace(week, solver=solver)
        assert f'"isSearched":{json.dumps(is_searched)}' in result.to_html()
        assert ("is_searched" in to.plan(result, allow_infeasible=True).comparison) == is_searched


def test_a_result_of_an_earlier_release_shows_what_it_has(week, opened):
    def earlier(design):
        details = {name: value for name, value in design.details.items() if name != "comparison"}
        return replace(design, details=details)

    page = opened(replace(week, solutions=(earlier(week.best),), baseline=earlier(week.baseline)))
    gain = week.best.metrics["gain_percent"]
    assert words(page, "#verdict .headline").startswith(f"{abs(gain):.1f}%")
    assert "In an average hour" in words(page, "#cost")
    assert "2 stops lose all service" in words(page, "#losers")
    assert not re.search(f"{JARGON}|Riders", words(page, "#answers"))
    assert look_up(page, "s").startswith("Line S is closed")
