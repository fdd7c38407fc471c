"""What the back end of an exact subproblem says of its own answer."""

from typing import Literal, NamedTuple

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
"""Proven best; valid but not proven best; proven impossible; or stopped with no answer."""


class Outcome(NamedTuple):
    """How a solve ended."""

    status: Status
    bound: float | None = None
    """No answer has a better objective than this. None where the back end proves nothing."""

    @property
    def solved(self) -> bool:
        """Whether there is an answer to read."""
        return self.status in ("optimal", "feasible")
