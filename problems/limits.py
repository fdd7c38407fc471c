"""A declared limit on a metric."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from transitopt.models.errors import InputError
from transitopt.problems.design import Design

ROUNDING = 1e-9
_SIGNS = {
    **dict.fromkeys((">=", "=>", "\u2265"), ("at_least",)),
    **dict.fromkeys(("<=", "=<", "\u2264"), ("at_most",)),
    **dict.fromkeys(("==", "="), ("at_least", "at_most")),
}


class Limit(NamedTuple):
    """Called with a design, it gives by how much that breaks it."""

    metric: str
    at_least: float = -math.inf
    at_most: float = math.inf

    def __call__(self, design: Design) -> float:
        value = float(design.metrics[self.metric])
        if self.at_least <= value <= self.at_most:
            return 0.0
        excess = self.at_least - value if value < self.at_least else value - self.at_most
        return 0.0 if excess < ROUNDING * abs(value) else excess

    def tightened(self, at_least: Any = None, at_most: Any = None) -> "Limit":
        if at_least is None and at_most is None:
            raise InputError(f"the limit on {self.metric} needs at_least, at_most or both")
        low = self.at_least if at_least is None else max(self._number(at_least), self.at_least)
        high = self.at_most if at_most is None else min(self._number(at_most), self.at_most)
        if low > high:
            raise InputError(f"{self.metric} cannot be at least {low:g} and at most {high:g}")
        return Limit(self.metric, low, high)

    @property
    def bounds(self) -> dict[str, float]:
        """As `with_limit` takes them, and as a result stores them."""
        both = {"at_least": self.at_least, "at_most": self.at_most}
        return {side: value for side, value in both.items() if math.isfinite(value)}

    def __str__(self) -> str:
        signs = {"at_least": ">=", "at_most": "<="}
        return " and ".join(f"{self.metric}{signs[s]}{v:.10g}" for s, v in self.bounds.items())

    def _number(self, given: Any) -> float:
        try:
            value = math.nan if isinstance(given, bool) else float(given)
        except (TypeError, ValueError):
            value = math.nan
        if math.isnan(value):
            raise InputError(
                f"the limit on {self.metric} should be a number like 7.5, not {given!r}"
            )
        return value


def parse_limit(text: str) -> tuple[str, dict[str, Any]]:
    """The arguments of `with_limit` for text like "d0>=75"."""
    found = re.fullmatch(rf"\s*([^<>=]+?)\s*({'|'.join(_SIGNS)})\s*([^<>=]+?)\s*", str(text))
    if not found:
        raise InputError(
            f'the limit "{text}" should be a metric, >= or <=, and a number, like "d0>=75"; '
            "in a shell it needs the quotes"
        )
    return found[1], dict.fromkeys(_SIGNS[found[2]], found[3])


def unmet(limits: Mapping[str, Limit], nearest: Design, in_each_scenario: bool) -> Iterator[str]:
    """Sentences on the limits that even the nearest design of a run breaks."""
    limited = list(nearest.scenarios.values()) if in_each_scenario else [nearest]
    for metric, limit in limits.items():
        farthest = max(limited, key=limit.__call__)
        if limit(farthest):
            value = farthest.metrics[metric]
            yield f"No feasible design met {limit}. The nearest reached {metric}={value:.6g}."
