"""Runs on the workers of a Dask scheduler, which moves a lost worker's runs to the others."""

import logging
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from transitopt.experiments.workers import ENVIRONMENT, LOST, Outcome, Task, Workers, attempt
from transitopt.models.errors import InputError
from transitopt.solvers.processes import Pool

log = logging.getLogger("transitopt")
CONNECT_SECONDS = 10
_here = threading.local()
"""On a Dask worker, each thread's pool, whose process stays warm from run to run."""


@contextmanager
def cluster_workers(address: str, homes: Sequence[Path]) -> Iterator[Workers]:
    """The user's modules in the folders `homes` travel with the runs."""
    with ExitStack() as stack:
        client = _connected(address)
        # Dask logs pages of tracebacks for a lost scheduler, which gets one message here.
        dask_logs = [logging.getLogger(f"distributed.{part}") for part in ("client", "utils")]
        for dask_log in dask_logs:
            stack.callback(dask_log.setLevel, dask_log.level)
            dask_log.setLevel(logging.CRITICAL)
        stack.enter_context(client)
        if not client.nthreads():
            log.warning("The scheduler at %s has no workers yet. Waiting for some.", address)
        for module in _own_modules(homes):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield Workers(
            lambda: _capacity(client),
            lambda task: client.get_executor(pure=False).submit(transitopt_run, task),
        )


def _capacity(client: Any) -> int:
    with suppress(OSError):
        if client.status == "running":
            return 2 * sum(client.nthreads().values()) + 16
    raise InputError(LOST)


def transitopt_run(task: Task) -> Outcome:
    """The Dask task. It ends its process if the experiment is stopped, which Dask cannot do."""
    from distributed import get_worker

    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    pool = _here.pool = getattr(_here, "pool", None) or Pool(ENVIRONMENT)
    with ThreadPoolExecutor(1) as thread:
        outcome = thread.submit(attempt, pool, task)
        while wait([outcome], timeout=0.2).not_done:
            if state.state == "cancelled" or worker.status.name in ("closing", "closed"):
                pool.close()
                _here.pool = None
    return outcome.result()


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: install the extra "cluster"') from None
    if not address.strip():
        raise InputError("--scheduler needs an address, like tcp://HOST:8786")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


def _own_modules(homes: Sequence[Path]) -> list[ModuleType]:
    """The imported modules and packages that stand in these folders."""
    taken = {"transitopt", "__main__", *cloudpickle.list_registry_pickle_by_value()}
    return [
        module
        for name, module in list(sys.modules.items())
        if "." not in name and name not in taken and (file := getattr(module, "__file__", None))
        if any(Path(file) in (home / f"{name}.py", home / name / "__init__.py") for home in homes)
    ]
