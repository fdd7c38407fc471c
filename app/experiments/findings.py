"""All that an experiment found, and the files that it is written to."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from transitopt.experiments import markup
from transitopt.experiments.cases import as_set
from transitopt.experiments.comparison import Comparison, compare
from transitopt.experiments.looks import looks_of
from transitopt.experiments.plan import Plan
from transitopt.experiments.records import Record
from transitopt.experiments.summary import summarise
from transitopt.formats.writing import write_csv
from transitopt.outputs import writing
from transitopt.outputs.kinds import EXPERIMENT
from transitopt.outputs.staging import Staged
from transitopt.runs.result import Result

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]


class Findings:
    """The runs of an experiment and their comparison. Printing it gives the summary.

    `Experiment.run` returns one.
    """

    def __init__(self, plan: Plan, records: Sequence[Record], folder: Path) -> None:
        self.folder = folder
        self._plan = plan
        self._records = records
        self._comparisons = compare(records, plan.references)
        self._summary = summarise(plan, self._comparisons)

    @property
    def failed(self) -> int:
        """How many runs failed."""
        return sum(record.status == "failed" for record in self._records)

    @property
    def feasible(self) -> bool:
        """Whether any run found a feasible design."""
        return any(comparison.any_feasible for comparison in self._comparisons)

    def to_frame(self) -> "pd.DataFrame":
        """Return the runs as a table.

        Returns
        -------
        pandas.DataFrame
            The rows of runs.csv. Each has its ``instance``, ``variant``, ``solver`` and ``seed``,
            its ``hypervolume`` and ``igd_plus``, ``best_NAME`` for each objective, and its
            ``status``.
        """
        import pandas as pd

        return pd.DataFrame(run_rows(self._comparisons))

    def result(self, row: int) -> Result:
        """Load the whole result of one run.

        Parameters
        ----------
        row
            The run's row in `to_frame`, from 0.

        Returns
        -------
        Result
            Its result, with its city.

        Raises
        ------
        InputError
            If the run failed.
        """
        run = self._records[row].run
        return Result.load(self.folder / run.folder, run.case.problem.city)

    def ranking(self) -> dict[tuple[str, str], list[str]]:
        """Rank the solvers.

        Returns
        -------
        dict
            For each pair of an instance and a variant, the solvers by their medians, best first.
        """
        return {(c.case.instance, c.case.label): list(c.medians) for c in self._comparisons}

    def save(self) -> None:
        """Write the tables and figures in place of the earlier ones: all of them or none."""
        comparisons = self._comparisons
        description = self._plan.description
        with writing(self.folder, EXPERIMENT) as staged:
            write_csv(staged.path("runs.csv"), run_rows(comparisons))
            if tests := list(rank_test_rows(comparisons, description.alpha)):
                write_csv(staged.path("tests.csv"), tests)
            write_csv(staged.path("normalisation.csv"), scale_rows(comparisons))
            for name, render in (("md", markup.as_markdown), ("tex", markup.as_latex)):
                staged.path(f"summary.{name}").write_text(render(self._summary), encoding="utf-8")
            if description.figures:
                self._draw(description.figures, staged)

    def _draw(self, formats: Sequence[str], staged: Staged) -> None:
        from transitopt.experiments.plots import save_all

        looks = looks_of(run.solver for run in self._plan.runs)
        for comparison in self._comparisons:
            save_all(comparison, looks, formats, staged)

    def __str__(self) -> str:
        return markup.as_text(self._summary)

    def __repr__(self) -> str:
        return f"<Findings of {len(self._records)} runs in {self.folder}; {self.failed} failed>"


def run_rows(comparisons: Sequence[Comparison]) -> list[Row]:
    records = [(comparison, record) for comparison in comparisons for record in comparison.records]
    objectives = {f"best_{name}": None for c in comparisons for name in c.objectives}
    swept = {key: None for c, record in records for key in (*c.case.swept, *record.run.swept)}
    rows = []
    for comparison, record in records:
        run = record.run
        case = comparison.case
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
            "method": record.method,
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
        for name, (ideal, nadir, reference) in comparison.scale_marks().items():
            ends = {"ideal": ideal, "nadir": nadir, "reference_point": reference}
            yield {**_which(comparison), "objective": name, **ends}


def _which(comparison: Comparison) -> Row:
    case = comparison.case
    return {"instance": case.instance, "problem": case.problem.name, "variant": case.label}


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
