"""Ctrl-C ends a solve in native code, and is Python's to handle during it and afterwards."""

import os
import random
import signal
import threading
import time

import pytest
from ortools.sat.python import cp_model

from transitopt.solvers.exact import cp_sat, interrupts
from transitopt.solvers.exact.program import Program

ITEMS = 60
SECONDS = 120
"""The time limit, which a solve reaches only if it does not hear the signal."""


def market_split():
    """Weights, each row of which is to be halved by one choice of items. That takes years."""
    dice = random.Random(1)
    return [[dice.randrange(100) for _ in range(ITEMS)] for _ in range(7)]


def in_cp_sat(seconds):
    model = cp_model.CpModel()
    takes = [model.new_bool_var("") for _ in range(ITEMS)]
    for weights in market_split():
        model.add(cp_model.LinearExpr.weighted_sum(takes, weights) == sum(weights) // 2)
    return cp_sat.solve(model, seconds)[0]


def in_program(backend, seconds):
    program = Program()
    takes = [program.variable(binary=True) for _ in range(ITEMS)]
    for weights in market_split():
        half = sum(weights) // 2
        program.require(dict(zip(takes, weights, strict=True)), half, half)
    return program.minimise({takes[0]: 1}, backend, seconds)[0]


@pytest.fixture(params=["cp-sat", "ortools", "highs"])
def solve(request, monkeypatch):
    """Solves with a handler of SIGINT, which is sent once the solve has begun."""

    def in_backend(seconds):
        return (
            in_cp_sat(seconds) if request.param == "cp-sat" else in_program(request.param, seconds)
        )

    def interrupted(handler):
        in_backend(0.01)  # Imports come before the signal.
        signal.signal(signal.SIGINT, handler)
        done = threading.Event()

        def press_ctrl_c():
            while not done.wait(0.1):
                if signal.getsignal(signal.SIGINT) is not handler:
                    os.kill(os.getpid(), signal.SIGINT)
                    return

        threading.Thread(target=press_ctrl_c).start()
        limit = time.monotonic() + SECONDS
        try:
            return in_backend(SECONDS)
        finally:
            done.set()
            assert time.monotonic() < limit

    monkeypatch.setattr(interrupts, "GRACE_SECONDS", 0)
    usual = signal.getsignal(signal.SIGINT)
    yield interrupted
    signal.signal(signal.SIGINT, usual)


def test_ctrl_c_raises_during_a_solve_and_after_it(solve):
    with pytest.raises(KeyboardInterrupt):
        solve(signal.default_int_handler)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def test_a_search_that_winds_down_gets_an_unfinished_answer_and_its_next_handler(solve):
    def wind_down(*_):
        signal.signal(signal.SIGINT, signal.default_int_handler)

    assert solve(wind_down).status == "unknown"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
