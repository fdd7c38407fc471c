"""Edits to towns that can be worked by hand: see `support.kerb_town` and `support.pulse_town`."""

import json
import re
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import pytest

import transitopt as to
from support import kerb_town as town
from support import pulse_town
from support.small_town import WEDNESDAY, degrees, line
from transitopt.formats.edits import edit, read_edits
from transitopt.problems.evaluator import evaluator_of
from transitopt.problems.service import Service
from transitopt.runs.specification import made_with_own_code
from transitopt.runs.variants import varied

NAMES = {
    "a2": "São João",
    "d2": "Church, St Mary's",
    "g2": "Run & Close",
    "c1": "Mill",
    "f5": "Mill",
    "c5": "Open from 6 to 9",
    "d4": "Gate #3",
}


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    """Line 1 has a short turn to d2 and a rare branch to f3, and R is a railway."""

    def signed(row):
        junction = row["stop_id"][:2]
        side = f" ({row['stop_id'][2]}B)" if junction == "a2" else ""
        code = {"stop_code": "0077"} if row["stop_id"] == "g4E" else {}
        return {"stop_name": NAMES.get(junction, junction.upper()) + side, **code}

    trips = [
        *town.usual_trips(),
        *town.both_ways("1", "a2 b2 c2 d2", 30),
        *town.both_ways("1", "a2 b2 c2 d2 e2 f2 f3", 120),
        *line("R", "a4E g4E", [0, 5], list(range(360, 720, 30))),
    ]
    tables = town.tables_of(trips, types={"R": 2})
    tables["stops.txt"] = town.edited(tables["stops.txt"], signed)
    return town.build(tmp_path_factory.mktemp("kerbs"), tables, town.streets())


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    return pulse_town.build(tmp_path_factory.mktemp("week"), date=[WEDNESDAY, pulse_town.SATURDAY])


def lines(city, text):
    return {route.name: route for route in edit(city, text)}


def notes(city, text):
    return " ".join(read_edits(text, "edits", city).notes)


def junctions(route):
    return [" ".join(stop[:2] for stop in run) for run in route.calls]


@pytest.mark.parametrize("text", ["", "# Nothing yet\n", "run 3 every 10", "reroute 3 via C4"])
def test_an_edit_that_changes_nothing_gains_nothing(city, text):
    design = Service(city).score(edit(city, text))
    assert (design.metrics["gain_percent"], design.metrics["changed_lines"]) == (0, 0)
    assert "changes nothing" in notes(city, text)


@pytest.mark.parametrize(
    ("text", "closed"),
    [
        ("close 1", {"1", "1 (2)", "1 (3)"}),
        ("Close Route 01.  # All of it", {"1", "1 (2)", "1 (3)"}),
        ("close 1 (2)", {"1 (2)"}),
        ("- close \u201c1 (1)\u201d", {"1"}),
        ("close 1(3), 2 and 4", {"1 (3)", "2", "4"}),
    ],
)
def test_a_number_means_all_branches_and_a_full_name_one(city, text, closed):
    assert list(edit(city, text)) == [r for r in city.existing if r.name not in closed]


def test_branches_take_turns_so_that_the_trunk_has_the_headway(city, tmp_path):
    """The main line and its short turn alternate, and the rare branch to f3 keeps its trips."""
    routes = edit(city, "run 1 every 5")
    assert [r.headway_min for r in routes if r.number == "1"][:2] == [10, 10]
    assert lines(city, "run 1 every 5")["1 (3)"] in city.existing
    assert "as 1 (1), 1 (2) in turn, each every 10" in notes(city, "run 1 every 5")
    problem = Service(city, fleet=30, max_headway_min=999)
    trips = town.planned_trips(town.result_of(problem, routes), tmp_path, allow_infeasible=True)
    for stop in ("b2E", "b2W"):
        calls = [
            t.departures[t.stops.index(stop)]
            for t in trips
            if stop in t.stops and not any(s.startswith("f3") for s in t.stops)
        ]
        calls = sorted(minute for minute in calls if 440 <= minute <= 520)
        assert {later - earlier for earlier, later in pairwise(calls)} == {5}


