"""LinTim's datasets and line concepts."""

from collections import defaultdict
from dataclasses import replace

import pytest

import transitopt as to
from support import shared

FILES = {
    "../../Global-Config.cnf": "ptn_is_undirected; true\nean_change_penalty; 20\n",
    "Config.cnf": 'setting-name; setting-value\ninclude; "../../Global-Config.cnf"\n'
    'ptn_name; "Three"\nperiod_length; 1200\ntime_units_per_minute; 10  # six seconds each\n'
    "gen_conversion_length; 0.001\ngen_conversion_coordinates; 0.01\n"
    'gen_passengers_per_vehicle; 70\ninclude_if_exists; "Private-Config.cnf"\n',
    "Stop.giv": "# stop-id; short-name; long-name; x; y\n1; A; Alpha, north; 0; 0\n"
    "2.0; B; Bäckerei; 100; 0\n5; C; Gamma; 100; 250\n",
    "Edge.giv": "# id; left; right; length; lower; upper\n7; 1; 2; 1000; 30; 45\n"
    "9; 5; 2; 2500; 55; 60\n",
    "OD.giv": "1;1;0\n1;5;120\n5;1;80.5\n2;5;10\n",
}


@pytest.fixture
def dataset(tmp_path):
    def write(encoding="utf-8", newline="\n", **more):
        (basis := tmp_path / "three" / "basis").mkdir(parents=True, exist_ok=True)
        for name, text in FILES.items():
            added = more.get(name.split(".")[0], "")
            (basis / name).write_text(text + added, encoding, newline=newline)
        return basis.parent

    return write


def lines_in(path):
    rows = [row.split(";") for row in path.read_text().splitlines() if not row.startswith("#")]
    lines = defaultdict(list)
    for line, order, edge, frequency in (map(int, row) for row in rows):
        lines[line, frequency].append(edge)
        assert order == len(lines[line, frequency])
    return dict(lines)


@pytest.mark.parametrize("saved", [("utf-8", "\n"), ("cp1252", "\r\n"), ("utf-16", "\r\n")])
@pytest.mark.parametrize("inside", ["", "basis", "basis/Edge.giv"])
def test_a_dataset_is_read_in_the_units_of_its_configuration(dataset, saved, inside):
    city = to.load(dataset(*saved) / inside)
    assert (city.name, city.stops, city.stop_name("2")) == ("Three", ("1", "2", "5"), "Bäckerei")
    assert city.links.minutes.tolist() == [3, 3, 5.5, 5.5]
    assert city.links.km.tolist() == [1, 1, 2.5, 2.5] and city.xy[2].tolist() == [1, 2.5]
    assert (city.trips[0, 2], city.trips[2, 0], city.trips.sum()) == (120, 80.5, 210.5)
    given = to.problems.find(city.default_problem)(city).parameters
    assert (given.demand_hours, given.bus_capacity, given.transfer_min) == (2, 70, 2)


def test_a_line_concept_names_edges_in_order_with_departures_a_period(dataset, tmp_path):
    def exported(folder):
        result = to.solve(problem := to.problems.Service(to.load(folder)), evaluations=2)
        design = problem.score([to.Route("521", 20), to.Route("12", 50)])
        replace(result, solutions=(design,)).export(lintim=tmp_path / "Line-Concept.lin")
        return lines_in(tmp_path / "Line-Concept.lin")

    assert exported(dataset()) == {(1, 6): [9, 7], (2, 3): [7]}
    back = "8; 2; 1; 1000; 30; 45\n10; 2; 5; 2500; 50; 60\n"
    directed = exported(dataset(Config="ptn_is_undirected; false\n", Edge=back))
    assert directed == {(1, 6): [9, 8], (2, 6): [7, 10], (3, 3): [7], (4, 3): [8]}


def costs_in(path):
    rows = [row.split(";") for row in path.read_text().splitlines() if not row.startswith("#")]
    return {int(line): (float(length), float(cost)) for line, length, cost in rows}


