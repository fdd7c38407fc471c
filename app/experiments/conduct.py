"""Seeing every run of a plan to its end, and keeping each result as it comes."""

import logging
import traceback
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path

from transitopt.experiments.plan import Run
from transitopt.experiments.records import Record
from transitopt.experiments.workers import LOST, Failure, Outcome, Workers
from transitopt.formats import checkpoint
from transitopt.models.errors import InputError, counted, listed
from transitopt.outputs.checksums import mark
from transitopt.outputs.kinds import RESULT
from transitopt.outputs.single_files import remove_file, writing_files
from transitopt.outputs.staging import clear_leftovers, require_writable
from transitopt.runs.job import reserving_for_run
from transitopt.runs.result import Result
from transitopt.runs.reuse import CannotCompare

log = logging.getLogger("transitopt")
ERROR_FILE = "error.txt"
ERROR_KIND = "error"


def finished_runs(runs: Sequence[Run], out: Path) -> dict[Run, Record]:
    """Return the runs that the folder holds whole, and leave only checkpoints that may go on.

    A run there with other settings is an InputError. One that cannot be compared is done again.
    """
    errors: dict[Run, InputError] = {}
    earlier = {}
    for run in runs:
        clear_leftovers(out / run.folder)
        checkpoint.require_room(out / run.folder)
        try:
            earlier[run] = run.job.earlier_run(out / run.folder)
        except InputError as error:
            errors[run] = error
    records = {}
    doubts: dict[Run, str] = {}
    for run, stored in earlier.items():
        try:
            if result := stored.finished():
                records[run] = Record.of(run, result)
        except InputError as error:
            errors[run] = error
        except CannotCompare as cause:
            doubts[run] = str(cause)
    refusals = [error for run, error in errors.items() if not _has_failed(out / run.folder)]
    if refusals:
        others = f". The same goes for {len(refusals) - 1} more" if len(refusals) > 1 else ""
        raise InputError(f"{refusals[0]}{others}")
    for run in [*records, *errors]:  # A run that failed and differs now has had its cause mended.
        checkpoint.clear(out / run.folder)
    for run in doubts:
        checkpoint.set_aside(out / run.folder)
    for doubt, count in Counter(doubts.values()).items():
        log.warning("warning: %s in %s must start again: %s.", counted(count, "run"), out, doubt)
    return records


def _has_failed(folder: Path) -> bool:
    return (folder / ERROR_FILE).exists() and (folder / checkpoint.NAME).exists()


def warn_of_other_runs(runs: Sequence[Run], out: Path) -> None:
    """Name the folder's runs that the experiment no longer has. They stay, as they took long."""
    stored = {path.parent.relative_to(out) for path in out.glob(f"runs/*/*/*/*/{RESULT.record}")}
    if others := sorted(stored - {Path(run.folder) for run in runs}):
        log.warning(
            "warning: the tables and figures leave out %s of an earlier experiment in %s: %s.",
            counted(len(others), "run"),
            out,
            listed(others, 3),
        )


def conduct(
    runs: Sequence[Run],
    out: Path,
    team: AbstractContextManager[Workers],
    done: Callable[[Record], None],
) -> None:
    """Do the runs and save each one's result or error. None starts unless all can be saved."""
    for run in runs:
        if (out / run.folder).exists():
            with reserving_for_run(out / run.folder, pictures=False):
                pass
    try:
        with team as workers:
            for run, outcome in _outcomes(runs, out, workers):
                done(_kept(run, outcome, out / run.folder))
    except BaseException:
        for run in runs:  # Its worker may have been stopped in the middle of a checkpoint.
            clear_leftovers(out / run.folder)
        raise


def _kept(run: Run, outcome: Outcome, folder: Path) -> Record:
    if isinstance(outcome, Result):
        outcome = _saved(run, outcome, folder)
    if isinstance(outcome, Result):
        remove_file(folder / ERROR_FILE, ERROR_KIND)
        return Record.of(run, outcome)
    log.warning("warning: %s failed: %s", run, outcome.message)
    with writing_files({ERROR_KIND: folder / ERROR_FILE}) as new:
        text = (outcome.traceback or outcome.message).rstrip()
        new[ERROR_KIND].write_text(f"# {mark(ERROR_KIND)}\n{text}\n", "utf-8", "replace")
    return Record.failed(run, outcome.message)


def _saved(run: Run, result: Result, folder: Path) -> Outcome:
    """A fault of the disk ends the experiment, and a fault of the result just its run."""
    try:
        run.job.save(replace(result, city=run.job.problem.city), folder, pictures=False)
    except Exception as error:
        if isinstance(error.__context__, OSError):
            raise
        return Failure(f"its result cannot be saved: {error}", traceback.format_exc())
    return result


def _outcomes(runs: Sequence[Run], out: Path, workers: Workers) -> Iterator[tuple[Run, Outcome]]:
    """A few runs are handed out at a time, so that memory holds few copies of a large city."""
    # Seed by seed, so that a change in the machine's load falls on all solvers alike.
    waiting = deque(sorted(runs, key=lambda run: run.seed))
    going: dict[Future[Outcome], Run] = {}
    while waiting or going:
        while waiting and len(going) < workers.capacity():
            run = waiting.popleft()
            require_writable(out / run.folder)
            try:
                going[workers.submit(run.job, out / run.folder)] = run
            except Exception as error:  # Whatever a user's problem holds may refuse to be pickled.
                yield run, Failure(f"it cannot be sent to a worker: {error}")
        for future in wait(going, return_when=FIRST_COMPLETED).done:
            yield going.pop(future), _outcome(future)


def _outcome(future: Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except CancelledError:
        raise InputError(LOST) from None
    except Exception as error:  # Such as a Dask worker on which transitopt is not installed.
        return Failure(f"{type(error).__name__}: {error}")
