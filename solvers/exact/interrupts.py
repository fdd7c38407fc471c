"""Ctrl-C during a solve in native code.

Python runs a signal's handler only in the main thread, between statements. OR-Tools gives it no
turn until a solve is over. HiGHS does, but swallows the KeyboardInterrupt. Neither may take the
signal itself, since CP-SAT then leaves it set to kill the process.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from types import FrameType
from typing import TypeVar

GRACE_SECONDS = 1.0
"""How long a solve may go on when a search winds down. A short one then gives its usual answer."""
POLL_SECONDS = 0.05

Answer = TypeVar("Answer")


def solve_in_thread(
    solve: Callable[[], Answer], stop: Callable[[], object], has_time_limit: bool
) -> Answer:
    """Return what `solve` gives, leaving the main thread free to be `stopping_on_signals`."""
    if not _is_main_thread():
        return solve()
    with stopping_on_signals(stop, has_time_limit), ThreadPoolExecutor(1) as thread:
        answer = thread.submit(solve)
        while not answer.done():
            wait([answer], POLL_SECONDS)
    return answer.result()


@contextmanager
def stopping_on_signals(stop: Callable[[], object], has_time_limit: bool) -> Iterator[None]:
    """Stop a solve if the handler of SIGINT or SIGTERM raises, and pass its exception on.

    Parameters
    ----------
    stop
        Asks the solver to end. It is called from another thread, again and again, since a solver
        that has not begun yet may not hear it.
    has_time_limit
        Whether the caller can use an unfinished answer. If so, a Ctrl-C that raises nothing, like
        the first during a search, ends the solve as if its time were up.
    """
    numbers = (signal.SIGINT, signal.SIGTERM) if _is_main_thread() else ()
    usual = {
        int(number): handler for number in numbers if callable(handler := signal.getsignal(number))
    }
    is_over = threading.Event()
    raised: list[BaseException] = []

    def keep_stopping(delay: float) -> None:
        while not is_over.wait(delay):
            stop()
            delay = POLL_SECONDS

    def handle(number: int, frame: FrameType | None) -> None:
        try:
            usual[number](number, frame)
        except BaseException as error:
            raised.append(error)
            threading.Thread(target=keep_stopping, args=(0,), daemon=True).start()
            raise
        if has_time_limit and number == signal.SIGINT:
            threading.Thread(target=keep_stopping, args=(GRACE_SECONDS,), daemon=True).start()
        if callable(successor := signal.getsignal(number)) and successor is not handle:
            usual[number] = successor  # A search hands the second Ctrl-C back to Python.
            signal.signal(number, handle)

    try:
        for number in usual:
            signal.signal(number, handle)
        yield
    finally:
        is_over.set()
        for number, handler in usual.items():
            if signal.getsignal(number) is handle:
                signal.signal(number, handler)
        if raised:
            raise raised[0]


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
