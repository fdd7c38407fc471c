"""The stop network: stops, links in both directions, terminals, and today's lines on them."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from transitopt.cities.account import Account
from transitopt.cities.options import CityOptions
from transitopt.cities.roads.graph import Drive
from transitopt.cities.roads.osm import Extract
from transitopt.cities.roads.rules import GROUPS
from transitopt.cities.stop_network.calibration import calibrate, held_out_minutes
from transitopt.cities.stop_network.feed_links import APART, feed_links, main_part
from transitopt.cities.stop_network.road_links import Pair, road_links
from transitopt.cities.stop_network.sites import (
    Sites,
    account_for_sites,
    sites_of_feed,
    sites_on_roads,
    stations,
    with_road_sites,
)
from transitopt.cities.stop_network.todays_lines import (
    PlacedLine,
    account_for_lines,
    lay,
    segments_of,
)
from transitopt.formats.gtfs import Timetable
from transitopt.formats.gtfs.lines import Line
from transitopt.models.arrays import Flags, Floats
from transitopt.models.errors import InputError, counted
from transitopt.models.geo import simplified
from transitopt.models.links import Links
from transitopt.models.routes import RouteSet

SHORTEST_MINUTES = 0.01


class StopNetwork(NamedTuple):
    sites: Sites
    links: Links
    lines: tuple[Line, ...]
    terminals: Flags
    stations: Flags

    @property
    def for_demand(self) -> Flags:
        """The stops to which demand attaches: those with service, if any bus runs."""
        called = [stop for line in self.lines for p in line.patterns for stop in p.stops]
        no_buses = all(line.mode for line in self.lines)
        return np.isin(np.arange(len(self.sites.ids)), called) | no_buses

    @property
    def routes(self) -> RouteSet:
        """Today's lines, by the ids of their stops."""
        return RouteSet(line.as_route(self.sites.ids) for line in self.lines)

    def with_lines_of(self, timetable: Timetable) -> "StopNetwork":
        """Return the same stops and links, with the lines of some of the same feeds' hours."""
        return self._replace(lines=tuple(kept.line for kept in lay(timetable, self.sites).values()))


def build_network(
    extract: Extract | None,
    timetable: Timetable | None,
    zones: Floats | None,
    options: CityOptions,
    account: Account,
    progress: Callable[[str], None],
) -> StopNetwork:
    progress("merging stops")
    sites = _sites(extract, timetable, zones, options)
    laid = lay(timetable, sites) if timetable else {}
    lines = tuple(kept.line for kept in laid.values())
    if len(sites.ids) < 2 or not (extract or lines):
        raise InputError(
            f"merging within {sites.radius_km * 1000:,.0f} m leaves no two stops to link; "
            "lower --merge-m, or raise --stops"
        )
    account_for_sites(sites, timetable, account)
    if timetable:
        account_for_lines(timetable, laid, sites, account)
    progress(f"linking {len(sites.ids):,} stops")
    buses = [kept for kept in laid.values() if kept.line.mode is None]
    segments = segments_of([kept.line for kept in buses] if extract else _linking(lines))
    if extract:
        links = _calibrated(road_links(extract.roads, sites, segments), buses, account)
    else:
        found = feed_links(sites, segments)
        km, minutes, polylines = zip(*found.values(), strict=True)
        links = _links(list(found), np.array(minutes), km, polylines, {})
        account.tell("Running times", "Each link takes the mean time of the lines that use it.")
    _account_for_times(links, buses, account)
    metro = sites.holding(stations(timetable)) if timetable else np.zeros(len(sites.ids), bool)
    terminals = _terminals(sites, links, [kept.line for kept in buses], metro)
    pairs = len(links) // 2
    used = len(segments.keys() | {ends[::-1] for ends in segments}) // 2
    others = "along other roads" if extract else "by straight joins"
    kinds = {"as today's lines run": used, others: pairs - used}
    account.tell(
        "Links",
        f"Linked {counted(pairs, 'pair')} of stops both ways: "
        f"{' and '.join(f'{count:,} {kind}' for kind, count in kinds.items() if count)}.",
        f"Marked {counted(terminals.sum(), 'terminal')}.",
    )
    return StopNetwork(sites, links, lines, terminals, metro)


def _sites(
    extract: Extract | None, timetable: Timetable | None, zones: Floats | None, options: CityOptions
) -> Sites:
    if timetable is None:
        assert extract is not None
        return sites_on_roads(extract.roads, zones, options)
    sites = sites_of_feed(timetable, extract, options)
    lines = [kept.line for kept in lay(timetable, sites).values()]
    if extract is None:
        return sites.only(main_part(sites, segments_of(_linking(lines))), APART)
    if all(line.mode for line in timetable.lines):
        return with_road_sites(sites, sites_on_roads(extract.roads, zones, options))
    return sites


