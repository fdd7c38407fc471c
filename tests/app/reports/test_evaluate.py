"""Scoring given routes, and one problem's result under another's model."""

import json

import pytest

import transitopt as to

# Mandl (1980). Its published scores: 12.90 minutes a trip, 82 of route time, 69.94% direct.
MANDL_1980 = ["1-2-3-6-8-10-11-13", "5-4-6-8-15-7", "12-4-6-15-9", "13-14-10"]


@pytest.fixture
def routes(tmp_path):
    (tmp_path / "routes.txt").write_text("\n".join(MANDL_1980))
    return tmp_path / "routes.txt"


@pytest.fixture
def scored(cli):
    def scored_(*arguments):
        outcome = cli("evaluate", *arguments, "--json")
        assert outcome.code == 0, outcome
        return json.loads(outcome.out)

    return scored_


def test_a_text_file_scores_as_published(scored, routes):
    (solution,) = scored("mandl", routes)
    figures = [solution["metrics"][k] for k in ("average_travel_time", "total_route_time", "d0")]
    assert figures == pytest.approx([12.90, 82, 69.94], abs=0.005)
    assert solution["violations"] == {}


@pytest.mark.parametrize("maker", to.problems.names())
def test_every_problems_result_scores_under_every_model(scored, tmp_path, maker):
    problem = to.problems.find(maker)(to.load("tiantongyuan"))
    result = to.solve(problem, "pymoo:nsga2", evaluations=8, workers=1, out=tmp_path)
    own = scored("tiantongyuan", tmp_path)
    assert [s["metrics"] for s in own] == [
        pytest.approx(s["metrics"], rel=1e-9) for s in result.to_json()["solutions"]
    ]
    for judge in to.problems.names():
        (solution,) = scored("tiantongyuan", tmp_path, "--problem", judge, "--solution", 0)
        assert [r["stops"] for r in solution["routes"]] == [r["stops"] for r in own[0]["routes"]]
        assert set(to.problems.find(judge).default_objectives) <= solution["metrics"].keys()


def test_a_result_keeps_its_parameters_unless_they_are_set(cli, scored, routes, tmp_path):
    out = tmp_path / "out"
    free = scored("mandl", routes, "--set", "transfer_min=0", "--out", out)
    assert (out / "report.html").exists() and scored("mandl", out) == free
    (usual,) = scored("mandl", out, "--set", "transfer_min=5")
    assert usual["metrics"]["average_travel_time"] == pytest.approx(12.90, abs=0.005)
    assert free[0]["metrics"]["average_travel_time"] < 12


def test_what_it_prints_can_be_scored_again(scored, routes, tmp_path):
    printed = scored("mandl", routes)
    (tmp_path / "printed.json").write_text(json.dumps(printed))
    assert scored("mandl", tmp_path / "printed.json") == printed


def test_a_part_of_a_network_is_scored_not_refused(scored, tmp_path):
    (path := tmp_path / "routes.txt").write_text("1-2-3")
    (solution,) = scored("mandl", path)
    assert solution["metrics"]["total_route_time"] == 8 + 2 and solution["violations"]


def test_reconstructed_data_is_labelled(cli, tmp_path):
    (path := tmp_path / "routes.txt").write_text("1-2-3")
    assert "reconstructed" in cli("evaluate", "zhaoyuan", path, "--problem", "routing").out
    assert (
        "reconstructed" in cli("evaluate", "zhaoyuan", path, "--problem", "routing", "--json").err
    )


def test_a_model_that_lacks_its_data_says_so(cli, routes):
    cli("evaluate", "mandl", routes, "--problem", "shuttle").refused("no depot")


def test_a_search_is_never_overwritten(cli, mandl, tmp_path):
    to.solve(to.problems.Routing(mandl), "pymoo:nsga2", evaluations=8, workers=1, out=tmp_path)
    cli("evaluate", "mandl", tmp_path, "--out", tmp_path).refused("result of a search")
    cli("evaluate", "mandl", tmp_path, "--solution", 99).refused("no solution 99")


@pytest.mark.parametrize(
    ("problem", "stops", "words"),
    [
        ("routing", ["1", "31"], "not in mandl: 31"),
        ("routing", ["1", "3"], 'no link from "1" to "3"'),
        ("routing", "1-2", "as a list"),
        ("this:Zen", ["1", "2"], "not built in"),
    ],
)
def test_a_result_that_does_not_fit_is_refused(cli, tmp_path, problem, stops, words):
    contents = {"problem": problem, "solutions": [{"routes": [{"stops": stops}]}]}
    (tmp_path / "result.json").write_text(json.dumps(contents))
    cli("evaluate", "mandl", tmp_path).refused(words)
