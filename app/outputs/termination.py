"""Tidying up before SIGTERM, as from `kill` or a cluster's scheduler, ends the process."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

TIDYING_SECONDS = 5
"""After this long the process ends anyway, since some code may have caught the exception."""


class Terminated(BaseException):
    """SIGTERM has come. Like KeyboardInterrupt, it passes `except Exception`."""


@contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    """Let SIGTERM run the `finally` clauses within, and then end the process as it would have.

    A program that handles or ignores the signal itself is left to do so.
    """
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    process = os.getpid()
    has_come = False

    def unwind(*_: object) -> None:
        nonlocal has_come
        has_come = True
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if os.getpid() != process:  # A forked child must not tidy up its parent's files.
            _end()
        deadline = threading.Timer(TIDYING_SECONDS, _end)
        deadline.daemon = True
        deadline.start()
        raise Terminated

    try:
        signal.signal(signal.SIGTERM, unwind)
        yield
    finally:
        if has_come:
            _end()
        if signal.getsignal(signal.SIGTERM) is unwind:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _end() -> None:
    os.kill(os.getpid(), signal.SIGTERM)
