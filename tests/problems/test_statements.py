"""Each problem's statement says what its code does, and shows as text and as Markdown."""

import io
import re
import runpy
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from markdown_it import MarkdownIt
from matplotlib.mathtext import MathTextParser

import transitopt as to
from support.towns import grid_town
from transitopt.cli import main
from transitopt.problems.formulas import as_markdown, as_text
from transitopt.problems.statement import Statement, Term

ROOT = Path(__file__).parents[2]
PARTS = ("sets", "symbols", "variables", "model", "objectives", "metrics", "constraints")
CASES = {
    "routing": ("routing", "mandl", {}),
    "routing, tight": ("routing", "mandl", {"routes": 2, "max_stops": 8}),
    "shuttle": ("shuttle", "tiantongyuan", {}),
    "shuttle, priced": ("shuttle", "tiantongyuan", {"overloading": "priced"}),
    "shuttle, tight": (
        "shuttle",
        "tiantongyuan",
        {"overloading": "never", "fleet": 4, "max_headway_min": 8},
    ),
    "multilevel": ("multilevel", "zhaoyuan", {}),
    "bottom-up": ("bottom-up", "synthetic-town", {"keep_todays_time": True}),
    "bottom-up, fitted": ("bottom-up", "grid", {"formulation": "fitted"}),
    "force-field": ("force-field", "synthetic-512", {"routes": 30}),
    "force-field, segment": ("force-field", "grid", {"load": "segment"}),
    "force-field, turnover": ("force-field", "grid", {"load": "turnover"}),
    "force-field, fitted": ("force-field", "grid", {"formulation": "fitted"}),
    "service": ("service", "synthetic-town", {}),
    "service, narrow": ("service", "synthetic-town", {"min_headway_min": 12, "max_km": 6}),
    "service, headways": ("service", "synthetic-town", {"frequencies_only": True}),
    "service, few changes": (
        "service",
        "synthetic-town",
        {"max_changes": 3, "freeze": ["line 1"], "frozen_buses_count": False},
    ),
}
VIOLATIONS = {
    "routing": "unconnected_stops route_count route_length repeated_stops repeated_routes "
    "ends_off_terminals",
    "shuttle": "route_ends repeated_stops uncovered_stops unserved_trips route_length_km fleet "
    "headway_min load_factor frequencies",
    "multilevel": "overload closed_links frequency line_length terminals fleet routes "
    "total_route_time unserved empty_levels",
    "bottom-up": "lines line_km todays_time",
    "bottom-up, fitted": "lines line_km todays_time fleet",
    "force-field": "missing_routes direct_share repeated_stops ends_off_terminals "
    "repeated_terminal_pairs",
    "force-field, fitted": "direct_share fleet",
    "service": "fleet unserved_share max_load_factor coverage changed_lines headway_min length_km "
    "detour frozen_lines changed_courses lost_coverage",
}
every_case = pytest.mark.parametrize("case", CASES)
every_problem = pytest.mark.parametrize("name", to.problems.names())


@cache
def problem_of(case):
    name, instance, keys = CASES[case]
    city = grid_town() if instance == "grid" else to.load(instance)
    return to.problems.find(name)(city, **keys)


def statement_of(case):
    problem = problem_of(case)
    return problem.formulate(problem.parameters)


def default_statement(name):
    kind = to.problems.find(name)
    return kind.formulate(kind.parameter_type())


def bred_genomes(problem):
    """Sampled, crossed and mutated genomes, each repaired, with every operator used twice."""
    operators = problem.operators
    rng = np.random.default_rng(1)

    def repaired(genome):
        return operators.repair(genome, rng) if operators.repair else genome

    genomes = [repaired(operators.sampling(rng)) for _ in range(4)]
    for crossover in [*operators.crossovers] * 2:
        genomes += map(repaired, crossover(genomes[-1], genomes[-3], rng))
    for mutation in [*dict.fromkeys(operators.mutations)] * 2:
        genomes.append(repaired(mutation(genomes[-1], rng)))
    return genomes


@every_problem
def test_the_default_statement_has_the_classs_objectives_and_metrics(name):
    kind = to.problems.find(name)
    statement = default_statement(name)
    assert tuple(statement.objectives) == kind.default_objectives
    assert sorted([*statement.objectives, *statement.metrics]) == sorted(kind.metrics)
    figures = {**statement.objectives, **statement.metrics}
    assert {n for n, term in figures.items() if "More is better" in term.meaning} == kind.maximised
    assert {"passengers", "demand"} <= statement.model.keys()


@every_case
def test_a_real_problems_objectives_and_metrics_are_stated(case):
    problem = problem_of(case)
    statement = statement_of(case)
    of_the_city = ("jobs_", "residents_")
    metrics = [name for name in problem.metrics if not name.startswith(of_the_city)]
    assert tuple(statement.objectives) == problem.objectives
    assert sorted([*statement.objectives, *statement.metrics]) == sorted(metrics)


@pytest.mark.parametrize("case", VIOLATIONS)
def test_every_violation_is_stated(case):
    constraints = statement_of(case).constraints
    assert set(VIOLATIONS[case].split()) <= constraints.keys()
    assert all(term.kept_by for term in constraints.values())


@every_case
def test_the_operators_break_only_what_a_penalty_keeps(case):
    problem = problem_of(case)
    constraints = statement_of(case).constraints
    penalised = {name for name, term in constraints.items() if term.kept_by == "penalty"}
    for genome in bred_genomes(problem):
        # Plain routes, since a problem skips the checks on routes that it knows it has decoded.
        routes = to.RouteSet([*problem.decode(genome)])
        assert problem.assess(routes).violations.keys() <= penalised


