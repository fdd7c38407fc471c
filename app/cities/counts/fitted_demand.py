"""A city's demand fitted to counted boardings, and how well that does on counts that it lacked.

1. The prior is the matrix that the city would have without counts, scaled to their total.
2. Zones that are too large to tell stops apart are split, with a part at each counted stop.
3. Trips are assigned to today's lines by optimal strategies, on the merged stops.
4. With counts at 40 merged stops or more, each zone's trips are scaled by how far the prior misses
   the counts within about 500 m. That gives a campus or a centre its own trips.
5. The matrix is the one nearest to that prior, by entropy (Van Zuylen and Willumsen 1980), that
   comes near the counts. A pair of zones without trips keeps none.
6. A trial fit lacks a fifth of the stops or routes, and the account says how well it predicts them.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import spearmanr

from transitopt.cities.account import Account
from transitopt.cities.counts.count_fitter import CountFitter
from transitopt.cities.counts.counting import Counting
from transitopt.cities.counts.finer_zones import parts_for, split
from transitopt.cities.counts.fitted_weights import fitted_weights
from transitopt.cities.counts.reading import Counts
from transitopt.cities.demand.trips import summing_to
from transitopt.cities.stop_network.network import StopNetwork
from transitopt.formats.gtfs import Timetable
from transitopt.models.arrays import Flags, Floats
from transitopt.models.city import City
from transitopt.models.errors import InputError, counted, listed
from transitopt.models.service.fit_quality import in_words
from transitopt.models.service.weights import UNWEIGHTED

WITHHELD_SHARE = 0.2
FEWEST_WITHHELD = 3


def fit_to_counts(
    city: City,
    given: Counts,
    timetable: Timetable,
    network: StopNetwork,
    account: Account,
) -> City:
    """Return the city with trips that reproduce the counts, and with how well they do as `fit`."""
    name = given.file
    counts = given.table
    counting = Counting.of(given, timetable, network)
    matched = (counting.counts.fault == "").to_numpy()
    values = counts["count"].to_numpy()
    _account_for_matching(counting.counts, name, account)
    city = _with_finer_zones(city, counting, network, account)
    fitter_for = partial(CountFitter, city, counting, timetable)
    withheld = _withheld(counts, matched)
    chosen = fitted_weights(fitter_for, counting, matched & ~withheld)
    weights = chosen or UNWEIGHTED
    fitter = fitter_for(weights)
    if not fitter.prior(matched).any():
        raise InputError(
            f"{name}: no trip between the zones would board where it counts; give finer "
            "--zones, or leave them out"
        )
    trips = fitter.fitted(matched)
    modelled = fitter.modelled(trips, matched)
    boarding = (counts.kind == "boardings").to_numpy()
    quality = {"file": name, "matched": int(matched.sum()), "unmatched": int((~matched).sum())}
    quality |= {"weights": weights._asdict(), "weights_are_fitted": chosen is not None}
    quality["used"] = _agreement(values, modelled, matched & boarding)
    known = matched & ~withheld
    tested = withheld & boarding
    if tested.sum() >= FEWEST_WITHHELD and values[known].any() and fitter.prior(known).any():
        quality |= _trial(fitter, counting, known, tested)
        if chosen:
            plain = _trial(fitter_for(UNWEIGHTED), counting, known, tested)
            quality["unweighted"] = plain["withheld"]
    rows = counting.counts.assign(
        count=values.round(3),
        modelled=modelled.round(3),
        withheld=withheld & ("withheld" in quality),
    )
    account.counts += rows.rename(columns={"count": "counted"}).to_dict("records")
    note = f"Demand is fitted to the boardings in {name}: where trips go is inferred, not observed."
    total = float(trips.sum())
    account.tell(
        "Counts", note, f"It has {total:,.0f} trips an hour, walks included.", *in_words(quality)
    )
    zones = replace(city.zones, demand=summing_to(total, trips))  # type: ignore[type-var]
    assert zones
    notes = [n.replace("Demand is modelled, not observed:", "Its prior is") for n in city.notes]
    demand = zones.demand_at(network.sites.xy, network.for_demand)
    return replace(city, zones=zones, demand=demand, notes=(note, *notes), fit=quality)


def _trial(fitter: CountFitter, counting: Counting, known: Flags, tested: Flags) -> dict[str, Any]:
    """How well a fit to the `known` counts predicts the `tested` ones."""
    counts = counting.counts
    values = counts["count"].to_numpy()
    guessed = fitter.modelled(fitter.fitted(known), known)
    quality = {
        "withheld": _agreement(values, guessed, tested),
        "unfitted": _agreement(values, fitter.modelled(fitter.prior(known), known), tested),
        "points": np.column_stack([values, guessed])[tested].round(2).tolist(),
    }
    routes = [counting.by_route(some * tested) for some in (values, guessed)]
    if (counts.route == "").all() and np.count_nonzero(routes[0]) >= FEWEST_WITHHELD:
        quality["withheld_by_route"] = _agreement(routes[0], routes[1], routes[0] > 0)
    return quality


def _with_finer_zones(
    city: City, counting: Counting, network: StopNetwork, account: Account
) -> City:
    assert city.zones
    sites = network.sites
    counts = counting.counts
    served = np.flatnonzero(network.for_demand)
    boarded = counts["count"].to_numpy()
    at_services = counting.members.T @ (boarded / counting.members.sum(axis=1).clip(1))
    at_sites = np.bincount(counting.services.site, at_services, len(sites.ids)).astype(float)
    stops, parents = parts_for(city.zones.xy, sites.xy[served], at_sites[served])
    if not len(stops):
        return city
    text = f"Large zones were split, with a part at each of {counted(len(stops), 'counted stop')}."
    account.tell("Counts", text)
    names = [sites.ids[stop] for stop in served[stops]]
    zones = split(city.zones, names, sites.xy[served[stops]], parents)
    whole = np.r_[np.arange(len(city.zones)), parents]
    periods = [
        period
        if period.demand_pattern is None
        else replace(period, demand_pattern=period.demand_pattern[np.ix_(whole, whole)])
        for period in city.periods
    ]
    return replace(city, zones=zones, periods=tuple(periods))


def _withheld(counts: pd.DataFrame, matched: Flags) -> Flags:
    """Every count of some stops or, without stops, of some routes."""
    places = counts.stop if (counts.stop != "").any() else counts.route
    distinct = np.unique(places[matched & (places != "")].to_numpy(str))
    size = round(WITHHELD_SHARE * len(distinct))
    return matched & places.isin(np.random.default_rng(0).permutation(distinct)[:size]).to_numpy()


def _agreement(counts: Floats, modelled: Floats, chosen: Flags) -> dict[str, Any]:
    counts = counts[chosen]
    modelled = modelled[chosen]
    varied = len(counts) > 1 and np.ptp(counts) and np.ptp(modelled)
    return {
        "counts": len(counts),
        "rank_correlation": round(float(spearmanr(counts, modelled)[0]), 3) if varied else None,
        "within_25_share": round(
            100 * float(np.sum(abs(modelled - counts) <= 0.25 * counts)) / max(len(counts), 1), 1
        ),
    }


def _account_for_matching(counts: pd.DataFrame, name: str, account: Account) -> None:
    places = (counts.stop + " " + counts.route).str.strip()
    if not counts["count"][counts.fault == ""].any():
        raise InputError(
            f"{name}: none of its stops and routes ({listed(places.unique(), 4)}) has service in "
            "the feed; name the right columns with --column stop=NAME and --column route=NAME"
        )
    account.tell(
        "Counts", f"Matched {(counts.fault == '').sum():,} of the {len(counts):,} counts in {name}."
    )
    for fault, rows in counts[(counts.fault != "") & (counts["count"] > 0)].groupby("fault"):
        share = rows["count"].sum() / counts["count"].sum()
        account.warnings.append(
            f"{name}: left out {counted(len(rows), 'count')}, with {share:.1%} of the passengers "
            f"({fault}): {listed(places[rows.index].unique())}."
        )
