"""Exact subproblems. Each is a module whose `backend(name)` gives the callable that solves it."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def find(subproblem: str, backend: str) -> Callable[..., Any]:
    return import_module(f"{__name__}.{subproblem}").backend(backend)