@pytest.mark.parametrize(
    "stops",
    [
        "São João, Church, St Mary's, Run & Close",
        "sao joao -> church st marys -> RUN AND CLOSE",
        "\u2018São João (EB)\u2019; \u201cChurch, St Mary\u2019s\u201d and id g2E",
        "a2E, {1:.5f} {0:.5f}, g2W".format(*degrees(1540, 0)),
        "a2W to {:.5f}, {:.5f} to g2W".format(*degrees(1540, 0)),
    ],
)
def test_a_drawn_line_calls_at_the_stops_however_they_are_written(city, stops):
    route = lines(city, f"draw X through {stops} every 7,5 min")["X"]
    assert junctions(route) == ["a2 b2 c2 d2 e2 f2 g2", "g2 f2 e2 d2 c2 b2 a2"]
    assert ({*(s[2] for s in route.calls[0])}, route.headway_min) == ({"E"}, 7.5)


def test_names_may_look_like_clauses_and_comments_and_stops_may_go_by_code(city):
    route = lines(city, "draw Y via 77, Gate #3, Open from 6 to 9 hourly # not Z")["Y"]
    out = junctions(route)[0].split()
    assert (out[0], "d4" in out, out[-1], route.headway_min) == ("g4", True, "c5", 60)


def test_a_line_that_ends_where_it_starts_is_a_loop(city):
    route = lines(city, "draw O through E2, F3, Gate #3, C3, E2 every 10")["O"]
    assert route.is_loop and len(route.calls) == 1
    assert [j for j in junctions(route)[0].split() if j in "f3 d4 c3"] == ["f3", "d4", "c3"]
    assert not [*Service(city).model.remarks(to.RouteSet([route]))]


def test_a_rerouted_line_keeps_its_number_headway_minutes_and_other_stops(city, tmp_path):
    """Line 3 leaves row 4 at c4 for c3, and is back at f4 after f3."""
    routes = edit(city, "reroute 3 via C3, F3")
    route = next(route for route in routes if route.name == "3")
    out, back = (run.split() for run in junctions(route))
    assert out[:2] == back[:-3:-1] == ["a4", "b4"] and out[-1] == back[0] == "g4"
    assert all({"c3", "f3"} <= {*run} and "d4" not in run for run in (out, back))
    assert (route.headway_min, route.offsets_min) == (10, (0, 0))
    assert "drops 6 stops (C4, Gate #3, E4 and 1 more)" in notes(city, "reroute 3 via C3, F3")
    assert [r for r in routes if r is not route] == [r for r in city.existing if r.name != "3"]


def test_a_rerouted_line_that_ends_early_in_a_period_stays_as_frequent(tmp_path):
    """Eleven half-hourly trips in six hours would be one every 32.7 minutes."""
    starts = range(360, 690, 30)
    trips = line("1", "a2E c2E e2E", [0, 3, 6], starts, direction=0)
    trips += line("1", "e2W c2W a2W", [0, 3, 6], starts, direction=1)
    trips += town.both_ways("2", "c1 c2 c3 c4 c5", 15)
    city = town.build(tmp_path, town.tables_of(trips), town.streets(), window=None, periods="6,12")
    assert lines(city, "")["1"].period_headways_min == (pytest.approx(360 / 11, abs=0.01),)
    assert lines(city, "reroute 1 via c4N")["1"].period_headways_min == (30,)


