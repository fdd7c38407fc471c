"""The rows of an experiment's CSV files."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from transitopt.experiments.cases import as_set
from transitopt.experiments.comparison import Comparison
from transitopt.experiments.indicators import REFERENCE

Row = dict[str, Any]


def run_rows(comparisons: Sequence[Comparison]) -> list[Row]:
    records = [(comparison, record) for comparison in comparisons for record in comparison.records]
    objectives = {f"best_{name}": None for c in comparisons for name in c.objectives}
    swept = {key: None for c, record in records for key in (*c.case.swept, *record.run.swept)}
    rows = []
    for comparison, record in records:
        run, case = record.run, comparison.case
        best = zip(comparison.objectives, (record.best * comparison.signs).tolist(), strict=True)
        row = {
            **_which(comparison),
            "solver": run.solver,
            "seed": run.seed,
            "evaluations": record.evaluations,
            "seconds": record.seconds and round(record.seconds, 3),
            "hypervolume": comparison.hypervolume.get(record),
            "igd_plus": _finite(comparison.igd_plus.get(record, math.inf)),
            **objectives,
            **{f"best_{name}": _finite(value) for name, value in best},
            "solutions": len(record.points),
            "status": record.status,
            "error": record.error,
            "folder": str(run.folder),
        }
        values = swept | {**case.swept, **run.swept}
        rows.append(row | {f"sweep.{key}": as_set(value) for key, value in values.items()})
    return rows


def rank_test_rows(comparisons: Sequence[Comparison], alpha: float) -> Iterator[Row]:
    for comparison in comparisons:
        for test in comparison.tests:
            verdict = {**test._asdict(), "better": test.winner(alpha)}
            yield {**_which(comparison), "criterion": comparison.criterion, **verdict}


def scale_rows(comparisons: Sequence[Comparison]) -> Iterator[Row]:
    for comparison in comparisons:
        for name, (ideal, nadir, reference) in scale_of(comparison).items():
            ends = {"ideal": ideal, "nadir": nadir, "reference_point": reference}
            yield {**_which(comparison), "objective": name, **ends}


def scale_of(comparison: Comparison) -> dict[str, list[float]]:
    """The values of each objective that are scaled to 0, to 1 and to the reference point."""
    marks = [comparison.scale.unscaled(at) * comparison.signs for at in (0, 1, REFERENCE)]
    return {
        name: [float(mark[column]) for mark in marks]
        for column, name in enumerate(comparison.objectives)
    }


def _which(comparison: Comparison) -> Row:
    case = comparison.case
    return {"instance": case.instance, "problem": case.problem.name, "variant": case.label}


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
