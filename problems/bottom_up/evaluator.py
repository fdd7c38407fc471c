"""What a genome of `bottom-up` tells beyond its routes, and how a search for few lines steers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from transitopt.models.errors import listed
from transitopt.models.positions import km_per_unit
from transitopt.operators.bottom_up.networks import WaypointLines
from transitopt.operators.variables import without_values
from transitopt.problems.design import Design, LazyNotes
from transitopt.problems.evaluator import Evaluator
from transitopt.problems.score import Score

TIE_BREAK = 1e-4
"""Lines for each minute of travel time, where the number of lines is the only objective."""


class BottomUpEvaluator(Evaluator):
    front_limit = 60

    def notes(self) -> Sequence[str]:
        problem = self.problem
        notes = [problem.formulation_note]
        limit = self.parts.limits.get("lines")
        has_fewest = limit is not None and "at_least" in limit.bounds
        if problem.has_own_objective and not (problem.yardstick or has_fewest):
            routes = problem.parameters.routes
            notes.append(
                f"Under an objective of your own, routes={routes} is the most. For just so many, "
                f'add the limit "lines>={routes}".'
            )
        return notes

    def steering(self, design: Design) -> Score:
        if self.problem.objectives != ("lines",):
            return self.rank(design)
        # A count gives no slope. Only a network that has got faster can spare another line.
        lines = design.metrics["lines"] + TIE_BREAK * design.metrics["average_travel_time"]
        return Score.of([lines], design.violations)

    def explained(self, design: Design, genome: Any) -> Design:
        lines: WaypointLines = without_values(genome)
        ids = self.problem.city.stops

        def waypoints() -> list[list[str]]:
            return [[ids[stop] for stop in line] for line in lines]

        notes = LazyNotes(lambda: [*self._remarks(lines), *self._doubts(design.metrics)])
        return replace(design.amended(details={"waypoints": waypoints}), notes=notes + design.notes)

    def _remarks(self, genome: WaypointLines) -> Iterator[str]:
        """What the encoding had to work around."""
        city = self.problem.city
        lines = self.problem.lines
        parts = lines.paths.parts
        cut_off = lines.candidates[~np.isin(parts[lines.candidates], parts[lines.pairs])]
        if len(cut_off):
            names = listed(city.stops[stop] for stop in np.sort(cut_off))
            yield f"No line can reach these stops, so they are no waypoints: {names}."
        if short := sum(len(line) - 2 < lines.waypoints for line in genome):
            yield (
                f"{short} line(s) have fewer than {lines.waypoints} waypoints, as their box holds "
                "too few or the line-km are tight."
            )
        if (scale := km_per_unit(city)) != 1:
            yield f"Coordinates are scaled by {scale:.3g} to km that fit the links."

    def _doubts(self, ours: Mapping[str, float]) -> Iterator[str]:
        """A warning where only the blocks make a design look faster than today's."""
        problem = self.problem
        if problem.yardstick or not problem.city.existing or self.parts.scenarios:
            return
        today = problem.todays_metrics
        faster_by_blocks = ours["average_travel_time"] < today["average_travel_time"]
        if faster_by_blocks and ours["exact_travel_time"] > today["exact_travel_time"]:
            yield (
                "Between blocks this design is faster than today's lines, but by real stops and "
                "transfers it is slower. A smaller block_km brings the two models closer."
            )