@pytest.fixture(scope="module")
def branched(tmp_path_factory):
    """Line 1 leaves a2 every 30 minutes, to g2 or to f3. Until 09:00 only two go to f3.

    Three trips of a third branch come back from d2 alone at noon. Line 2 rests from 09:00 to 11:30.
    """
    ways = {"a2 b2 c2 d2 e2 f2 g2": [], "a2 b2 c2 d2 e2 f2 f3": []}
    for start in range(360, 720, 30):
        is_to_f3 = start in (420, 480) or (start >= 540 and start % 60 == 30)
        [*ways.values()][is_to_f3].append(start)
    ways["a2 b2 c2 d2 e2 f2 g2"].append(720)
    trips = line(
        "1", town.stops_along(["d2", "c2", "b2", "a2"]), [0, 2, 4, 6], [730, 750, 770], direction=1
    )
    for name, some in ("1", ways), ("2", {"c1 c2 c3 c4 c5": [*range(360, 540, 20), 690, 710]}):
        for junctions, starts in some.items():
            for direction, way in enumerate((junctions.split(), junctions.split()[::-1])):
                minutes = [2 * k for k in range(len(way))]
                trips += line(name, town.stops_along(way), minutes, starts, direction=direction)
    folder = tmp_path_factory.mktemp("branched")
    return town.build(
        folder, town.tables_of(trips), town.streets(), window=None, periods="6,9,12,14"
    )


def planned_calls(city, text, stop, folder):
    """The minutes at which buses leave a stop in the feed of an edited network."""
    problem = Service(city, fleet=99, budget_percent=900)
    result = town.result_of(problem, edit(city, text))
    trips = town.planned_trips(result, folder, allow_infeasible=True)
    return sorted(t.departures[t.stops.index(stop)] for t in trips if stop in t.stops[:-1])


def gaps(minutes):
    return {later - earlier for earlier, later in pairwise(minutes)}


@pytest.mark.parametrize("stop", ["b2E", "b2W"])
def test_branches_keep_their_turns_where_periods_meet(branched, stop, tmp_path):
    """The branches that take turns differ from period to period. The last has a one-way one."""
    assert gaps(planned_calls(branched, "run 1 every 13", stop, tmp_path)) == {13}


def test_turns_in_one_period_do_not_move_for_the_next(branched, tmp_path):
    calls = planned_calls(branched, "run 1 every 10 from 09:00 to 12:00", "a2E", tmp_path)
    assert [minute for minute in calls if minute >= 540] == list(range(540, 730, 10))


def test_rerouted_branches_keep_the_even_headway_that_they_give_together(branched, tmp_path):
    text = "run 1 until 12:00\nreroute 1 via c3N"
    assert planned_calls(branched, text, "a2E", tmp_path) == list(range(360, 720, 30))


def test_a_span_fills_a_break_within_a_period(branched, tmp_path):
    text = "run 2 from 06:00 to 12:00"
    assert gaps(planned_calls(branched, text, "c1N", tmp_path)) <= {*range(16, 25)}
    assert "Line 2 loses its break in 09:00-12:00" in notes(branched, text)


def test_the_rest_of_a_trip_that_leaves_the_area_is_no_branch_to_run_again(tmp_path):
    """Line 1 leaves the roads after b2 for a stop far away, and comes back at e2."""
    starts = list(range(360, 720, 30))
    trips = line("1", "a2E b2E Far e2E f2E g2E", [0, 2, 12, 22, 24, 26], starts, direction=0)
    trips += town.both_ways("2", "c1 c2 c3 c4 c5", 15)
    city = town.build(tmp_path, town.tables_of(trips, {"Far": 1500 - 9000j}), town.streets())
    assert [route.name for route in city.existing if route.number == "1"] == ["1", "1 (2)"]
    figures = to.compare(city, edit(city, "run 1 every 15")).figures
    added = figures["vehicle_hours"] - figures["vehicle_hours_today"]
    closed = to.compare(city, edit(city, "close 1")).figures
    assert added == pytest.approx(closed["vehicle_hours_today"] - closed["vehicle_hours"], rel=0.1)


