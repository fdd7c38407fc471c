"""All that an experiment found, and the files that it is written to."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from transitopt.experiments import markup, tables
from transitopt.experiments.comparison import compare
from transitopt.experiments.plan import Plan, file_name
from transitopt.experiments.records import Record
from transitopt.experiments.summary import summarise
from transitopt.formats.writing import replacing, write_csv
from transitopt.result import Result

if TYPE_CHECKING:
    import pandas as pd


class Findings:
    """What `Experiment.run` returns. Printing it gives the summary."""

    def __init__(self, plan: Plan, records: Sequence[Record], folder: Path) -> None:
        self.folder = folder
        self._plan, self._records = plan, records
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
        """The rows of runs.csv."""
        import pandas as pd

        return pd.DataFrame(tables.run_rows(self._comparisons))

    def result(self, row: int) -> Result:
        """The whole result of the run in a row of `to_frame`."""
        run = self._records[row].run
        return Result.load(self.folder / run.folder, run.case.problem.city)

    def ranking(self) -> dict[tuple[str, str], list[str]]:
        """For each instance and variant, the solvers by their medians, best first."""
        return {(c.case.instance, c.case.label): list(c.medians) for c in self._comparisons}

    def save(self) -> None:
        """Write the tables, and then the pictures. A failure leaves the earlier ones whole."""
        comparisons, description = self._comparisons, self._plan.description
        with replacing(self.folder) as staged:
            write_csv(staged.path("runs.csv"), tables.run_rows(comparisons))
            if tests := list(tables.rank_test_rows(comparisons, description.alpha)):
                write_csv(staged.path("tests.csv"), tests)
            write_csv(staged.path("normalisation.csv"), tables.scale_rows(comparisons))
            for name, render in (("md", markup.as_markdown), ("tex", markup.as_latex)):
                staged.path(f"summary.{name}").write_text(render(self._summary), encoding="utf-8")
        if not tests:
            (self.folder / "tests.csv").unlink(missing_ok=True)
        if description.figures:
            self._draw(description.figures)

    def _draw(self, formats: Sequence[str]) -> None:
        from transitopt.experiments.plots import draw_all

        for comparison in self._comparisons:
            names = map(file_name, (comparison.case.instance, comparison.case.label))
            with replacing(self.folder.joinpath("figures", *names)) as staged:
                for name, figure in draw_all(comparison):
                    for ending in set(formats):
                        figure.savefig(staged.path(f"{name}.{ending}"))

    def __str__(self) -> str:
        return markup.as_text(self._summary)

    def __repr__(self) -> str:
        return f"<Findings of {len(self._records)} runs in {self.folder}; {self.failed} failed>"
