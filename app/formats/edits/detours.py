"""What a reroute adds to a line and takes from it, in words."""

from collections.abc import Iterator
from typing import NamedTuple

from transitopt.formats.edits.lines import Branch
from transitopt.models.errors import counted, listed
from transitopt.models.kernels.runs import pack
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.editing.schedule import Schedule


class _RoundTrip(NamedTuple):
    """All directions of a line together. `km` is None in a city whose links have no lengths."""

    km: float | None
    minutes: float
    stops: dict[int | str, str]
    """The name of each stop, in the order of the calls."""


def on_a_reroute(schedule: Schedule, branch: Branch, rerouted: Route) -> Iterator[str]:
    """Yield sentences on the km and minutes that a reroute adds, and the stops that it drops."""
    before = _round_trip(schedule, branch.route)
    after = _round_trip(schedule, rerouted)
    changes = [f"{after.minutes - before.minutes:+z,.0f} minutes"]
    if after.km is not None and before.km is not None:
        changes.insert(0, f"{after.km - before.km:+z,.1f} km")
    dropped = [name for stop, name in before.stops.items() if stop not in after.stops]
    stops = f"{counted(len(dropped), 'stop')} ({listed(dict.fromkeys(dropped), 3)})"
    yield (
        f"The reroute changes a round trip of line {branch.name} by {' and '.join(changes)}, and "
        f"drops {stops if dropped else 'no stop'}."
    )
    if not dropped:
        yield (
            f"Line {branch.name} thus makes a detour and keeps all its calls. For a diversion, "
            "name the stop at which it leaves its path, then the new ones, and last the stop at "
            "which it rejoins."
        )


def _round_trip(schedule: Schedule, route: Route) -> _RoundTrip:
    """Measure a line by the segments that it drives, so that an old and a new path compare."""
    if schedule.model:
        pattern_builder = schedule.model.pattern_builder
        runs = pattern_builder.driven_calls_of(route)
        drives = [pattern_builder.segments.drive(run) for run in runs]
        return _RoundTrip(
            sum(drive.km for drive in drives),
            sum(float(drive.elapsed_min[-1]) for drive in drives),
            {stop: schedule.drawer.finder.names[stop] for run in runs for stop in run},
        )
    city = schedule.city
    one_way = pack(city, RouteSet(Route(run, back=()) for run in route.runs))
    return _RoundTrip(
        None if city.links.km is None else float(one_way.outward(one_way.km).sum()),
        sum(sum(segments) for (segments,) in one_way.hop_minutes()),
        {stop: city.stop_name(stop) for run in route.runs for stop in run},
    )
