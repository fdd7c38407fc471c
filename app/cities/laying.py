"""Today's lines on the merged stops, cut where they leave the area."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from transitopt.cities.account import Account
from transitopt.cities.sites import Sites
from transitopt.formats.gtfs import Timetable
from transitopt.formats.gtfs.lines import Line, Pattern
from transitopt.models.arrays import Floats, Ints
from transitopt.models.errors import counted, listed

LONGEST_GAP_KM = 2.0
"""A bus line that passes dropped stops for no longer than this stays in one piece."""


class Laid(NamedTuple):
    line: Line
    """Its patterns call at positions in `Sites`."""
    share_kept: float
    """Of the line's length, from 0 to 1."""


class Hop(NamedTuple):
    km: float
    minutes: float
    course: Floats


def lay(timetable: Timetable, sites: Sites) -> dict[str, Laid]:
    """The lines that still join two stops, by name."""
    off_km = np.hypot(*(sites.plane.to_km(timetable.lonlat) - sites.xy[sites.of_feed]).T)
    laid = {}
    for line in timetable.lines:
        runs = (
            _on_sites(pattern, calls, sites, off_km)
            for pattern in line.patterns
            for calls in _kept_calls(line, pattern, sites.of_feed[pattern.stops] >= 0)
        )
        if patterns := tuple(run for run in runs if len(run.stops) > 1):
            kept, whole = (sum(p.km[-1] for p in some) for some in (patterns, line.patterns))
            laid[line.name] = Laid(line._replace(patterns=patterns), kept / whole if whole else 1)
    return laid


def hops_of(lines: Sequence[Line]) -> dict[tuple[int, int], Hop]:
    """How lines get from one stop to the next: their mean minutes, and the median course."""
    found: dict[tuple[int, int], list[Hop]] = defaultdict(list)
    for pattern in (pattern for line in lines for pattern in line.patterns):
        hops = map(Hop, np.diff(pattern.km), np.diff(pattern.minutes), pattern.courses)
        for ends, hop in zip(pairwise(pattern.stops.tolist()), hops, strict=True):
            found[ends].append(hop)
    return {
        ends: sorted(hops, key=lambda hop: hop.km)[(len(hops) - 1) // 2]._replace(
            minutes=sum(hop.minutes for hop in hops) / len(hops)
        )
        for ends, hops in found.items()
    }


def is_whole(laid: Laid) -> bool:
    return laid.share_kept > 0.995


def account_for_lines(timetable: Timetable, laid: dict[str, Laid], account: Account) -> None:
    gone = [line.name for line in timetable.lines if line.name not in laid]
    cut = [kept for kept in laid.values() if not is_whole(kept)]
    for name, kept in laid.items():
        detail = "" if is_whole(kept) else f"{kept.share_kept:.0%} of its length kept"
        account.record("line", name, "cut" if detail else "kept", detail)
    fixed = sum(kept.line.mode is not None for kept in laid.values())
    others = f" and {counted(fixed, 'fixed line')}, such as rail" if fixed else ""
    account.tell("Lines", f"Kept {counted(len(laid) - fixed, 'bus line')}{others}.")
    present = {kept.line.feed for kept in laid.values()}
    for feed in sorted({line.feed for line in timetable.lines} - present):
        text = f"{feed} misses the area: none of its lines has two stops in the network."
        account.warnings.append(text)
    if cut:
        share = np.mean([kept.share_kept for kept in cut])
        text = f"Cut {len(cut):,} at the edge, keeping {share:.0%} of the length on average."
        account.tell("Lines", text)
    for names, why in (
        (gone, "fewer than two stops in the network"),
        (timetable.idle, "no departure in the window"),
    ):
        for name in names:
            account.record("line", name, "dropped", why)
        if names:
            account.tell("Lines", f"Dropped {len(names):,} for {why}: {listed(names)}.")


def _kept_calls(line: Line, pattern: Pattern, inside: np.ndarray) -> list[Ints]:
    """The longest stretch inside the area or, of a loop that leaves it, the way out and back."""
    calls = np.flatnonzero(inside)
    if not len(calls):
        return []
    leaves = (np.diff(calls) > 1) & (np.diff(pattern.km[calls]) > LONGEST_GAP_KM)
    stretches = np.split(calls, np.flatnonzero(leaves & (line.mode is None)) + 1)
    ranked = sorted(stretches, key=lambda calls: pattern.km[calls[0]] - pattern.km[calls[-1]])
    return sorted(ranked[: 2 if len(line.patterns) == 1 else 1], key=lambda calls: calls[0])


def _on_sites(pattern: Pattern, calls: Ints, sites: Sites, off_km: Floats) -> Pattern:
    site = sites.of_feed[pattern.stops]
    visits = _visits(calls, site, pattern.km, sites.radius_km)
    chosen = [min(visit, key=lambda call: off_km[pattern.stops[call]]) for visit in visits]
    if len(chosen) > 1:
        chosen[0], chosen[-1] = calls[0], calls[-1]
    courses = [np.vstack(pattern.courses[first:last]) for first, last in pairwise(chosen)]
    minutes, km = (along[chosen] - along[chosen[0]] for along in (pattern.minutes, pattern.km))
    return Pattern(site[chosen], minutes, km, courses)


def _visits(calls: Ints, site: Ints, km: Floats, radius_km: float) -> list[list[int]]:
    """Runs of calls at one stop. A line along the border of two stops would flit between them,
    so a short return counts as not having left."""
    visits: list[list[int]] = []
    for stop, group in groupby(calls.tolist(), site.__getitem__):
        visit = list(group)
        returns = len(visits) > 2 and site[visits[-2][0]] == stop
        if returns and km[visit[0]] - km[visits[-2][-1]] < 4 * radius_km:
            visits.pop()
            visits[-1] += visit
        else:
            visits.append(visit)
    return visits
