"""The tables and pictures, from results whose figures are worked by hand."""

import math
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import PurePosixPath

import matplotlib
import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from matplotlib.text import Text
from pytest import approx

import transitopt as to
from support.stopping_pattern import StoppingPattern
from transitopt.experiments import markup, plots
from transitopt.experiments.comparison import compare
from transitopt.experiments.description import describe
from transitopt.experiments.findings import Findings
from transitopt.experiments.looks import looks_of
from transitopt.experiments.plan import file_name, make_plan
from transitopt.experiments.records import Record
from transitopt.reports.figures import TrueTypeFigure
from transitopt.solvers.search import Snapshot

GOOD, POOR = [[10, 30], [15, 20], [20, 10]], [[15, 30], [20, 20]]


def recorded(folder, fronts, **keys):
    """A plan, and its runs as if each had found the next of the fronts."""
    usual = {"instances": "mandl", "problem": StoppingPattern, "evaluations": 9, "figures": []}
    plan = make_plan(describe(usual | {"solvers": ["deap:nsga2", "anneal"]} | keys), folder)
    records = []
    for run, front in zip(plan.runs, fronts, strict=True):
        signs = run.case.problem.signs
        points = np.array(front, dtype=float).reshape(-1, len(signs)) * signs
        history = (Snapshot(3, 0.5, front[:1]), Snapshot(9, 2.0, front)) if front else ()
        records.append(Record(run, points, history, 9, 2.0))
    return plan, records


def saved(folder, fronts, **keys):
    findings = Findings(*recorded(folder, fronts, **keys), folder)
    findings.save()
    return findings


def words(findings):
    return " ".join(str(findings).split())


def test_every_table_of_two_objectives(tmp_path):
    reference = {"label": "Doe", "instance": "mandl", "values": {"walk": 12.5}}
    findings = saved(
        tmp_path, [POOR] * 3 + [[]] + [GOOD] * 4, seeds=range(4), references=[reference]
    )

    runs = pd.read_csv(tmp_path / "runs.csv")
    assert runs.hypervolume.tolist() == approx([0.11] * 3 + [0] + [0.46] * 4)
    assert runs.igd_plus.tolist() == approx([0.5] * 3 + [math.nan] + [0] * 4, nan_ok=True)
    assert runs.best_calls.tolist() == approx([20] * 3 + [math.nan] + [10] * 4, nan_ok=True)
    assert runs.status[3] == "infeasible"
    scale = pd.read_csv(tmp_path / "normalisation.csv").set_index("objective")
    assert scale.loc["calls", ["ideal", "nadir", "reference_point"]].tolist() == [10, 30, 32]
    (test,) = pd.read_csv(tmp_path / "tests.csv").itertuples()
    assert (test.better, test.a12, test.p_holm) == ("anneal", 1, approx(2 / 70))
    assert findings.ranking() == {("mandl", "stopping-pattern"): ["anneal", "deap:nsga2"]}
    assert "anneal 4/4 0.4600 (0.0000) 0.0000 (0.0000) 10 (0) 10 (0) 9 2.0 1" in words(findings)
    assert "deap:nsga2 3/4 0.1100 (0.0275)" in words(findings)
    assert "Doe walk anneal 12.5 -20.00 -20.00" in words(findings)
    assert "solution 1 in runs/mandl/stopping-pattern/anneal/seed-0: walk 15" in words(findings)
    for name in ("summary.md", "summary.tex"):
        assert "0.1100 (0.0275)" in (tmp_path / name).read_text()


