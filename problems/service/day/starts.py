"""Where a search through the periods begins: at today's lines, within the budget."""

import math
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from transitopt.models.service.agency.day_model import DayModel
from transitopt.operators.service.lines import TOLERANCE
from transitopt.problems.service.day.budgets import annual_figures
from transitopt.problems.service.starts import Starts
from transitopt.problems.service.today import is_today


class DayStarts(Starts):
    def genomes(self) -> list[Any]:
        """Return today's lines within the budget and, if that is larger, with it spent."""
        space = self.space
        network = self._within_budget()
        if space.limits.whole_hours <= space.model.usage(self.today.with_kept).hours + TOLERANCE:
            return [network]
        spent = space.allocated(network, math.inf)
        return [network] if {*spent} == {*network} else [network, spent]

    def shortfall(self) -> str:
        if not self._broken(self._within_budget()):
            return ""
        if self._broken(self.space.today) - {"fleet", "vehicle_hours", "annual_cost"}:
            return "Today's lines break the other limits too."
        keys = " and ".join(self._keys_for_today())
        if not is_today(self.today.with_kept, self.today.lines):
            return f"The fixed lines add to today's. To run both, set {keys}."
        return f"Today's lines would do, with {keys}."

    def _keys_for_today(self) -> Iterator[str]:
        """Each budget that is set, at a value that today's lines keep."""
        given = self.problem.parameters
        model = cast(DayModel, self.space.model)
        usage = model.usage(self.today.with_kept)
        annual = annual_figures(model, usage, given)
        needed = {
            "fleet": math.ceil(self.problem.rules.fleet(self.today.with_kept)),
            "max_vehicle_hours": math.ceil(100 * usage.hours) / 100,
            "budget_percent": 100,
            **{f"max_{metric}": math.ceil(value) for metric, value in annual.items()},
        }
        return (f"{k}={value}" for k, value in needed.items() if getattr(given, k) is not None)

    def _within_budget(self) -> Any:
        return self.space.repair(self.space.today, np.random.default_rng(0))
