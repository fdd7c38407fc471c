"""Today's lines on the merged stops, cut where they leave the area."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from transitopt.cities.account import Account
from transitopt.cities.stop_network.sites import Sites
from transitopt.formats.gtfs import Timetable
from transitopt.formats.gtfs.lines import Line, lines_of, named_apart
from transitopt.formats.gtfs.patterns import Pattern
from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.errors import counted, listed

LONGEST_GAP_KM = 2.0
"""A bus line that passes dropped stops for no longer than this stays in one piece."""


class PlacedLine(NamedTuple):
    line: Line
    """Its patterns call at positions in `Sites`."""
    share_kept: float
    """Of the line's length, from 0 to 1."""


class Segment(NamedTuple):
    km: float
    minutes: float
    polyline: Floats


def lay(timetable: Timetable, sites: Sites) -> dict[str, PlacedLine]:
    """The lines that still join two stops, by name. No stop that a line calls at is lost."""
    off_km = np.hypot(*(sites.plane.to_km(timetable.lonlat) - sites.xy[sites.of_feed]).T)
    routes: dict[tuple[str, str], list[Line]] = defaultdict(list)
    for line in timetable.lines:
        routes[line.feed, line.route_id].append(line)
    stretches = {
        key: [
            (p, calls) for line in lines for p in line.patterns for calls in _inside(line, p, sites)
        ]
        for key, lines in routes.items()
    }
    every = [pair for pairs in stretches.values() for pair in pairs]
    visited = (sites.of_feed[p.stops[visit[0]]] for p, c in every for visit in _visits(p, c, sites))
    elsewhere = np.isin(np.arange(len(sites.ids)), list(visited))
    laid = []
    for key, lines in routes.items():
        runs = (
            _on_sites(p, _visits(p, c, sites, elsewhere), sites, off_km) for p, c in stretches[key]
        )
        patterns = [run for run in runs if len(run.stops) > 1]
        given = [pattern for line in lines for pattern in line.patterns]
        kept, whole = (sum(p.km[-1] * p.per_hour for p in some) for some in (patterns, given))
        share = kept / whole if whole else 1
        laid += [PlacedLine(line, share) for line in lines_of(lines[0], patterns, sites.lonlat)]
    named = zip(named_apart([kept.line for kept in laid]), laid, strict=True)
    return {line.name: kept._replace(line=line) for line, kept in named}


def segments_of(lines: Sequence[Line]) -> dict[tuple[int, int], Segment]:
    """How buses get from one stop to the next: their mean minutes, and the median polyline."""
    found: dict[tuple[int, int], list[tuple[Segment, float]]] = defaultdict(list)
    for pattern in (pattern for line in lines for pattern in line.patterns):
        segments = map(Segment, np.diff(pattern.km), np.diff(pattern.minutes), pattern.polylines)
        for ends, segment in zip(pairwise(pattern.stops.tolist()), segments, strict=True):
            found[ends].append((segment, pattern.per_hour))
    return {
        ends: sorted((segment for segment, _ in segments), key=lambda segment: segment.km)[
            (len(segments) - 1) // 2
        ]._replace(
            minutes=sum(segment.minutes * rate for segment, rate in segments)
            / sum(rate for _, rate in segments)
        )
        for ends, segments in found.items()
    }


def is_whole(laid: PlacedLine) -> bool:
    return laid.share_kept > 0.995


def account_for_lines(
    timetable: Timetable, laid: dict[str, PlacedLine], sites: Sites, account: Account
) -> None:
    routes = {(kept.line.feed, kept.line.route_id): kept for kept in laid.values()}
    gone = [line for line in timetable.lines if (line.feed, line.route_id) not in routes]
    cut = [kept for kept in routes.values() if not is_whole(kept)]
    for name, kept in laid.items():
        detail = "" if is_whole(kept) else f"{kept.share_kept:.0%} of its length kept"
        account.record("line", name, "cut" if detail else "kept", detail)
    fixed = sum(kept.line.mode is not None for kept in routes.values())
    others = f" and {counted(fixed, 'fixed line')}, such as rail" if fixed else ""
    account.tell("Lines", f"Kept {counted(len(routes) - fixed, 'bus line')}{others}.")
    if len(laid) > len(routes):
        text = f"Their branches, short turns and extra trips one way make {len(laid):,} in all."
        account.tell("Lines", text)
    present = {kept.line.feed for kept in laid.values()}
    for feed in sorted({line.feed for line in timetable.lines} - present):
        text = f"{feed} misses the area: none of its lines has two stops in the network."
        account.warnings.append(text)
    touching = [
        g for g in gone if g.mode and any((sites.of_feed[p.stops] >= 0).any() for p in g.patterns)
    ]
    if names := listed(dict.fromkeys(g.route_name for g in touching if g.feed in present)):
        text = f"Fixed lines with only one station in the network are left out: {names}."
        account.warnings.append(f"{text} A wider extract may keep them.")
    if cut:
        share = np.mean([kept.share_kept for kept in cut])
        text = f"Cut {len(cut):,} at the edge, keeping {share:.0%} of the length on average."
        account.tell("Lines", text)
    for dropped, why in (
        (
            list(dict.fromkeys(line.route_name for line in gone)),
            "fewer than two stops in the network",
        ),
        (timetable.idle, "no departure in the window"),
    ):
        for name in dropped:
            account.record("line", name, "dropped", why)
        if dropped:
            account.tell("Lines", f"Dropped {len(dropped):,} for {why}: {listed(dropped)}.")


def _inside(line: Line, pattern: Pattern, sites: Sites) -> list[Ints]:
    """The calls of each stretch inside the area."""
    calls = np.flatnonzero(sites.of_feed[pattern.stops] >= 0)
    leaves = (np.diff(calls) > 1) & (np.diff(pattern.km[calls]) > LONGEST_GAP_KM)
    stretches = np.split(calls, np.flatnonzero(leaves & (line.mode is None)) + 1)
    return [stretch for stretch in stretches if len(stretch) > 1]


def _on_sites(pattern: Pattern, visits: list[list[int]], sites: Sites, off_km: Floats) -> Pattern:
    chosen = [min(visit, key=lambda call: off_km[pattern.stops[call]]) for visit in visits]
    if len(chosen) > 1:
        chosen[0], chosen[-1] = visits[0][0], visits[-1][-1]
    polylines = [np.vstack(pattern.polylines[first:last]) for first, last in pairwise(chosen)]
    minutes, km = (along[chosen] - along[chosen[0]] for along in (pattern.minutes, pattern.km))
    stops = sites.of_feed[pattern.stops[chosen]]
    ends = pattern.between(visits[0][0], visits[-1][-1])
    return ends._replace(stops=stops, minutes=minutes, km=km, polylines=polylines)


def _visits(
    pattern: Pattern, calls: Ints, sites: Sites, may_skip: Flags | None = None
) -> list[list[int]]:
    """Runs of calls at one stop. A line along the border of two stops would flit between them,
    so a short return counts as not having left, where the other stop has service all the same."""
    site = sites.of_feed[pattern.stops]
    km = pattern.km
    visits: list[list[int]] = []
    for stop, group in groupby(calls.tolist(), site.__getitem__):
        visit = list(group)
        returns = len(visits) > 2 and site[visits[-2][0]] == stop
        returns = returns and (may_skip is None or may_skip[site[visits[-1][0]]])
        if returns and km[visit[0]] - km[visits[-2][-1]] < 4 * sites.radius_km:
            visits.pop()
            visits[-1] += visit
        else:
            visits.append(visit)
    return visits