def test_a_reroute_says_what_it_adds_and_drops(city, mandl):
    """The way from 2 by 4 to 6 takes 3 + 4 minutes, and that by 3 takes 2 + 3.

    The spur from 2 by 5 and 4 back to 2 takes 6 + 4 + 3.
    """
    today = replace(mandl, existing=to.RouteSet([to.Route(["1", "2", "3", "6", "8"], 12)]))
    assert "by +4 minutes, and drops 1 stop (3)." in notes(today, "reroute 1 via 4")
    spur = notes(today, "reroute 1 via 5")
    assert "by +26 minutes, and drops no stop." in spur and "For a diversion" in spur
    diverted = notes(city, "reroute 3 via B4, C3, F3, G4")
    assert re.search(r"by \+\d\.\d km and \+\d+ minutes, and drops \d stops", diverted)


@pytest.mark.parametrize("text", ["extend 3 to G2", "make 3 faster", "a2E-b2E\nhalve 3"])
def test_words_that_are_no_route_are_answered_with_the_verbs(city, tmp_path, text):
    first, second = city.existing[0].stops[:2]
    (tmp_path / "edits.txt").write_text(text.replace("a2E-b2E", f"{first}-{second}"))
    with pytest.raises(to.InputError, match="an edit starts with close, run, reroute or draw"):
        to.read_routes(tmp_path / "edits.txt", city)


def test_a_search_around_edits_gives_its_notes_once(cli, city, tmp_path, caplog):
    path = tmp_path / "edits.txt"
    path.write_text("close 4\ndraw Ring through E2, F3, C3, E2 every 30")
    options = "--start", path, "--fixed", path, "--set", "fleet=30", "--evaluations", "1"
    said = cli("solve", city.source, *options)
    assert caplog.text.count("Line Ring drives") == 1
    assert "The existing network breaks" not in said.out


def test_a_short_turn_that_does_not_come_near_is_not_rerouted(city):
    after = lines(city, "reroute 1 via F1")
    assert after["1 (2)"] in city.existing and "f1" in junctions(after["1"])[0]
    assert "keeps the path of 1 route" in notes(city, "reroute 1 via F1")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("clsoe 2", 'did you mean "close"'),
        ("extend 3 to G2", "close it and draw it anew"),
        ("reroute 2 via Mall Gate", 'unknown stop "Mall Gate"; write a stop'),
        ("reroute 2 via Church Mary", "St Mary's\"? Names are in the feed's stops.txt"),
        ("close 22", 'unknown line "22"; did you mean "2"'),
        ("close 1 (7)", 'did you mean "1 (2)" or "1 (3)"'),
        ("close R", "fixed line"),
        ("run 4 every 10", "closed by an earlier edit"),
        ("run 2", 'like "run 2 every 10'),
        ("run 2 every ten", 'cannot read "every ten"'),
        ("run 2 every 0", "cannot run every 0 minutes"),
        ("run 2 every 5 every 6", "a line of its own"),
        ("run 2 from 07:30 to 09:00", "the one window 07:00-09:00"),
        ("reroute 2 via Sao Jao", 'unknown stop "Sao Jao"; did you mean "São João'),
        ("reroute 2 via Mill", '"Mill" fits stops in 2 places; write one of these: "id c1'),
        ("reroute 2 via 12.5 40.5", "km away"),
        ("draw 2 through B2, B4 every 5", "there is a line 2 already"),
        ("draw X through B2 every 5", "two or more stops"),
        ("draw X through B2, b2W every 5", "twice in a row"),
        ("draw X through B2, B4 evry 5", 'cannot read "evry 5"'),
        ("draw X through B2, B4", "say how often line X runs"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(city, tmp_path, text, message):
    (tmp_path / "edits.txt").write_text(f"close 4\n\n{text}\nclose 3\n", "utf-8")
    with pytest.raises(to.InputError, match=r"^edits\.txt, line 3: ") as caught:
        to.read_routes(tmp_path / "edits.txt", city)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("text", "name", "headways"),
    [
        ("run S every 15", "S", (15, None, 15, None)),
        ("run E every 20 from 6am to 8:00", "E", (20, 60, 30, 60)),
        ("run E every 20 08:00-14:00 on weekdays", "E", (30, 20, 20, 60)),
        ("run N from 08:00 to 14:00", "N", (None, 60, 30, 60)),
        ("run S from 6 to noon", "S", (30, 30, None, None)),
        ("run W every 30 on Saturday", "W", (30, 60, 60, 30)),
        ("close E after 12:00", "E", (30, 60, None, 60)),
        ("close E on Saturdays", "E", (30, 60, 30, None)),
        ("draw X via E2, N2 every 30 until 8", "X", (30, None, None, None)),
        ("draw X via E2, N2\nrun X every 30 on sat", "X", (None, None, None, 30)),
    ],
)
def test_headways_and_spans_go_by_period(week, text, name, headways):
    """Wednesday has three periods, and Saturday the one from 08:00 to 12:00."""
    assert lines(week, text)[name].period_headways_min == headways


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("run E from 06:30 to 12:00", "did you mean 06:00. .* 06:00, 08:00, 12:00, 14:00"),
        ("close E from 12:00 to 08:00", "no period lies between"),
        ("close E on Sunday", 'no date for "sunday", only Wednesday'),
    ],
)
def test_times_that_the_periods_cannot_honour_are_refused(week, text, message):
    with pytest.raises(to.InputError, match=message):
        edit(week, text)


