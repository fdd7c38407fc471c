"""What routes are called where two agencies each have a line of one name."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from transitopt.formats.gtfs.feed import Feed
from transitopt.formats.gtfs.lines import Line
from transitopt.formats.gtfs.trips import Trip

RouteKey = tuple[str, str]
"""The name of a route's feed, and its id there."""


class _Operator(NamedTuple):
    """An agency of one feed. Each field is one way to call it, from the best."""

    name: str
    feed: str
    agency_id: str
    both: str


def numbered(
    feeds: Sequence[Feed], lines: Sequence[Line], trips: Sequence[Trip]
) -> tuple[list[Line], list[Trip]]:
    """Return lines and trips with a `number`: their route's name, or one like "1 [Vale]"."""
    line_routes = [(line.feed, line.route_id) for line in lines]
    trip_routes = [(feeds[trip.feed].archive.name, trip.route_id) for trip in trips]
    number = _numbers(feeds, {*line_routes, *trip_routes})
    return (
        [line._replace(number=number[key]) for line, key in zip(lines, line_routes, strict=True)],
        [trip._replace(number=number[key]) for trip, key in zip(trips, trip_routes, strict=True)],
    )


def _numbers(feeds: Sequence[Feed], running: Collection[RouteKey]) -> dict[RouteKey, str]:
    """The number of each running route.

    Routes of one agency and one name stay one, as its variants or seasons. So do a bus and a train
    in two feeds of one agency, which their modes tell apart.
    """
    namesakes: dict[str, dict[RouteKey, _Operator]] = defaultdict(dict)
    modes: dict[RouteKey, str | None] = {}
    for feed in feeds:
        source = feed.archive.name
        agencies = feed.carried.agencies.to_dict("records")
        for route, route_id in enumerate(feed.route_ids):
            if (key := (source, route_id)) in running:
                agency = agencies[feed.route_agency[route]]
                id_ = agency["agency_id"]
                operator = _Operator(agency["agency_name"], source, id_, f"{source} {id_}")
                namesakes[feed.route_names[route]][key] = operator
                modes[key] = feed.route_modes[route]
    numbers = {}
    for name, routes in namesakes.items():
        labels = _labels(set(routes.values()))
        is_one_agency = len({operator.name for operator in labels}) == 1
        kinds = {(operator, modes[key]) for key, operator in routes.items()}
        differ_in_mode = len(kinds) == len({mode for _, mode in kinds})
        is_plain = len(labels) == 1 or (is_one_agency and differ_in_mode)
        for key, operator in routes.items():
            numbers[key] = name if is_plain else f"{name} [{labels[operator]}]"
    return numbers


def _labels(operators: set[_Operator]) -> dict[_Operator, str]:
    """The best way to call some operators that tells them all apart."""
    for ways in zip(*operators, strict=True):
        # Commas part the lines that a user lists.
        labels = [" ".join(way.replace(",", " ").split()) for way in ways]
        if all(labels) and len(set(labels)) == len(operators):
            break
    return dict(zip(operators, labels, strict=True))
