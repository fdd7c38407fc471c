"""What an order of groups tells beyond its routes, and when two orders are one design."""

import hashlib
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from transitopt.models.force_field.generator import FREE_RETREATS
from transitopt.operators.force_field.permutations import Order
from transitopt.operators.variables import GenomeWithValues, without_values
from transitopt.problems.design import Design, LazyNotes
from transitopt.problems.evaluator import Evaluator


class ForceFieldEvaluator(Evaluator):
    def notes(self) -> Sequence[str]:
        return [self.problem.formulation_note]

    def decoded_key(self, genome: Any) -> Hashable:
        if self.problem.yardstick:
            return None
        network = self.problem.decoder.remembered(without_values(genome))
        key = hashlib.blake2b(network.start.tobytes() + network.stop.tobytes()).digest()
        return (key, genome.values_key) if isinstance(genome, GenomeWithValues) else key

    def explained(self, design: Design, genome: Any) -> Design:
        if self.problem.yardstick:
            return design
        order = without_values(genome)
        notes = LazyNotes(self._shortfall, order)
        return design.amended(notes=notes, details={"order": lambda: list(order)})

    def _shortfall(self, order: Order) -> Iterator[str]:
        """How many routes could not be built, why, and what would help."""
        limits = self.problem.parameters
        decoder = self.problem.decoder
        asked = decoder.asked
        built = decoder.built(decoder.remembered(order))
        if (built == asked).all():
            return
        kinds = zip(asked - built, limits.min_stops, strict=True)
        missing = ", ".join(f"{n} of at least {stops} stops" for n, stops in kinds if n)
        terminals = len(decoder.terminals)
        stops = len(self.problem.city.stops)
        pairs = terminals * (terminals - 1) // 2
        if asked.sum() > pairs:
            why = f"{terminals} terminals make only {pairs} pairs, and no two routes may share one"
            remedy = "Lower routes, or mark more terminals"
        elif decoder.min_stops[built < asked].min() > stops:
            why = f"the city has only {stops} stops"
            remedy = "Lower min_stops"
        else:
            why = "every further route met a dead end before it reached a new pair of terminals"
            remedy = "Lower routes or min_stops"
            if limits.min_cosine > -1 or limits.retreats < FREE_RETREATS:
                remedy += f", or set min_cosine=-1 and retreats={FREE_RETREATS}"
        count = f"Only {built.sum()} of {asked.sum()} routes could be built"
        yield f"{count} (missing: {missing}): {why}. {remedy}."
