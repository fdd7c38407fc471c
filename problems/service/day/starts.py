"""Where a search through the periods begins: at today's lines, within the budget."""

import math
from typing import Any

import numpy as np

from transitopt.operators.service.lines import TOLERANCE
from transitopt.problems.service.starts import Starts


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
        usage = self.space.model.usage(self.today.with_kept)
        fleet = math.ceil(self.problem.rules.fleet(self.today.with_kept))
        return (
            f"Today's lines would do, with fleet={fleet} and max_vehicle_hours="
            f"{math.ceil(10 * usage.hours) / 10:g}, which is budget_percent=100."
        )

    def _within_budget(self) -> Any:
        return self.space.repair(self.space.today, np.random.default_rng(0))