def test_a_maximised_objective_is_ranked_and_scaled_upwards(tmp_path):
    reference = {"label": "Doe", "instance": "mandl", "values": {"speed": 50}}
    fronts = [[[10]], [[20]], [[30]], [[50]]]
    findings = saved(tmp_path, fronts, seeds=[1, 2], objectives="speed", references=[reference])
    assert findings.to_frame().best_speed.tolist() == [10, 20, 30, 50]
    assert findings.to_frame().hypervolume.tolist() == approx([0.1, 0.35, 0.6, 1.1])
    assert "anneal 2/2 40 (10)" in words(findings)
    assert "Doe speed anneal 50 +20.00 +0.00" in words(findings)
    assert "speed 50 10 6" in words(findings)
    assert "none can reach 0.05: that takes 4" in words(findings)


def test_a_sweep_shares_the_instances_scale_unless_bounds_fix_it(tmp_path):
    keys = {"seeds": [1], "sweep": {"spacing": [1, 2]}}
    fronts = [GOOD, GOOD, POOR, POOR]
    findings = saved(tmp_path, fronts, **keys)
    assert findings.to_frame().hypervolume.tolist() == approx([0.46, 0.46, 0.11, 0.11])
    assert findings.to_frame()["sweep.spacing"].tolist() == [1, 1, 2, 2]
    assert "anneal 1.50" in words(findings)
    bounded = {"name": "mandl", "bounds": {"walk": [0, 100], "calls": [0, 100]}}
    frame = saved(tmp_path, fronts, instances=[bounded], **keys).to_frame()
    assert frame.hypervolume[3] == approx(0.05 * 0.8 + 0.9 * 0.9)


def test_reference_routes_are_scored_by_the_case_that_they_belong_to(tmp_path):
    (tmp_path / "theirs.txt").write_text("1-2\n2-3\n3-6\n")
    entry = {"label": "Doe", "instance": "mandl", "routes": "theirs.txt"}
    keys = {"seeds": [1], "sweep": {"spacing": [1, 2]}, "objectives": "calls", "solvers": "anneal"}
    entry["parameters"] = {"spacing": 2}
    text = words(saved(tmp_path, [[[9]], [[6]]], references=[entry], **keys))
    assert text.count("Doe") == 1 and "Doe calls anneal 3 +100.00" in text


def test_a_failed_run_counts_in_no_figure(tmp_path):
    plan, records = recorded(tmp_path, [GOOD] * 4, seeds=[1, 2])
    records[0] = Record.failed(records[0].run, "KeyError: 7")
    findings = Findings(plan, records, tmp_path)
    assert "deap:nsga2 1/1 0.4600" in words(findings) and "seed 1 KeyError: 7" in words(findings)
    assert findings.failed == 1 and math.isnan(findings.to_frame().hypervolume[0])


def test_the_pictures_show_the_runs(tmp_path):
    plan, records = recorded(tmp_path, [POOR, [], GOOD, GOOD], seeds=[1, 2])
    (comparison,) = compare(records, plan.references)
    looks = looks_of(comparison.by_solver)
    drawn = {name: figure.axes for name, figure in plots.draw_all(comparison, looks)}
    assert drawn["fronts"][0].lines[1].get_xydata().tolist() == [p[::-1] for p in GOOD]
    steps = drawn["attainment"][0].lines[0].get_xydata()[1:-1]
    assert steps.tolist() == [[30, 15], [30, 20], [20, 20]]
    course = drawn["hypervolume"][0].lines[1].get_xydata()
    assert course[[0, -1]].ravel() == approx([0.5, 0.11, 2, 0.46])
    nothing = [replace(record, points=np.empty((0, 2)), history=()) for record in records]
    assert not list(plots.draw_all(compare(nothing, {})[0], looks))


def test_the_labels_of_millions_of_evaluations_do_not_run_into_each_other(tmp_path):
    plan, records = recorded(tmp_path, [POOR, GOOD], seeds=[1])
    longer = replace(records[1], history=(Snapshot(3000, 1, GOOD), Snapshot(3_000_000, 2, GOOD)))
    (comparison,) = compare([records[0], longer], plan.references)
    figure = plots.draw_progress(comparison, looks_of(comparison.by_solver))
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[1].get_xticklabels()]
    assert len(boxes) > 6 and not any(one.overlaps(other) for one, other in pairwise(boxes))