def test_a_concept_in_a_dataset_keeps_the_ids_and_costs_of_its_pool(dataset, caplog):
    folder = dataset(Config="lpool_costs_fixed; 0\nlpool_costs_length; 0.002\n")
    pool = {
        "Pool.giv": "4; 1; 7\n6; 1; 7\n6; 2; 9\n",
        "Pool-Cost.giv": "4; 1000; 11\n6; 3500; 13\n",
    }
    for name, text in pool.items():
        (folder / "basis" / name).write_text(text)
    problem = to.problems.Service(to.load(folder))
    result = to.solve(problem, evaluations=2)
    concept = folder / "line-planning" / "Line-Concept.lin"
    wider_costs = concept.with_name("Line-Concept-Pool-Cost.giv")

    def exported(*routes, path=concept):
        caplog.clear()
        replace(result, solutions=(problem.score(routes),)).export(lintim=path)
        return lines_in(path)

    pooled = to.Route("521", 20)
    new = to.Route("25", 40)
    assert exported(pooled, new) == {(4, 0): [7], (6, 6): [7, 9], (7, 3): [9]}
    assert costs_in(wider_costs) == {4: (1000, 11), 6: (3500, 13), 7: (2500, 5.05)}
    assert concept.with_name("Line-Concept-Pool.giv").read_text().endswith("6; 2; 9\n7; 1; 9\n")
    assert "Pool-Cost.giv lacks 1 line" in caplog.text
    assert "do not give the pool's own costs" in caplog.text

    assert exported(pooled) == {(4, 0): [7], (6, 6): [7, 9]}
    assert "Pool-Cost" not in caplog.text
    assert list(concept.parent.iterdir()) == [concept]
    assert {name: (folder / "basis" / name).read_text() for name in pool} == pool

    assert exported(pooled, path=folder.parent / "elsewhere.lin") == {(1, 6): [9, 7]}
    assert "Pool-Cost.giv" in caplog.text

    exported(new)
    dataset(
        Config='default_pool_file; "line-planning/Line-Concept-Pool.giv"\n'
        'default_pool_cost_file; "line-planning/Line-Concept-Pool-Cost.giv"\n'
    )
    assert exported(pooled).keys() == {(4, 0), (6, 6), (7, 0)}
    assert costs_in(wider_costs)[7] == (2500, 5.05)


@pytest.mark.parametrize(
    ("row", "name"),
    [
        ('8; D; "Gate #1"; 3; 4 # a "comment"; too', "Gate #1"),
        ('8;"D; d" ;"Main; North";3;4', "Main; North"),
        ('8; D; "The ""Mill""; east"; 3; 4', 'The "Mill"; east'),
        ('8; D; Hotel "Post"; 3; 4', 'Hotel "Post"'),
        ('"8; D; Delta, west; 3; 4"', "Delta, west"),
        ('"# id"; "short"; "long"\n"8"; "D"; "#9"; "3"; "4"', "#9"),
    ],
)
def test_a_quoted_name_is_read_whole(dataset, row, name):
    city = to.load(dataset(Stop=f"{row}\n", Config='ptn_name; "No. #3; new" # ours\n'))
    assert (city.name, city.stop_name("8")) == ("No. #3; new", name)
    assert city.xy[3].tolist() == pytest.approx([0.03, 0.04])


def test_of_parallel_edges_the_quicker_is_kept(dataset, caplog):
    city = to.load(dataset(Edge="11; 2; 1; 1000; 20; 45\n"))
    assert city.links.attributes["lintim_edge"].tolist() == [11, 11, 9, 9]
    assert "1 edge(s)" in caplog.text


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"Edge": "12; 1; 4; 1; 1; 1\n"}, ["Edge.giv, line 4", '"4" is not in Stop.giv']),
        ({"Edge": "12; 1; 5\n"}, ["Edge.giv, line 4", "3 cell(s) where 5 belong"]),
        ({"Stop": "8; D; Gate #1; 3; 4\n"}, ["Stop.giv, line 5", "holds # in quotes"]),
        ({"OD": "1; 2; many\n"}, ["OD.giv, line 5", "not a number"]),
        ({"OD": "1; 5; 3\n"}, ["OD.giv, line 5", "has a row already"]),
        ({"Config": "time_units_per_minute; 0\n"}, ["Config.cnf, line 10", "above 0"]),
        ({"Config": "ptn_is_undirected; maybe\n"}, ["true or false"]),
    ],
)
def test_a_fault_is_named_with_its_line(cli, dataset, more, words):
    cli("solve", dataset(**more)).refused(*words)


def test_an_export_needs_edges_and_spares_lintims_own_concept(cli, dataset, tmp_path):
    cli("solve", "mandl", "--evaluations", 10, "--out", tmp_path / "mandl")
    cli("export", tmp_path / "mandl", "--lintim", tmp_path / "a.lin").refused("no LinTim dataset")
    cli("solve", dataset(), "--evaluations", 2, "--out", tmp_path / "run")
    (theirs := tmp_path / "theirs.lin").write_text("1; 1; 7; 2\n")
    cli("export", tmp_path / "run", "--lintim", theirs).refused("would overwrite")


@pytest.mark.parametrize(
    ("name", "stops", "edges", "trips"),
    [("toy", 8, 8, 2622), ("grid", 25, 40, 2546), ("athens", 51, 52, 63_323)],
)
def test_the_published_datasets_load_whole_and_are_solved(name, stops, edges, trips):
    city = to.load(shared(f"data/lintim/{name}"))
    assert (len(city.stops), len(city.links), city.demand.sum()) == (stops, 2 * edges, trips)
    assert to.solve(to.problems.Service(city), evaluations=20).feasible
