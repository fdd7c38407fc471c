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
    """Instances x problem variants x solvers x seeds x sweeps, all checked when it is made.

    The keywords are the keys of the TOML file, with objects allowed in place of names:

        Experiment(instances=["mandl"], problem="routing", solvers=["anneal", "pymoo:nsga2"],
                   seeds=range(10), evaluations=5000).run("out")
    """

    def __init__(self, home: str | Path = ".", /, **keys: Any) -> None:
        """`home` is the folder in which relative paths start and own modules are looked for."""
        self._home = Path(home).resolve()
        look_in(self._home)
        self._plan = make_plan(describe(keys), self._home)

    @classmethod
    def read(cls, path: str | Path) -> "Experiment":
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
        """Do the runs that the folder `out` lacks, and write the tables and pictures there.

        Runs spread over `workers` processes (by default, one a core), or else over the workers of
        the Dask `scheduler` at that address. `progress` is told how many runs have ended.
        Unfinished runs go on from their checkpoints, which are pickles: trust only your own.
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