def annealers(count):
    return [{"name": "anneal", "label": f"annealing no. {number}"} for number in range(count)]


def figures_of(folder, fronts, **keys):
    (comparison,) = compare(recorded(folder, fronts, **keys)[1], {})
    return dict(plots.draw_all(comparison, looks_of(comparison.by_solver)))


def in_grey(line):
    """What is left of a line's look without its colour."""
    return line.get_marker(), line.get_fillstyle(), line.get_linestyle()


@pytest.mark.parametrize(("front", "objectives"), [(GOOD, ["walk", "calls"]), ([[7]], "walk")])
def test_figures_of_a_dozen_solvers_fit_a_column_and_have_no_title(tmp_path, front, objectives):
    keys = {"instances": [to.synthetic_city(20)], "solvers": annealers(12), "seeds": [1]}
    for figure in figures_of(tmp_path, [front] * 12, objectives=objectives, **keys).values():
        figure.draw_without_rendering()
        assert not figure.texts and not any(axes.get_title() for axes in figure.axes)
        assert figure.get_figwidth() <= 90 / 25.4  # Elsevier's single column is 90 mm.
        assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 7
        assert len({in_grey(line)[:2] for line in figure.axes[0].lines} - {("None", "full")}) == 12
        for legend in figure.legends:
            box = legend.get_window_extent()
            assert len(legend.texts) == 12
            assert box.x0 >= 0 and box.x1 <= figure.bbox.x1
            assert not any(box.overlaps(axes.get_tightbbox()) for axes in figure.axes)


def test_a_few_solvers_differ_in_dashes_and_in_the_hatching_of_their_bands(tmp_path):
    figures = figures_of(tmp_path, [GOOD, POOR] * 3, solvers=annealers(3), seeds=[1, 2])
    (surfaces,) = figures["attainment"].axes
    hatches = [band.get_hatch() for band in surfaces.patches]
    assert len(set(hatches) - {None}) == 3
    assert [band.get_hatch() for band in figures["hypervolume"].axes[0].collections] == hatches
    figures["attainment"].savefig(tmp_path / "lines.svg")
    assert len(set(re.findall("dasharray: [^;]+", (tmp_path / "lines.svg").read_text()))) == 2


def test_many_solvers_show_their_spread_as_bars(tmp_path):
    figures = figures_of(tmp_path, [GOOD, POOR, POOR] * 4, solvers=annealers(4), seeds=[1, 2, 3])
    bars = figures["attainment"].axes[0].collections[0].get_segments()
    assert sorted(bar.tolist() for bar in bars) == [[[20, 15], [20, 20]], [[30, 10], [30, 15]]]
    last = figures["hypervolume"].axes[1].collections[0].get_segments()[-1]
    assert sorted(last[:, 1]) == approx([0.11, (0.11 + 0.46) / 2])


def test_a_solver_keeps_its_look_where_another_is_missing(tmp_path, monkeypatch):
    keys = {"seeds": [1], "sweep": {"spacing": [1, 2]}, "figures": "png"}
    plan, records = recorded(tmp_path, [GOOD] * 4, **keys)
    records[0] = Record.failed(records[0].run, "KeyError: 7")
    lines = []
    monkeypatch.setattr(TrueTypeFigure, "savefig", _keeping(lines))
    Findings(plan, records, tmp_path).save()
    looks = [
        (line.get_color(), in_grey(line)[:2]) for line in lines if line.get_label() == "anneal"
    ]
    assert len(looks) == 6 and len(set(looks)) == 1


def _keeping(lines):
    def savefig(figure, path, **options):
        lines.extend(figure.axes[0].lines)
        path.touch()

    return savefig


