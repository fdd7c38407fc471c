"""What a run found."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from transitopt.compat.instances import as_scored, as_stored
from transitopt.formats import result_file
from transitopt.formats.writing import csv_bytes
from transitopt.models.city import City
from transitopt.models.errors import InputError, listed
from transitopt.models.routes import RouteSet
from transitopt.outputs import writing
from transitopt.outputs.checksums import checksum
from transitopt.outputs.kinds import PICTURES, RESULT, TABLES
from transitopt.outputs.staging import Staged
from transitopt.problems.design import Design
from transitopt.problems.evaluator import evaluator_of
from transitopt.problems.limits import Limit
from transitopt.problems.problem import Problem
from transitopt.reports import tables
from transitopt.reports.findings import Findings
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
    """What a run found. It has the same form for every problem and every solver.

    `solve` returns one, `save` writes it, and `Result.load` reads it back.
    """

    problem: str
    """The problem's name."""
    parameters: Mapping[str, Any]
    """The value of each of its parameters, given or derived."""
    solver: str
    """The solver's name."""
    seed: int
    """The run's seed."""
    evaluations: int
    """The number of evaluations that the search made."""
    seconds: float
    """The seconds that the search took."""
    objectives: tuple[str, ...]
    """The names of the metrics that were optimised."""
    solutions: tuple[Design, ...]
    """The non-dominated designs, in order of the first objective with the best first. If none is
    feasible, it is the one that comes nearest."""
    baseline: Design | None = None
    """The city's existing network under the same model."""
    limits: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """For each limited metric, `at_least` and `at_most` as `with_limit` takes them."""
    fixed: RouteSet = RouteSet()  # noqa: RUF009  (immutable)
    """The routes that `with_fixed` kept in every design."""
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    """The value of each of the solver's options."""
    budget: Mapping[str, Any] = field(default_factory=dict)
    """The ``seconds``, ``evaluations`` and ``workers`` that the run was given."""
    interrupted: bool = False
    """Whether Ctrl-C ended the search."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """The label of each metric, with its unit."""
    maximised: tuple[str, ...] = ()
    """The metrics of which more is better."""
    notes: tuple[str, ...] = ()
    """Sentences on the data and the run, such as that demand is modelled."""
    history: tuple[Snapshot, ...] = ()
    """The ``evaluations``, the ``seconds`` and the ``front`` at moments of the run."""
    traces: Mapping[str, Any] = field(default_factory=dict)
    """Series that the solver recorded for its own plots, by name."""
    operators: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    """For each operator: genomes `made`, how many were `feasible`, and how many `improved`."""
    specification: Mapping[str, Any] = field(default_factory=dict)
    """All that decides the run's outcome. A run resumes only from an equal one."""
    instance: Mapping[str, Any] = field(default_factory=dict)
    """The city's ``name``, ``source`` and ``hash``."""
    versions: Mapping[str, str] = field(default_factory=lambda: {n: version(n) for n in LIBRARIES})
    """The versions of transitopt and its libraries."""
    city: City | None = field(default=None, compare=False)
    """The city, which maps and exports need. It is not stored."""
    bounds: Mapping[str, float] = field(default_factory=dict)
    """For an objective, a proven value that no feasible design of the problem beats."""
    parts: Mapping[str, Any] = field(default_factory=dict)
    """The `variables` that were declared, and the names of the other parts that were swapped."""
    assumptions: Mapping[str, Any] = field(default_factory=dict)
    """What solvers could take for granted of the built-in problem, and the `changes` to it."""
    method: str = ""
    """In words, the search method that ran, or the methods in their order."""

    @property
    def best(self) -> Design:
        """The design that is best in the first objective."""
        return self.solutions[0]

    @property
    def feasible(self) -> bool:
        """Whether the run found a design that keeps every constraint."""
        return self.best.feasible

    @property
    def gaps(self) -> dict[str, float]:
        """For each bound, the most percent by which a design could beat the best one found."""
        found = {n: self._best_of(n) for n in self.bounds if self.feasible}
        return {n: 100 * abs(v - self.bounds[n]) / (abs(v) or 1) for n, v in found.items()}

    def gaps_in_words(self) -> list[str]:
        gaps = self.gaps
        sentences = []
        for name, bound in self.bounds.items():
            proven = f"No design has a better {name} than {bound:,.6g}"
            gap = f": the gap is {gaps[name]:.2f}%" if name in gaps else ""
            sentences.append(
                proven + (": this is optimal" if gaps.get(name, 1) < 1e-4 else gap) + "."
            )
        return sentences

    def _best_of(self, objective: str) -> float:
        values = [design.metrics[objective] for design in self.solutions]
        return max(values) if objective in self.maximised else min(values)

    def label(self, metric: str) -> str:
        """Return a metric's label for a table or an axis.

        Parameters
        ----------
        metric
            The metric's name.

        Returns
        -------
        str
            Its label with its unit, like "average travel time (min)".
        """
        return self.labels.get(metric, metric)

    def design(self, solution: int | str) -> Design:
        """A solution by its number, or the baseline by the name "existing"."""
        if solution != "existing":
            return self.solutions[result_file.position(solution, len(self.solutions))]
        if self.baseline is None:
            raise InputError("this result has no existing network; give a solution's number")
        return self.baseline

    def to_frame(self) -> "pd.DataFrame":
        """Return the solutions as a table.

        Returns
        -------
        pandas.DataFrame
            It has a row for each solution, counted from 0. Its columns are the metrics, each
            objective in each scenario, and the variables. A variable of each route or stop is a
            tuple in their order.
        """
        import pandas as pd

        rows = [tables.solution_row(self._findings, design) for design in self.solutions]
        return pd.DataFrame(rows).rename_axis("solution")

    def plot_map(self, solution: int = 0) -> "Figure":
        """Draw a design, beside today's network if there is one.

        Parameters
        ----------
        solution
            The design's number, from 0.

        Returns
        -------
        matplotlib.figure.Figure
            The map, to show or to save with ``savefig``.

        Raises
        ------
        InputError
            If there is no such solution, or the result was loaded without its city.
        """
        from transitopt.reports.maps import draw_map

        number = result_file.position(solution, len(self.solutions))
        return draw_map(self._city, self._findings, number)

    def plot_front(self) -> "Figure":
        """Draw the solutions in each pair of objectives, or as a bar if there is one objective.

        Returns
        -------
        matplotlib.figure.Figure
            The chart.
        """
        from transitopt.reports.charts import draw_front

        return draw_front(self._findings)

    def plot_convergence(self) -> "Figure":
        """Draw the best value of each objective against the evaluations.

        Returns
        -------
        matplotlib.figure.Figure
            The chart.
        """
        from transitopt.reports.charts import draw_convergence

        return draw_convergence(self._findings, self.history)

    def to_html(self) -> str:
        """Return the report.

        Returns
        -------
        str
            The contents of report.html, which is one page that needs no network.

        Raises
        ------
        InputError
            If the result was loaded without its city.
        """
        from transitopt.reports.page import render_search

        run = f"{self.solver}, {self.evaluations:,} evaluations in {self.seconds:,.1f} s"
        run += f", seed {self.seed}" * bool(self.budget) + ", stopped early" * self.interrupted
        return render_search(self._city, self._findings, run, self.gaps_in_words())

    def export(
        self,
        gtfs: str | Path | None = None,
        geojson: str | Path | None = None,
        solution: int | str = 0,
        *,
        lintim: str | Path | None = None,
        **options: Any,
    ) -> list[Path]:
        """Write a design as a GTFS feed, as GeoJSON or as a LinTim line concept.

        Parameters
        ----------
        gtfs, geojson, lintim
            The path of each file that is wanted.
        solution
            The design's number, or "existing" for today's network.
        **options
            Those of ``transitopt export``: ``date``, ``window``, ``timezone``, ``every_trip``,
            ``headway_min`` and ``centre``.

        Returns
        -------
        list of pathlib.Path
            The files that were written.

        Raises
        ------
        InputError
            If an option is out of range, the city has no coordinates and no ``centre`` is given, or
            a file that is no export is in the way.

        Notes
        -----
        **GTFS.** The feed is for analysis and has no vehicle blocks. Its service runs for a year
        from the date. A design of `Service` on a city with a feed is written as the timetable of
        its `plan`. Any other is written at the city's own stops, with staggered departures. A
        merged stop serves both sides of a street, so validators may warn that it lies far from its
        shape.

        **GeoJSON.** Each feature has a ``kind``. A "line" has the columns of routes.csv and its
        colour as ``stroke``. A "stop" has its ``id``, ``name`` and ``lines``. A "zone" has
        ``trips_per_hour``, ``travel_min``, ``existing_min`` and ``gained_min``.

        **LinTim.** Frequencies are departures in a period, rounded up, which can take more buses
        than the design. A concept that is exported into a dataset lists every line of its pool. If
        the design has other lines, ``Line-Concept-Pool.giv`` and ``Line-Concept-Pool-Cost.giv`` are
        written beside it, to be copied over the dataset's pool. A new line costs
        ``lpool_costs_fixed``, plus ``lpool_costs_length`` for its length and ``lpool_costs_edges``
        for each edge. A concept that is exported elsewhere numbers its lines from 1, and fits no
        pool.
        """
        from transitopt.reports.export import ExportOptions, export

        chosen = ExportOptions.checked({key: v for key, v in options.items() if v is not None})
        asked = {"gtfs": gtfs, "geojson": geojson, "lintim": lintim}
        files = {kind: Path(path) for kind, path in asked.items() if path}
        return export(self._city, self._findings, self.design(solution), files, chosen)

    def to_json(self) -> dict[str, Any]:
        """The contents of result.json, without the list of `files` that `save` adds."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "city"}
        checksums = {name: checksum(content) for name, content in self._tables().items()}
        return result_file.to_json(values | {"checksums": checksums})

    def save(self, folder: str | Path, pictures: bool = True) -> list[Path]:
        """Write result.json, the tables, the pictures and the report.

        They replace an earlier result once all are complete. A file that you have edited is kept
        under another name.

        Parameters
        ----------
        folder
            The folder to write to. It is made if need be.
        pictures
            Whether to write the pictures and the report. Without them, those of an earlier,
            different result are removed.

        Returns
        -------
        list of pathlib.Path
            The files that were written.

        Raises
        ------
        InputError
            If the folder is in use or cannot be written, or holds someone else's file of one of
            these names.
        """
        contents = self.to_json()
        is_saved = not pictures and result_file.holds(Path(folder) / RESULT.record, contents)
        with writing(folder, RESULT, keep=PICTURES if is_saved else ()) as staged:
            for name, content in self._tables().items():
                staged.path(name).write_bytes(content)
            if pictures:
                self._draw(staged)
            result_file.write(staged.path(RESULT.record), contents)
        return staged.written

    def _tables(self) -> dict[str, bytes]:
        rows = tables.route_rows(self._findings), tables.front_rows(self._findings)
        return dict(zip(TABLES, map(csv_bytes, rows), strict=True))

    def _draw(self, staged: Staged) -> None:
        with warnings.catch_warnings():
            # The report shows names in any script; the pictures' one font cannot.
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            if self.city is not None:
                self.plot_map().savefig(staged.path("map.png"))
            self.plot_front().savefig(staged.path("front.png"))
            if self.history or self.budget:
                self.plot_convergence().savefig(staged.path("convergence.png"))
        if self.city is not None:
            staged.path("report.html").write_text(self.to_html(), "utf-8", "replace")

    @classmethod
    def load(cls, path: str | Path, city: City | None = None) -> "Result":
        """Read a result that any release has saved.

        Its designs have no journeys. To get them, call ``problem.score(design.routes)``.

        Parameters
        ----------
        path
            A result.json, or the folder that holds one.
        city
            The city that it was made on. Maps and exports need it.

        Returns
        -------
        Result
            The result.

        Raises
        ------
        InputError
            If the file is missing, damaged or of a later format.
        """
        values = result_file.read(Path(path))
        required = (
            "problem",
            "parameters",
            "solver",
            "seed",
            "evaluations",
            "seconds",
            "objectives",
        )
        if absent := [name for name in required if values.get(name) is None]:
            raise InputError(f"{path} is not a whole result: it lacks {listed(absent)}")
        known = {f.name: values[f.name] for f in fields(cls) if values.get(f.name) is not None}
        try:
            known["history"] = tuple(Snapshot(*moment) for moment in known.get("history", ()))
            for name in ("objectives", "maximised", "notes"):
                known[name] = tuple(known.get(name, ()))
        except TypeError as error:
            raise InputError(f"{path} is not a whole result: {error}") from None
        for name in known["objectives"]:
            if any(name not in design.metrics for design in known["solutions"]):
                raise InputError(f'{path} is not a whole result: a solution lacks its "{name}"')
        city = city and as_stored(city, known.get("instance", {}).get("hash"))
        city = city and as_scored(city, known["parameters"])
        return cls(**{"versions": {}, **known, "city": city})

    @staticmethod
    def describe(city: City) -> dict[str, Any]:
        return {"name": city.name, "source": city.source, "hash": city.fingerprint}

    @staticmethod
    def stating(problem: Problem[Any, Any]) -> dict[str, Any]:
        """The fields that say which problem was posed."""
        return {
            "problem": problem.name,
            "parameters": problem.parameters.model_dump(mode="json"),
            "objectives": problem.objectives,
            "limits": {name: limit.bounds for name, limit in problem.own_parts.limits.items()},
            "fixed": problem.own_parts.fixed,
            "parts": problem.own_parts.described(problem.city.stops),
            "assumptions": evaluator_of(problem).assumptions.described(),
            "labels": dict(problem.metrics),
            "maximised": tuple(sorted(problem.maximised)),
            "instance": Result.describe(problem.city),
            "city": problem.city,
        }

    @property
    def _findings(self) -> Findings:
        limits = [str(Limit(metric, **bounds)) for metric, bounds in self.limits.items()]
        more = {"limits": limits, "fixed routes": [r.name or str(r) for r in self.fixed]}
        more |= {name: part for name, part in self.parts.items() if name != "variables"}
        more["variables"] = list(self.parts.get("variables", ()))
        stated = {**self.parameters, **{name: some for name, some in more.items() if some}}
        return Findings(*(getattr(self, name) for name in Findings._fields))._replace(
            parameters=stated
        )

    @property
    def _city(self) -> City:
        if self.city is None:
            raise InputError("this result has no city to lay its lines on; pass one to Result.load")
        return self.city

    def _repr_html_(self) -> str:
        from transitopt.reports.notebook import result_html

        return result_html(self._findings, repr(self))

    def __repr__(self) -> str:
        best = ", ".join(f"{name}={self.best.metrics[name]:.6g}" for name in self.objectives)
        found = f"{len(self.solutions)} solution(s)" if self.feasible else "nothing feasible"
        return f"<Result of {self.solver} on {self.problem}: {found}; first has {best}>"
