"""Doing one run in a process of its own, on this machine or behind a Dask worker.

A run never shares a process with another that is going on, since DEAP draws from the global
generator and a crash must cost one run alone.
"""

import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import cloudpickle

from transitopt.runs.job import Job
from transitopt.runs.result import Result
from transitopt.solvers.processes import CallFailed, Pool, WorkerDied

ATTEMPTS = 3
LOST = "the scheduler was lost. Finished runs are saved; give the same command to go on"
ENVIRONMENT = {
    "PYTHONHASHSEED": "0",  # So that even code which loops over a set of stops repeats.
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")},
}


class Failure(NamedTuple):
    message: str
    traceback: str = ""


Outcome = Result | Failure


@dataclass(frozen=True)
class Task:
    """A pickled job, and the folder for its checkpoints."""

    job: bytes
    folder: Path


class Workers(NamedTuple):
    capacity: Callable[[], int]
    """How many runs to have under way or waiting."""
    start: Callable[[Task], Future[Outcome]]

    def submit(self, job: Job, folder: Path) -> Future[Outcome]:
        return self.start(Task(cloudpickle.dumps(job), folder))


@contextmanager
def local_workers(count: int) -> Iterator[Workers]:
    with ThreadPoolExecutor(count) as threads, closing(Pool(ENVIRONMENT)) as pool:
        yield Workers(lambda: count + 1, lambda task: threads.submit(attempt, pool, task))


def attempt(pool: Pool, task: Task) -> Outcome:
    """Do a task. If its process is killed, another goes on from the checkpoint."""
    for _ in range(ATTEMPTS):
        try:
            return pool.call(_perform, task)
        except CallFailed as error:
            return Failure(*error.args)
        except WorkerDied as error:
            cause = str(error)
    return Failure(f"{cause}, in the last of {ATTEMPTS} attempts")


def _perform(task: Task) -> Result:
    # The experiment makes the folder. A worker that cannot see it keeps no checkpoints.
    # The experiment has also seen to it that a checkpoint there is this job's.
    folder = task.folder if task.folder.is_dir() else None
    result = pickle.loads(task.job).search_and_report(folder, resume=folder is not None)
    return replace(result, city=None)
