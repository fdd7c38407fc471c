"""What a run found."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from transitopt.formats import result_file
from transitopt.formats.writing import replacing, write_csv
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.problems.design import Design
from transitopt.solvers.search import Snapshot

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

LIBRARIES = (
    "transitopt",
    "numpy",
    "numba",
    "scipy",
    "pymoo",
    "deap",
    "pyomo",
    "highspy",
    "ortools",
)


@dataclass(frozen=True, repr=False)
class Result:
    """The same for every solver. `save` writes it and `Result.load` reads it back."""

    problem: str
    parameters: Mapping[str, Any]
    solver: str
    seed: int
    evaluations: int
    seconds: float
    objectives: tuple[str, ...]
    solutions: tuple[Design, ...]
    """The non-dominated designs, best first objective first. With none feasible, the nearest."""
    baseline: Design | None = None
    """The city's existing network under the same model."""
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    budget: Mapping[str, Any] = field(default_factory=dict)
    interrupted: bool = False
    labels: Mapping[str, str] = field(default_factory=dict)
    maximised: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    history: tuple[Snapshot, ...] = ()
    traces: Mapping[str, Any] = field(default_factory=dict)
    operators: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    """For each operator: genomes `made`, how many were `feasible`, and how many `improved`."""
    specification: Mapping[str, Any] = field(default_factory=dict)
    """All that decides the run's outcome. A run resumes only from an equal one."""
    instance: Mapping[str, Any] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=lambda: {n: version(n) for n in LIBRARIES})
    city: City | None = field(default=None, compare=False)

    @property
    def best(self) -> Design:
        """The design that is best in the first objective."""
        return self.solutions[0]

    @property
    def feasible(self) -> bool:
        return self.best.feasible

    def label(self, metric: str) -> str:
        return self.labels.get(metric, metric)

    def to_frame(self) -> "pd.DataFrame":
        """One row a solution, counted from 0, with every metric."""
        import pandas as pd

        return pd.DataFrame([dict(s.metrics) for s in self.solutions]).rename_axis("solution")

    def plot_map(self, solution: int = 0) -> "Figure":
        from transitopt.reports.maps import draw_map

        if self.city is None:
            raise InputError("this result has no city to draw; pass one to Result.load")
        design = self.solutions[solution]
        scores = ", ".join(f"{self.label(n)}: {design.metrics[n]:,.6g}" for n in self.objectives)
        return draw_map(self.city, design.routes, f"{self.city.name}, {self.problem}\n{scores}")

    def plot_front(self) -> "Figure":
        from transitopt.reports.charts import draw_front

        return draw_front(self.solutions, self.baseline, self._axes, self.notes)

    def plot_convergence(self) -> "Figure":
        from transitopt.reports.charts import draw_convergence

        return draw_convergence(self.history, self._axes, self.maximised, self.notes)

    def to_json(self) -> dict[str, Any]:
        """The contents of result.json."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "city"}
        return result_file.to_json(values)

    def save(self, folder: str | Path, pictures: bool = True) -> list[Path]:
        """Write result.json, the tables and the pictures, and return their paths.

        Earlier files are replaced only once all the new ones are complete.
        """
        with replacing(Path(folder)) as staged:
            write_csv(staged.path("routes.csv"), result_file.route_rows(self.solutions))
            write_csv(staged.path("front.csv"), result_file.front_rows(self.solutions, self.notes))
            if pictures:
                if self.city is not None:
                    self.plot_map().savefig(staged.path("map.png"))
                self.plot_front().savefig(staged.path("front.png"))
                self.plot_convergence().savefig(staged.path("convergence.png"))
            result_file.write(staged.path(result_file.NAME), self.to_json())
        return staged.written

    @classmethod
    def load(cls, path: str | Path, city: City | None = None) -> "Result":
        """Read a result.json, or the folder that holds one."""
        values = result_file.read(Path(path))
        values["history"] = tuple(Snapshot(*moment) for moment in values.get("history", ()))
        for name in ("objectives", "maximised", "notes"):
            values[name] = tuple(values.get(name, ()))
        known = {f.name: values[f.name] for f in fields(cls) if f.name in values}
        try:
            return cls(**{"versions": {}, **known, "city": city})
        except TypeError as error:
            raise InputError(f"{path} is not a whole result: {error}") from None

    @staticmethod
    def describe(city: City) -> dict[str, Any]:
        return {"name": city.name, "source": city.source, "hash": city.fingerprint}

    @property
    def _axes(self) -> dict[str, str]:
        return {name: self.label(name) for name in self.objectives}

    def __repr__(self) -> str:
        best = ", ".join(f"{name}={self.best.metrics[name]:.6g}" for name in self.objectives)
        found = f"{len(self.solutions)} solution(s)" if self.feasible else "nothing feasible"
        return f"<Result of {self.solver} on {self.problem}: {found}; first has {best}>"
