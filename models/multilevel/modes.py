"""The three levels of a network and their modes (Wang, Ye and Wang 2020, Table 1)."""

from typing import Literal, NamedTuple

LEVELS = ("skeleton", "arterial", "feeder")
SKELETON, ARTERIAL, FEEDER = range(3)

CitySize = Literal["medium", "metropolis", "megalopolis"]
ModeName = Literal["subway", "light-rail", "trolleybus", "brt", "bus", "community-bus"]


class Mode(NamedTuple):
    """A kind of vehicle. The paper names the modes only: these figures are typical values."""

    speed_kmh: float
    """Its speed where an ordinary bus makes 20 km/h."""
    rated_load: float
    own_way: bool = False
    """Whether it runs apart from other traffic."""


MODES: dict[ModeName, Mode] = {
    "subway": Mode(35, 1200, own_way=True),
    "light-rail": Mode(28, 300, own_way=True),
    "trolleybus": Mode(20, 80),
    "brt": Mode(25, 100, own_way=True),
    "bus": Mode(20, 50),
    "community-bus": Mode(18, 25),
}

MODES_BY_SIZE: dict[CitySize, tuple[tuple[ModeName, ModeName], ...]] = {
    "megalopolis": (("subway", "light-rail"), ("brt", "trolleybus"), ("bus", "community-bus")),
    "metropolis": (("light-rail", "trolleybus"), ("brt", "trolleybus"), ("bus", "community-bus")),
    "medium": (("brt", "trolleybus"), ("bus", "brt"), ("community-bus", "bus")),
}
"""For each level, the two modes that suit a city of that size, the default first."""