def test_by_default_each_figure_is_a_png_and_a_pdf_with_its_caption_in_the_summary(tmp_path):
    city = to.synthetic_city(20)
    default = describe({"instances": "mandl", "solvers": "anneal", "seeds": [1], "evaluations": 9})
    keys = {"instances": [city], "seeds": [1], "figures": default.figures}
    settings = matplotlib.rcParams.copy()
    findings = saved(tmp_path, [POOR, GOOD], **keys)
    assert matplotlib.rcParams.copy() == settings

    folder = "figures/synthetic-20/stopping-pattern"
    page = MarkdownIt().render((tmp_path / "summary.md").read_text())
    latex = (tmp_path / "summary.tex").read_text()
    for name in ("fronts", "attainment", "hypervolume"):
        pdf = (tmp_path / folder / f"{name}.pdf").read_bytes()
        assert b"/FontFile2" in pdf and b"/Type3" not in pdf
        assert city.notes[0].encode() in (tmp_path / folder / f"{name}.png").read_bytes()
        below = page.partition(f'<img src="{folder}/{name}.png"')[2].splitlines()[1]
        within = latex.partition(f"/{folder}/{name}.pdf}}}}")[2].partition(r"\end{figure}")[0]
        for caption in (below, within):
            assert "synthetic-20, stopping-pattern." in caption and city.notes[0] in caption
    assert "walk from 10 to 20; calls from 10 to 30" in below
    assert "Attainment" not in str(findings)


@pytest.mark.parametrize(
    ("formats", "in_markdown", "in_latex"),
    [(["pdf"], "\n[a](f/a.pdf)", "/f/a.pdf}"), (["svg"], "![a](f/a.svg)", "See f/a.svg.")],
)
def test_a_summary_shows_only_the_formats_that_it_can(formats, in_markdown, in_latex):
    sections = [markup.Section("case", [markup.Picture("5% of it", PurePosixPath("f/a"), formats)])]
    assert in_markdown in markup.as_markdown(sections)
    assert in_latex in markup.as_latex(sections)
    assert r"\caption{case. 5\% of it}" in markup.as_latex(sections)


def test_a_summary_names_no_figure_that_is_not_drawn(tmp_path):
    saved(tmp_path, [POOR, GOOD], seeds=[1], figures=[])
    assert "figures/" not in (tmp_path / "summary.md").read_text()


def test_figures_that_are_no_longer_drawn_go_and_edits_stay(tmp_path):
    saved(tmp_path, [POOR, GOOD], seeds=[1], figures="svg")
    (touched_up,) = tmp_path.rglob("fronts.svg")
    touched_up.write_text("mine")
    (tmp_path / "summary.md").write_text("my words")
    saved(tmp_path, [POOR, GOOD], seeds=[1], figures=[])
    assert [path.name for path in tmp_path.rglob("*.svg*")] == ["fronts.svg.edited"]
    assert (tmp_path / "summary.md.edited").read_text() == "my words"


def test_a_users_text_stays_text(tmp_path):
    label = r"=a_b & 5% <i>|$\x$"
    solvers = [{"name": "anneal", "label": label}]
    saved(tmp_path, [[[1]]], seeds=[1], solvers=solvers, objectives="walk", figures="svg")
    assert pd.read_csv(tmp_path / "runs.csv").solver[0] == f"'{label}"
    assert r"=a_b &amp; 5% &lt;i>\|\$\\x\$" in (tmp_path / "summary.md").read_text()
    assert r"=a\_b \& 5\% \textless{}i" in (tmp_path / "summary.tex").read_text()
    assert {path.name for path in tmp_path.rglob("*.svg")} == {"values.svg", "convergence.svg"}
    assert "{[}1{]}" in markup.as_latex([markup.Section("[1]", [])])


@pytest.mark.parametrize("label", ["..", "../up", "a/b\\c:d", "x" * 300, "路" * 100])
def test_a_label_makes_one_short_name(label):
    name = file_name(label)
    assert 0 < len(name.encode()) <= 80 and name[0] != "." and not set(name) & set("/\\:")
