"""What an experiment found, in tables that state their method."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from transitopt.experiments import ranks
from transitopt.experiments.captions import captions_of, figure_folder
from transitopt.experiments.cases import labelled
from transitopt.experiments.comparison import Comparison
from transitopt.experiments.indicators import REFERENCE
from transitopt.experiments.markup import Picture, Section, Table
from transitopt.experiments.plan import Plan, unequal_work
from transitopt.experiments.references import gap_percent
from transitopt.models.errors import counted
from transitopt.runs.specification import VERSION

NOTHING = "-"


def summarise(plan: Plan, comparisons: Sequence[Comparison]) -> list[Section]:
    sections = [Section(str(c.case), list(_case_parts(c, plan))) for c in comparisons]
    if overall := list(_mean_ranks(comparisons)):
        sections.append(Section("Over all cases", overall))
    records = [record for comparison in comparisons for record in comparison.records]
    if failed := [[str(record.run), record.error] for record in records if record.error]:
        caption = "Left out of all figures. Each one's folder has the details in error.txt."
        sections.append(Section("Failed runs", [Table(caption, ["run", "error"], failed, 2)]))
    if plan.skipped:
        sections.append(Section("Not run", [_skipped(plan)]))
    return [*sections, Section("Method", _method(plan))]


def _case_parts(comparison: Comparison, plan: Plan) -> Iterator[Table | Picture | str]:
    problem = comparison.case.problem
    budget = comparison.records[0].run.job.budget
    parameters = {key: value for key, value in problem.parameters if value is not None}
    rules = [f"; {limit}" for limit in problem.own_parts.limits.values()]
    rules += [f"; {counted(len(problem.fixed_routes), 'fixed route')}"] * bool(problem.fixed_routes)
    yield f"{labelled(problem.name, parameters)}{''.join(rules)}; each run {budget}."
    if budget.evaluations and (unequal := unequal_work(r.run for r in comparison.records)):
        yield unequal
    if not comparison.any_feasible:
        yield "No run found a feasible design."
        return
    yield _medians(comparison, plan.description.alpha)
    if methods := _methods(comparison):
        yield methods
    if comparison.tests:
        yield _tests(comparison, plan.description.alpha)
    if (gaps := _gaps(comparison)).rows:
        yield gaps
    caption = "The scale of hypervolume and IGD+, shared by the runs on this instance."
    scale = [[name, *map(_figure, marks)] for name, marks in comparison.scale_marks().items()]
    yield Table(caption, ["objective", "ideal (0)", "nadir (1)", "reference point"], scale)
    if len(comparison.objectives) > 1:
        yield _pick(comparison, plan)
    yield from problem.city.notes
    if formats := plan.description.figures:
        for name, caption in captions_of(comparison).items():
            yield Picture(caption, figure_folder(comparison.case) / name, formats)


def _medians(comparison: Comparison, alpha: float) -> Table:
    several = len(comparison.objectives) > 1
    rows = []
    wins = Counter(test.winner(alpha) for test in comparison.tests)
    for solver in comparison.medians:
        records = comparison.by_solver[solver]
        indicators = [comparison.hypervolume, comparison.igd_plus] if several else []
        best = np.array([record.best * comparison.signs for record in records])
        feasible = f"{sum(len(record.points) > 0 for record in records)}/{len(records)}"
        spreads = [_spread([values[r] for r in records], ".4f") for values in indicators]
        spreads += [_spread(column.tolist()) for column in best.T]
        evaluations = f"{np.median([record.evaluations or 0 for record in records]):,.0f}"
        seconds = f"{np.median([record.seconds or 0 for record in records]):.1f}"
        rows.append([solver, feasible, *spreads, evaluations, seconds, str(wins[solver])])
    names = [*(["hypervolume", "IGD+"] if several else []), *comparison.objectives]
    caption = (
        "Median (interquartile range) over the seeds, best solver first. An objective's figure "
        "is each run's best. A solver beats another if the rank test says so."
    )
    return Table(caption, ["solver", "feasible", *names, "evaluations", "seconds", "beats"], rows)


def _methods(comparison: Comparison) -> str:
    """What each solver ran, since a name such as `anneal` does not say."""
    sentences = []
    for solver, records in comparison.by_solver.items():
        methods = Counter(record.method for record in records if record.method)
        for method, runs in methods.most_common():
            share = f" in {runs} of {len(records)} runs" if runs < len(records) else ""
            sentences.append(f"The method of {solver}{share}: {method}.")
    return " ".join(sentences)


def _tests(comparison: Comparison, alpha: float) -> Table:
    rows = [
        [t.first, t.second, t.winner(alpha) or NOTHING, f"{t.a12:.2f}", *map(_p, (t.p, t.p_holm))]
        for t in comparison.tests
    ]
    caption = f"Rank tests on {comparison.criterion}."
    needed = ranks.seeds_needed(len(comparison.losses), alpha)
    if max(map(len, comparison.losses.values())) < needed:
        caption += f" With so few seeds none can reach {alpha:g}: that takes {needed}."
    return Table(caption, ["first", "second", "better", "A12", "p", "p (Holm)"], rows, 3)


def _gaps(comparison: Comparison) -> Table:
    rows = []
    for reference in comparison.references:
        for column, name in enumerate(comparison.objectives):
            sign = comparison.signs[column]
            if (target := reference.best(name, sign)) is None:
                continue
            for solver in comparison.medians:
                values = [record.best[column] for record in comparison.by_solver[solver]]
                median, best = (sign * ranks.quantile(values, share) for share in (0.5, 0))
                gaps = [gap_percent(value, target, sign) for value in (median, best)]
                figures = [_figure(target), *(_figure(gap, "+.2f") for gap in gaps)]
                rows.append([reference.label, name, solver, *figures])
    header = ["reference", "objective", "solver", "its value", "median gap (%)", "best gap (%)"]
    return Table("Gaps to the references. A negative gap is an improvement.", header, rows, 3)


def _pick(comparison: Comparison, plan: Plan) -> str:
    weights = plan.description.weights
    record, number = comparison.pick(weights)
    values = zip(comparison.objectives, record.points[number] * comparison.signs, strict=True)
    kind = "compromise" if weights.keys() & set(comparison.objectives) else "knee"
    figures = ", ".join(f"{name} {_figure(value)}" for name, value in values)
    where = f"solution {number} in {record.run.folder}"
    return f"The {kind} of all fronts together is {where}: {figures}."


def _mean_ranks(comparisons: Sequence[Comparison]) -> Iterator[Table]:
    """One table for each set of solvers that met in several cases."""
    meetings = defaultdict(list)
    for comparison in comparisons:
        meetings[tuple(comparison.by_solver)].append(comparison)
    for solvers, met in meetings.items():
        if len(solvers) > 1 and len(met) > 1:
            means, p = ranks.friedman(np.array([[c.medians[s] for s in solvers] for c in met]))
            caption = f"Mean rank of the medians in the {len(met)} cases with just these solvers."
            caption += "" if p is None else f" Friedman's test gives p = {_p(p)}."
            rows = [[solvers[at], f"{means[at]:.2f}"] for at in np.argsort(means, kind="stable")]
            yield Table(caption, ["solver", "mean rank"], rows)


def _skipped(plan: Plan) -> Table:
    solvers = defaultdict(list)
    for case, solver, reason in plan.skipped:
        solvers[case, reason.partition(", and the problem has")[0]].append(solver)
    rows = [[str(case), ", ".join(names), reason] for (case, reason), names in solvers.items()]
    return Table("Solvers that do not fit a case.", ["case", "solvers", "why"], rows, 3)


def _method(plan: Plan) -> list[str]:
    description = plan.description
    return [
        f"transitopt {VERSION}, seeds {', '.join(map(str, description.seeds))}. "
        "Objectives are scaled from the best (0) to the worst (1) value in any final front with "
        "the same instance, problem and objectives, unless bounds are given. Hypervolume (more "
        f"is better) is taken up to {REFERENCE} in each. IGD+ (less is better) is measured "
        "against the non-dominated points of all runs of the case. A run without a feasible "
        "design ranks last.",
        "Each pair of solvers gets a two-sided Mann-Whitney U test, with Holm's correction over "
        f"all pairs of the case, at the level {description.alpha:g}. A12 is the chance that a "
        "run of the first beats a run of the second.",
    ]


def _spread(values: Sequence[float], style: str = ",.6g") -> str:
    low, median, high = (ranks.quantile(values, share) for share in (0.25, 0.5, 0.75))
    if math.isinf(median):
        return NOTHING
    spread = float(f"{high - low:.3g}") if high - low > 1e-9 * abs(median) else 0.0
    return f"{_figure(median, style)} ({_figure(spread, style)})"


def _figure(value: float | None, style: str = ",.6g") -> str:
    if value is None or not math.isfinite(value):
        return NOTHING
    return format(value + 0.0, ",.0f" if 1e5 <= abs(value) < 1e12 else style)


def _p(p: float) -> str:
    return f"{p:.3g}"