def test_trips_outside_the_periods_are_not_closed_without_a_word(week):
    """E has a round at 05:00 and one at 14:00."""
    assert "before or after them: 4 in all" in notes(week, "close E")


def test_a_city_without_a_feed_is_edited_along_its_links(mandl):
    """From 1, the quickest way to 6 is by 2 and 3, and on to 10 by 8."""
    assert edit(mandl, "draw A through 1, 6, 10") == to.RouteSet(
        [to.Route(["1", "2", "3", "6", "8", "10"], name="A")]
    )
    trunk = to.Route(["1", "2", "3", "6", "8"], 12)
    today = replace(mandl, existing=to.RouteSet([trunk, "9-15-7"]))
    rerouted, other = edit(today, "reroute 1 via 4\nrun 2 every 5")
    assert (str(rerouted), rerouted.headway_min, other.headway_min) == ("1-2-4-6-8", 12, 5)
    with pytest.raises(to.InputError, match="no times of day"):
        edit(today, "run 1 from 06:00 to 09:00")


def test_a_list_that_reads_in_two_ways_is_refused():
    graph = nx.Graph()
    nx.add_path(graph, ["Park", "Park, East", "East", "Zoo"], travel_time=1)
    city = to.City.from_networkx(graph, {})
    with pytest.raises(to.InputError, match="one name or several"):
        edit(city, "draw X through Park, East, Zoo")
    assert edit(city, 'draw X through "Park, East", Zoo')[0].stops[0] == "Park, East"
    assert edit(city, 'draw X through "Park", "East", Zoo')[0].stops[0] == "Park"


