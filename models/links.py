"""The directed links between a city's stops."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from transitopt.models.arrays import Floats, Ints, frozen
from transitopt.models.errors import InputError

ASSUMED_SPEED_KMH = 20.0


@dataclass(frozen=True, eq=False)
class Links:
    """The directed links of a city. Each array has one entry for each link.

    Raises
    ------
    InputError
        If the arrays differ in length.
    """

    tail: Ints
    """The position in ``city.stops`` of the stop at which it starts."""
    head: Ints
    """The position of the stop at which it ends."""
    minutes: Floats
    """Its running time, in minutes."""
    km: Floats | None = None
    """Its length in km, if the city has lengths."""
    attributes: Mapping[str, Floats] = field(default_factory=dict)
    """Further numeric columns, such as `lanes`, with NaN where a link has no value."""
    shapes: tuple[Floats, ...] | None = None
    """Each link's polyline along the streets, as rows of longitude and latitude."""

    def __post_init__(self) -> None:
        kinds = {"tail": np.int32, "head": np.int32, "minutes": np.float64, "km": np.float64}
        for name, kind in kinds.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, frozen(getattr(self, name), kind))
        columns = {name: frozen(values, np.float64) for name, values in self.attributes.items()}
        object.__setattr__(self, "attributes", columns)
        others = (self.head, self.minutes, self.km, self.shapes, *columns.values())
        if any(values is not None and len(values) != len(self.tail) for values in others):
            raise InputError(
                f"every column of the links needs {len(self.tail)} entries, one a link"
            )

    def __len__(self) -> int:
        return len(self.tail)

    @cached_property
    def index(self) -> dict[tuple[int, int], int]:
        """The position of each link, by the pair of its `tail` and its `head`."""
        pairs = zip(self.tail.tolist(), self.head.tolist(), strict=True)
        return {pair: position for position, pair in enumerate(pairs)}

    @cached_property
    def reverse(self) -> Ints:
        """The position of each link's opposite, or -1 for a one-way link."""
        pairs = zip(self.head.tolist(), self.tail.tolist(), strict=True)
        return frozen([self.index.get(pair, -1) for pair in pairs], np.int32)

    @cached_property
    def length_km(self) -> Floats:
        """The given lengths or, where the city has none, the minutes driven at 20 km/h."""
        if self.km is not None:
            return self.km
        return frozen(self.minutes * ASSUMED_SPEED_KMH / 60, np.float64)
