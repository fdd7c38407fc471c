"""Worker processes that take lambdas, need no `__main__` guard, and never outlive their parent.

`multiprocessing` gives none of the three, cannot be used inside a Dask worker, and its pools
lose every running task when one process dies.
"""

import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Any

import cloudpickle

# Ctrl-C reaches every process of a terminal; what happens next is for the parent to decide.
_BOOTSTRAP = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:];"
    f"from {__name__} import serve; serve()"
)


class WorkerDied(Exception):
    """The process ended in the middle of a call."""


class CallFailed(Exception):
    """The function raised. The arguments are the error in one line, and its traceback."""


class Pool:
    """Runs each call in a process that is idle or else new. Any thread may call."""

    def __init__(self, environment: Mapping[str, str] | None = None) -> None:
        self._environment = {**(environment or {}), **os.environ}
        self._idle: list[subprocess.Popen[bytes]] = []
        self._started: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()
        self._closed = False

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        request = cloudpickle.dumps((function, arguments))
        process = self._take()
        assert process.stdin and process.stdout
        try:
            _send(process.stdin, request)
            reply = pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            raise WorkerDied(f"its process ended with code {_end(process)}") from None
        with self._lock:
            self._idle.append(process)
        succeeded, value = pickle.loads(reply)
        if not succeeded:
            raise CallFailed(*value)
        return value

    def close(self) -> None:
        """End every process, busy or not."""
        with self._lock:
            self._closed = True
        for process in self._started:
            _end(process)

    def _take(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self._closed:
                raise WorkerDied("the workers were shut down")
            if self._idle:
                return self._idle.pop()
            command = [sys.executable, "-c", _BOOTSTRAP, *map(str, sys.path)]
            pipe = subprocess.PIPE
            process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=self._environment)
            self._started.append(process)
            return process


def serve() -> None:
    """A worker's life. The main thread only listens, so it sees at once that the parent is gone."""
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    thread = ThreadPoolExecutor(1)
    try:
        while True:
            thread.submit(_answer, pickle.load(requests), replies)
    finally:
        os._exit(0)


def _answer(request: bytes, replies: IO[bytes]) -> None:
    try:
        function, arguments = pickle.loads(request)
        reply = cloudpickle.dumps((True, function(*arguments)))
    except BaseException as error:  # Even sys.exit in a user's code must get an answer.
        reply = pickle.dumps((False, (f"{type(error).__name__}: {error}", traceback.format_exc())))
    with suppress(OSError):
        sys.stdout.flush()
    _send(replies, reply)


def _send(pipe: IO[bytes], message: bytes) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _end(process: "subprocess.Popen[bytes]") -> int:
    process.kill()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()
    return process.wait()
