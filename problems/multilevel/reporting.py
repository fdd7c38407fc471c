"""What a reported design says beyond its metrics."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from transitopt.models.errors import listed
from transitopt.models.memo import Once
from transitopt.models.multilevel.itineraries import TripFinder
from transitopt.models.multilevel.modes import FEEDER, LEVELS
from transitopt.models.vehicles import disagreements
from transitopt.problems.multilevel.operation import LevelledLines, Operation

LOOKED_UP_TRIPS = 8


def notes(operation: Operation) -> tuple[str, ...]:
    network = operation.network
    remarks = (
        _levels(network),
        _overload(operation),
        _closures(network),
        _unserved(operation),
        disagreements(network.routes, operation.vehicles.tolist()),
    )
    return (*(note for remark in remarks for note in remark), *network.levels.traffic.notes)


def details(operation: Operation) -> dict[str, Any]:
    """The six terms, each line's figures, and the best two ways for the heaviest trips."""
    network = operation.network
    riders = operation.riders
    runs = network.runs
    return {
        "cost_terms": Once(lambda: operation.terms._asdict()),
        "lines": Once(_lines, operation),
        "hop_minutes": Once(runs.hop_minutes),
        "route_boardings": runs.round_trip(riders.boarding).round(2).tolist(),
        "route_peak_load": riders.peak_load.round(2).tolist(),
        "trips": Once(_trips, network),
    }


def _lines(operation: Operation) -> list[dict[str, Any]]:
    network = operation.network
    riders = operation.riders
    runs = operation.network.runs
    costs = network.levels.line_costs(network.outlines, network.level_of)
    loads = np.split(riders.load, runs.start[1:-1])
    return [
        {
            "length_km": outline.km,
            "direct_trips": outline.trips,
            "level_cost": costs[k] if math.isfinite(costs[k]) else None,
            "per_hour": float(riders.per_hour[k]),
            "needed_per_hour": float(operation.needed_per_hour[k]),
            "loads": [loads[run][1:].round(3).tolist() for run in np.flatnonzero(runs.route == k)],
        }
        for k, outline in enumerate(network.outlines)
    ]


def _trips(network: LevelledLines) -> list[dict[str, Any]]:
    city = network.levels.city
    finder = TripFinder(city, network.runs, network.limits.transfer_min)
    pairs = np.triu(city.trips + city.trips.T).ravel()
    wanted = np.flatnonzero(pairs)
    rows = []
    for pair in wanted[np.argsort(-pairs[wanted], kind="stable")[:LOOKED_UP_TRIPS]].tolist():
        origin, destination = (city.stops[stop] for stop in divmod(pair, len(city.stops)))
        ways = [{"stops": str(w), "minutes": w.minutes} for w in finder.best(origin, destination)]
        rows.append({"from": origin, "to": destination, "trips": float(pairs[pair]), "ways": ways})
    return rows


def _levels(network: LevelledLines) -> Iterator[str]:
    present = {network.level_of[k] for k in network.ours}
    for level, name in enumerate(LEVELS):
        if level not in present:
            yield f"There is no {name} line: {_why_empty(network, level)}."
    least = network.limits.min_trips[FEEDER]
    feeders = [k for k in network.ours if network.level_of[k] == FEEDER]
    if quiet := [k for k in feeders if network.outlines[k].trips < least]:
        yield (
            f"These feeder lines serve fewer than {least:,g} trips directly (min_trips): "
            f"{_names(network, quiet)}."
        )


def _why_empty(network: LevelledLines, level: int) -> str:
    levels = network.levels
    limits = network.limits
    if not levels.has_roads[level]:
        if level == FEEDER:
            return f"no road is eligible, with walk_m under {2 * limits.service_radius_m:g}"
        return (
            f"no road is eligible, with {limits.min_lanes:g} lanes each way (min_lanes) "
            f"and a safety score of {limits.min_safety:g} (min_safety)"
        )
    if not levels.quotas[level]:
        return f"{LEVELS[level]}_routes is 0"
    if len(network.ours) < len(LEVELS) and any(levels.suits(o, level) for o in network.outlines):
        return "there are too few lines for three levels"
    return (
        f"no line was found on its roads, {limits.min_km:g} to {limits.max_km:g} km long, with "
        f"demand above its threshold of {limits.min_trips[level]:,g} trips (min_trips)"
    )


def _overload(operation: Operation) -> Iterator[str]:
    if not (lacking := operation.lacking_per_hour):
        return
    highest = operation.limits.max_per_hour or math.inf
    needed = operation.needed_per_hour
    causes = {
        f"The frequency limit of {highest:g} an hour (max_per_hour)": lambda k: needed[k] > highest,
        "The given headways": lambda k: needed[k] <= highest,
    }
    for cause, applies in causes.items():
        if lines := [k for k in lacking if applies(k)]:
            yield (
                f"{cause} cannot carry the demand on these lines, which need up to "
                f"{needed[lines].max():.1f} an hour: {_names(operation.network, lines)}."
            )


def _closures(network: LevelledLines) -> Iterator[str]:
    levels = network.levels
    stops = levels.city.stops
    links = levels.city.links
    one_way_round = (links.tail < links.head) | (links.reverse < 0)
    kinds = {
        "are closed": ~levels.safe & ~levels.reopened,
        "have no way around, and are open to feeders only": levels.reopened,
    }
    for fate, chosen in kinds.items():
        ends = zip(*(end[chosen & one_way_round] for end in (links.tail, links.head)), strict=True)
        if names := [f"{stops[tail]}-{stops[head]}" for tail, head in ends]:
            least = network.limits.min_safety
            yield f"These links, with a safety score under {least:g}, {fate}: {listed(names)}."


def _unserved(operation: Operation) -> Iterator[str]:
    if operation.unserved_min:
        yield (
            f"{operation.shares[-1]:.3g}% of trips have no path within two transfers; each counts "
            f"as {operation.limits.unserved_min:g} minutes (unserved_min)."
        )


def _names(network: LevelledLines, positions: list[int]) -> str:
    return listed(network.routes[k].name or k + 1 for k in positions)