def test_bottom_up_routes_join_eligible_terminals_by_waypoints_in_their_box():
    problem = problem_of("bottom-up")
    pairs = problem.lines.pairs.tolist()
    for genome in bred_genomes(problem):
        for start, *waypoints, end in genome:
            assert [start, end] in pairs
            assert set(waypoints) <= set(problem.lines.box(start, end))


@pytest.mark.parametrize("case", ["force-field", "force-field, fitted"])
def test_force_field_routes_are_long_enough_paths_between_terminals(case):
    problem = problem_of(case)
    city = problem.city
    fewest = min(problem.parameters.min_stops or [2])
    for genome in bred_genomes(problem):
        for route in problem.decode(genome):
            assert len(set(route.stops)) == len(route.stops) >= fewest
            assert all(city.is_terminal[city.index[route.stops[end]]] for end in (0, -1))


@pytest.mark.parametrize("case", ["force-field, segment", "force-field, turnover"])
def test_the_statement_follows_the_reading_of_the_load(case):
    usual = default_statement("force-field").model["route_load"]
    assert statement_of(case).model["route_load"].formula != usual.formula


def test_the_statement_follows_the_keys():
    assert "routes" not in statement_of("service, headways").variables
    assert "when fleet is set" in default_statement("shuttle").constraints["fleet"].meaning
    tight = statement_of("shuttle, tight")
    assert "applies when" not in tight.constraints["fleet"].meaning
    assert "applies when" not in tight.constraints["load_factor"].meaning
    assert "fleet=4" in str(tight)


@every_case
def test_formulas_parse_and_the_text_is_plain(case):
    parser = MathTextParser("path")
    for statement in (statement_of(case), default_statement(CASES[case][0])):
        text = str(statement)
        assert text == repr(statement)
        assert "\\" not in text
        assert max(map(len, text.splitlines())) <= 100
        for part in PARTS:
            for name, term in getattr(statement, part).items():
                assert name in text.split()
                if term.formula:
                    parser.parse(f"${term.formula}$")


@every_case
def test_markdown_leaves_every_formula_whole(case):
    statement = statement_of(case)
    html = MarkdownIt().enable("table").render(statement._repr_markdown_())
    for part in PARTS:
        for term in getattr(statement, part).values():
            assert not term.formula or f"<td>{as_markdown(term.formula)}</td>" in html


@pytest.mark.parametrize(
    ("formula", "text"),
    [
        (r"\sum_{i \in N} x_i^2 \leq \Lambda", "∑_(i∈N) x_i² ≤ Λ"),
        (r"\frac{a + b}{c_{ij}}", "(a + b) / c_ij"),
        (r"\left\lceil \sqrt{x} \right\rceil", "⌈ √x ⌉"),
        (r"\mine{a}{\beta} + \beta", r"\mine{a}{\beta} + β"),
        (r"\frac{a", "a / ()"),
    ],
)
def test_a_formula_as_text(formula, text):
    assert as_text(formula) == text


def test_a_users_words_stay_words():
    words = r"<b>a</b> *b* _c_ `d` [e](f) g|h &amp; ~~i~~ \j"
    long_name = "a_long_name_" * 6
    terms = {words: Term(f"{words}\n\n# $1 or $2", source=words), long_name: Term("")}
    statement = Statement(title=words, encoding=words, constraints=terms)
    html = MarkdownIt().enable(["table", "strikethrough"]).render(statement.to_markdown())
    shown = words.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    assert html.count(shown) == 5
    assert html.count("<span>$</span>") == 2
    assert words in str(statement) and long_name in str(statement)
    assert str(Statement()) == Statement().to_markdown() == ""


@every_problem
def test_list_prints_the_statement_and_then_the_keys(name, cli):
    listing = cli("list", name)
    statement = str(default_statement(name))
    assert listing.code == 0 and listing.out.startswith(statement)
    rest = listing.out.removeprefix(statement)
    assert all(key in rest for key in to.problems.find(name).parameter_type.model_fields)
    assert "minimised by default" in rest


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
@every_problem
def test_list_spells_out_the_signs_that_a_console_lacks(name, encoding, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr("sys.stdout", console)
    with pytest.raises(SystemExit) as ended:
        main(["list", name])
    printed = console.buffer.getvalue().decode(encoding)
    assert ended.value.code == 0
    assert "sum_" in printed and not re.search(r"\\[ux]", printed)


def test_list_takes_a_users_problem(cli, tmp_path, monkeypatch):
    (tmp_path / "listed_problems.py").write_text(
        "import transitopt as to\n"
        "class Mine(to.problems.Routing): pass\n"
        "class Keys(Mine.parameter_type):\n"
        "    budget: float\n"
        "class Demanding(Mine):\n"
        "    parameter_type = Keys\n"
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [*sys.path])
    assert cli("list", "listed_problems:Mine").out == cli("list", "routing").out
    assert re.search("budget +required", cli("list", "listed_problems:Demanding").out)
    for wrong in ("listed_problems:Keys", "listed_problems:Gone", "transitopt:Problem", "pymoo:x"):
        refusal = cli("list", wrong)
        assert refusal.code == 2 and wrong in refusal.err


@every_problem
def test_the_page_is_up_to_date(name):
    script = runpy.run_path(str(ROOT / "docs/tools/write_statements.py"))
    page = script["page_of"](name).read_text("utf-8")
    assert page == script["up_to_date"](name), "run `make statements`"