def _linking(lines: Sequence[Line]) -> Sequence[Line]:
    """The lines whose segments become links: the buses, if there are any."""
    return [line for line in lines if line.mode is None] or lines


def _calibrated(drives: Mapping[Pair, Drive], buses: list[PlacedLine], account: Account) -> Links:
    terms = {ends: np.r_[drive.group_minutes, 1] for ends, drive in drives.items()}
    patterns = [(n, pattern) for n, kept in enumerate(buses) for pattern in kept.line.patterns]
    timed = [(n, pattern) for n, pattern in patterns if pattern.minutes[-1] > 0]
    runs = np.array([sum(terms[ends] for ends in pairwise(p.stops.tolist())) for _, p in timed])
    feed_minutes = np.array([pattern.minutes[-1] for _, pattern in timed])
    per_hour = np.array([pattern.per_hour for _, pattern in timed])
    weights = calibrate(runs, feed_minutes, per_hour)
    factors = ", ".join(f"{w:.2f} on {group}" for w, group in zip(weights, GROUPS, strict=False))
    scaled, basis = (f"times {factors}, ", "fitted to the feed") if timed else ("", "assumed")
    account.tell(
        "Running times",
        f"A link takes its time at the speeds of its road classes, {scaled}plus "
        f"{weights[-1]:.2f} minutes for the stop. These figures are {basis}.",
    )
    if len(buses) > 1 and timed:
        minutes = held_out_minutes(
            runs, feed_minutes, np.array([line for line, _ in timed]), per_hour
        )
        error = np.median(np.abs(minutes / feed_minutes - 1))
        text = f"On lines left out of the fit, the median error is {error:.1%}."
        account.tell("Running times", text)
    polylines, km, _, lanes, main_street = zip(*drives.values(), strict=True)
    attributes = {"lanes": np.round(lanes, 1), "main_street": np.round(main_street, 2)}
    return _links(list(drives), np.array(list(terms.values())) @ weights, km, polylines, attributes)


def _links(
    ends: list[Pair],
    minutes: Floats,
    km: Sequence[float],
    polylines: Sequence[Floats],
    attributes: Mapping[str, Floats],
) -> Links:
    tail, head = np.array(ends).T
    shapes = tuple(simplified(polyline).round(6) for polyline in polylines)
    minutes = minutes.round(2).clip(SHORTEST_MINUTES)
    return Links(tail, head, minutes, np.round(km, 3).clip(0.001), attributes, shapes)


def _account_for_times(links: Links, buses: list[PlacedLine], account: Account) -> None:
    for line, share_kept in buses:
        for direction, pattern in zip(("out", "back"), line.patterns, strict=False):
            used = [links.index[ends] for ends in pairwise(pattern.stops.tolist())]
            feed = float(pattern.minutes[-1])
            model = float(links.minutes[used].sum())
            account.timings.append(
                {
                    "line": line.name,
                    "direction": direction,
                    "kept_percent": round(100 * share_kept),
                    "feed_km": round(pattern.km[-1], 2),
                    "modelled_km": round(links.length_km[used].sum(), 2),
                    "feed_minutes": round(feed, 1),
                    "modelled_minutes": round(model, 1),
                    "error_percent": round(100 * (model / feed - 1), 1) if feed else None,
                }
            )
    errors = [abs(e) for row in account.timings if (e := row["error_percent"]) is not None]
    if errors:
        account.tell(
            "Running times",
            f"Over {counted(len(errors), 'run')}, modelled times differ from the feed's by a "
            f"median of {np.median(errors):.1f}%, and nine in ten by at most "
            f"{np.percentile(errors, 90):.1f}%.",
        )


def _terminals(sites: Sites, links: Links, buses: list[Line], stations: Flags) -> Flags:
    """Today's ends, the far ends of loops, stations, and a stop in each dead end of the network,
    which no line could serve otherwise. Without buses to go by, every stop."""
    if not buses:
        return np.ones(len(sites.ids), bool)
    xy = sites.xy
    terminals = stations.copy()

    def farthest(stops: Sequence[int], origin: int) -> int:
        return stops[int(np.hypot(*(xy[stops] - xy[origin]).T).argmax())]

    for line in buses:
        for stops in (pattern.stops.tolist() for pattern in line.patterns):
            terminals[[stops[0], stops[-1]]] = True
            terminals[farthest(stops, stops[0])] |= len(line.patterns) == 1
    graph = nx.Graph(list(links.index))
    gates = set(nx.articulation_points(graph))
    for block in nx.biconnected_components(graph):
        inner = sorted(block - gates)
        if len(block & gates) == 1 and not terminals[inner].any():
            terminals[farthest(inner, min(block & gates))] = True
    return terminals
