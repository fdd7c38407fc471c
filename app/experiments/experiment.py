"""An experiment from its description to its findings."""

import logging
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from itertools import groupby, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from transitopt.compat.instances import as_stored
from transitopt.experiments.captions import figure_files
from transitopt.experiments.cluster import cluster_workers
from transitopt.experiments.conduct import conduct, finished_runs, warn_of_other_runs
from transitopt.experiments.description import describe, read_toml
from transitopt.experiments.plan import Plan, file_name, make_plan, unequal_work
from transitopt.experiments.records import Record
from transitopt.experiments.workers import Workers, local_workers
from transitopt.formats import result_file
from transitopt.models.errors import InputError
from transitopt.models.kernels.cores import cores
from transitopt.outputs import reserving
from transitopt.outputs.kinds import EXPERIMENT
from transitopt.runs.own_code import look_in
from transitopt.solvers.search import Budget

if TYPE_CHECKING:
    from transitopt.experiments.findings import Findings

log = logging.getLogger("transitopt")


class Experiment:
    """Many runs: every instance, variant, solver and seed, at every point of a sweep.

    Every instance is loaded, and every problem and solver is checked, when the experiment is made.

    Parameters
    ----------
    home
        The folder in which relative paths start, and in which "module:name" is looked for.
    **keys
        The keys of an experiment's file, which are listed below. Cities, classes, functions,
        solvers and pymoo algorithms may stand in place of names.

    Raises
    ------
    InputError
        On the first mistake, with its key, such as ``solvers[2].options.population``. Lists count
        from 1.

    Notes
    -----
    ``instances``
        Names or paths. Each may be a table of ``name``, ``label``, ``parameters`` and ``bounds``.
        The bounds are the two values of an objective that are scaled to 0 and 1.
    ``problem``
        A problem's name, or "module:name" of a subclass or of a function ``(city, **parameters)``.
        By default it is each instance's own.
    ``solvers``
        Names. Each may be a table of ``name``, ``label``, ``options`` and ``operators``.
    ``seeds``
        One run is made for each.
    ``evaluations``, ``seconds``
        The budget of each run.
    ``objectives``
        The metrics to optimise. By default they are the problem's own and any extra ones.
    ``parameters``
        The problem's parameters. A value is taken from the sweep, else the variant, else the
        instance, and else the top.
    ``limits``, ``fixed``
        Limits like ``["d0>=75"]``, and fixed routes like ``["1-2-3", "more.txt"]``.
    ``metrics``, ``extra_objectives``, ``constraints``
        Names, each with the "module:name" of a function of a design.
    ``operators``
        ``sampling``, ``crossovers``, ``mutations`` or ``repair``, as "module:name". They replace
        the problem's, and in a list "usual" stands for those.
    ``sweep``
        Lists of values, which are tried in every combination. ``solver.NAME`` goes to the solvers
        that have that option.
    ``variants``
        Named tables, each with any of the keys above but ``solvers`` and ``seeds``.
    ``references``
        Results to measure gaps to. Each has a ``label``, an ``instance``, and either ``values`` or
        a file of ``routes``. ``variant`` and ``parameters`` narrow the cases to which it applies.
    ``skip_unfit``
        Whether to leave out a solver where it does not fit. By default that is a mistake.
    ``alpha``
        The level of the rank tests, by default 0.05.
    ``weights``
        How much each objective matters, for picking a compromise in place of the knee.
    ``figures``
        Any of "png", "pdf" and "svg", by default the first two.
    """

    def __init__(self, home: str | Path = ".", /, **keys: Any) -> None:
        self._home = Path(home).resolve()
        look_in(self._home)
        self._plan = make_plan(describe(keys), self._home)

    @classmethod
    def read(cls, path: str | Path) -> "Experiment":
        """Read an experiment from a file.

        Parameters
        ----------
        path
            A TOML file. Naming a module in it runs that module, so treat someone else's file as you
            would their code.

        Returns
        -------
        Experiment
            The experiment, ready to run.

        Raises
        ------
        InputError
            If the file cannot be read, or has a mistake.
        """
        keys = read_toml(Path(path))
        try:
            return cls(Path(path).parent, **keys)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error.__cause__

    def __len__(self) -> int:
        """The number of runs."""
        return len(self._plan.runs)

    def run(
        self,
        out: str | Path,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Callable[[int], None] | None = None,
    ) -> "Findings":
        """Do the runs that a folder lacks, and write the tables and figures there.

        Finished runs are kept, failed ones are tried again, and unfinished ones go on from their
        checkpoints. Those are pickles, so trust only your own. Runs that the experiment no longer
        has stay in the folder, and are left out of the tables.

        Parameters
        ----------
        out
            The folder for the runs, tables and figures.
        workers
            How many runs go at once, each in its own process. By default it is one for each core.
        scheduler
            The address of a Dask scheduler, whose workers then do the runs. They need no shared
            disk, and a lost worker's runs move to another.
        progress
            A function that is told how many runs have ended.

        Returns
        -------
        Findings
            The runs and their comparison.

        Raises
        ------
        InputError
            If `out` holds a run that was made with other settings, code or data. The message names
            the difference, and nothing is changed.
        """
        folder = Path(out).absolute()
        team = self._workers(workers, scheduler)
        cases = dict.fromkeys(run.case for run in self._plan.runs)
        formats = self._plan.description.figures
        figures = [name for case in cases for name in figure_files(case, formats)]
        with reserving(folder, EXPERIMENT, [*EXPERIMENT.files, *figures]):
            return self._conduct(folder, team, progress)

    def _conduct(
        self,
        folder: Path,
        team: AbstractContextManager[Workers],
        progress: Callable[[int], None] | None,
    ) -> "Findings":
        plan = self._plan_for(folder).specified_again()
        runs = plan.runs
        records = finished_runs(runs, folder)
        if records:
            log.info("%d of the %d runs are finished already.", len(records), len(runs))
        warn_of_other_runs(runs, folder)

        counted = groupby((run for run in runs if run.job.budget.evaluations), lambda r: r.case)
        for warning in filter(None, dict.fromkeys(unequal_work(some) for _, some in counted)):
            log.warning("warning: %s", warning)

        def done(record: Record) -> None:
            records[record.run] = record
            if progress:
                progress(len(records))

        if to_do := [run for run in runs if run not in records]:
            conduct(to_do, folder, team, done)
        from transitopt.experiments.findings import Findings  # SciPy's tests load slowly.

        findings = Findings(plan, [records[run] for run in runs], folder)
        findings.save()
        return findings

    def _plan_for(self, folder: Path) -> Plan:
        """Runs on an earlier edition of a bundled instance go on with that."""
        stored = {}
        for case in {run.case.instance: run.case for run in self._plan.runs}.values():
            done = (folder / "runs" / file_name(case.instance)).glob(f"*/*/*/{result_file.NAME}")
            for path in islice(done, 1):
                with suppress(InputError, KeyError):
                    fingerprint = result_file.read(path)["instance"]["hash"]
                    if as_stored(case.problem.city, fingerprint) is not case.problem.city:
                        log.warning(
                            "warning: %s goes on with the earlier %s.", folder, case.instance
                        )
                        stored[case.instance] = fingerprint
        return make_plan(self._plan.description, self._home, stored) if stored else self._plan

    def _workers(self, count: int | None, scheduler: str | None) -> AbstractContextManager[Workers]:
        if scheduler is None:
            checked = Budget.checked({"workers": cores() if count is None else count})
            return local_workers(checked.workers)
        if count is not None:
            raise InputError("give --workers or --scheduler, not both: a cluster has its workers")
        return cluster_workers(scheduler, [self._home, Path.cwd(), Path(sys.path[0]).resolve()])

    def __repr__(self) -> str:
        return f"<Experiment of {len(self)} runs>"