def test_a_route_whose_name_is_a_verb_reads_as_before(mandl, tmp_path):
    (tmp_path / "routes.txt").write_text("Run 1: 1-2-3")
    assert to.read_routes(tmp_path / "routes.txt", mandl)[0][0].name == "Run 1"


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ([], 0),
        (["--limit", "fleet<=99"], 0),
        (["--limit", "fleet<=9"], 3),
        (["--set", "protect_coverage=true"], 3),
    ],
)
def test_only_the_users_own_limits_keep_edits_from_a_plan(
    cli, city, tmp_path, monkeypatch, options, code
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(to.Result, "_draw", lambda *_: None)
    (tmp_path / "edits.txt").write_text("close 4\ndraw Flyer through B2, C3, E4 every 5")
    assert cli("evaluate", city.source, "edits.txt", "--out", "scored", *options).code == 0
    assert cli("plan", "scored", "--out", "plan").code == code
    if not options:
        told = " ".join(json.loads((tmp_path / "plan/plan.json").read_text())["notes"])
        assert "takes more hours than today" in told and "without service nearby" in told
        headways = town.headways_in(town.trips_in(tmp_path / "plan/gtfs.zip"))
        assert headways["Flyer"] == {5} and "4" not in headways
        for timetable in ("plan", "plan/gtfs.zip"):
            cli("evaluate", city.source, timetable).refused("transitopt compare CITY FEED")


def test_a_search_names_what_it_cannot_keep_of_a_start(city):
    start = edit(city, "draw Ring through E2, F3, C3, E2 every 10\nrun 2 every 7")
    told = " ".join(town.solve(Service(city), start=start).notes)
    assert "left out to fit the problem: Ring" in told
    assert "were given other headways" in told


def test_fixing_edits_keeps_only_the_lines_that_they_make(city, tmp_path):
    path = tmp_path / "edits.txt"
    path.write_text("close 4\ndraw Ring through E2, F3, C3, E2 every 30")
    problem = varied(Service(city, fleet=30), {}, (), [path])
    assert [route.name for route in problem.own_parts.fixed] == ["Ring"]
    result = town.solve(problem, start=path)
    assert "Ring" in [route.name for route in result.best.routes]
    assert "Ring" not in " ".join(result.notes)
    assert problem.score(city.existing).violations["closed_lines"] == 1
    assert "4" not in [route.number for route in result.best.routes]
    assert not made_with_own_code(result.specification)


def test_a_new_line_does_not_take_the_number_of_one_that_stays_closed(city, tmp_path):
    (tmp_path / "edits.txt").write_text("close 4")
    routes = edit(city, "close 4\ndraw X through F1, F4 every 30")
    unnamed = to.RouteSet(replace(r, name=None) if r.name == "X" else r for r in routes)
    for fixed, number in ((), "4"), ([tmp_path / "edits.txt"], "N1"):
        problem = varied(Service(city), {}, (), fixed)
        assert evaluator_of(problem).named(unnamed)[-1].name == number


def test_a_stop_far_off_a_new_lines_way_is_named(city):
    """From B2 by F3 to C2 is 2.1 + 1.6 km, where the straight way is 0.5."""
    assert '"F3" takes line X about 3 km out of' in notes(city, "draw X through B2, F3, C2 every 9")
    assert "out of its way" not in notes(city, "draw X through B2, F2, F4 every 9")


def test_closing_hours_without_trips_says_so(week):
    told = notes(week, "close W after 12:00\nclose W after 12:00")
    assert "Line W has no trips to close in 12:00-14:00." in told
    assert "no trips to close" not in notes(week, "close W after 12:00")


def test_todays_network_is_not_blamed_for_lacking_the_edits(cli, city, tmp_path, monkeypatch):
    monkeypatch.setattr(to.Result, "_draw", lambda *_: None)
    path = tmp_path / "edits.txt"
    path.write_text("close 4\ndraw Ring through E2, F3, C3, E2 every 30")
    options = "--set", "fleet=30", "--evaluations", "50", "--out", tmp_path / "out"
    _, printed, _ = cli("solve", city.source, "--fixed", path, *options)
    result = to.Result.load(tmp_path / "out", city)
    assert {"closed_lines", "fixed_routes"} <= result.baseline.violations.keys()
    assert "existing" in printed and "The existing network breaks" not in printed
    assert not re.search(r'"(closed_lines|fixed_routes)":', result.to_html())


def test_beside_a_one_way_street_the_other_direction_calls_nearby(tmp_path):
    """Buses run east through M, and back west through a stop 200 m north of it."""
    places = {"M": 1000 + 500j, "P": 1000 + 700j}
    starts = list(range(360, 720, 30))
    trips = [
        *line("1", "a2E M e2E", [0, 3, 6], starts, direction=0),
        *line("1", "e2W P a2W", [0, 3, 6], starts, direction=1),
    ]
    city = town.build(tmp_path, town.tables_of(trips, places))
    text = "draw X through a2E, M, e2E every 10"
    assert lines(city, text)["X"].calls == (("a2E", "M", "e2E"), ("e2W", "P", "a2W"))
    assert 'calls at "P Square", 200 m from it' in notes(city, text)
