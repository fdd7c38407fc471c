"""The zones or stops that a table of trips refers to."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from transitopt.formats.ids import find_ids, is_damaged, unknown_id
from transitopt.formats.tables import TOTAL
from transitopt.models.arrays import Floats, Ints
from transitopt.models.errors import InputError, listed


class Demand(NamedTuple):
    trips: Floats
    """From each place (row) to each place (column)."""
    beyond: float = 0.0
    """The trips that start or end at other places."""
    outsiders: Sequence[str] = ()
    by_period: Mapping[str, Floats] = MappingProxyType({})
    """The trips an hour in each period for which they are given, by its name."""


@dataclass(frozen=True)
class Places:
    ids: Sequence[str]
    kind: str
    home: str
    open: bool = False
    """Whether the table may cover a wider region."""

    def find(self, labels: Sequence[str], error: Callable[[int, str], InputError]) -> Ints:
        """Each label's position, or -1 for a place beyond. `error` is told a label's number."""
        found = find_ids(labels, self.ids)
        if (found >= 0).all():
            return found
        if self.open and (found < 0).all():
            raise error(
                0,
                f"none of its ids ({listed(labels, 3)}) is in {self.home} ({listed(self.ids, 3)}); "
                "name the zones' ids with --column id=NAME",
            )
        folded = {id_.casefold() for id_ in self.ids}
        for number in np.flatnonzero(found < 0).tolist():
            label = labels[number]
            if not self.open or is_damaged(label, folded) or TOTAL.fullmatch(label):
                raise error(number, unknown_id(label, self.ids, self.kind, self.home))
        return found
