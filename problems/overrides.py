"""Subclasses that override `assess_fully` or `finish` as well as `assess`.

In the first release four problems' reports did not call `assess`, so a subclass had to make its
change in each of these methods. Such a change must still count once.
"""

import copy
from contextlib import suppress
from typing import Any

from transitopt.problems.design import Design

_WERE_SKIPPED = {
    "Shuttle": ("assess", "assess_fully"),
    "Multilevel": ("assess",),
    "BottomUp": ("assess",),
    "Service": ("assess",),
}


def built_in(problem: Any) -> Any:
    """The class of this library on which a problem's is built."""
    return next(kind for kind in type(problem).__mro__ if kind.__module__.startswith("transitopt."))


def overrides(problem: Any, *methods: str) -> list[str]:
    """Those of the methods that are a user's own."""
    ours, theirs = built_in(problem), type(problem)
    return [m for m in methods if m in vars(problem) or getattr(theirs, m) is not getattr(ours, m)]


def counted_once(problem: Any, method: str, argument: Any) -> Design:
    """Call a method. A metric that it and `assess` both change is what it alone makes of it."""
    design, ours = getattr(problem, method)(argument), built_in(problem)
    skipped = [m for m in overrides(problem, *_WERE_SKIPPED.get(ours.__name__, ())) if m != method]
    if skipped and overrides(problem, method):
        plain = copy.copy(problem)
        plain.__class__ = type("Plain", (type(problem),), {m: getattr(ours, m) for m in skipped})
        beneath = getattr(ours, method)(problem, argument).metrics
        if changed := [name for name in beneath if design.metrics.get(name) != beneath[name]]:
            with suppress(KeyError):  # It reads what `assess` adds, so it expects `assess` to run.
                usual = getattr(ours, method)(plain, argument).metrics
                once = getattr(plain, method)(argument).metrics
                return design.amended({n: once[n] for n in changed if usual.get(n) != beneath[n]})
    return design
