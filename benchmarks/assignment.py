"""Optimal-strategies assignment against AequilibraE's: agreement, and speed on one core.

    pip install aequilibrae==1.7.2
    python benchmarks/assignment.py [INSTANCE]

INSTANCE needs existing lines with headways; by default it is the synthetic town. Both sides get
the same walks and lines. Walking all the way is switched off, since it would cost AequilibraE an
edge for each pair of zones. Building its graph is not timed.
"""

import sys

import numpy as np
import pandas as pd
from aequilibrae.paths import HyperpathGenerating
from common import best_time

import transitopt as to
from transitopt.models.service.model import Appraisal, Operation, ServiceModel

COMPARED_DESTINATIONS = 100
MOST_ERROR_MIN = 0.001
MOST_LOAD_ERROR_PERCENT = 1.0


def edges_of(appraisal: Appraisal) -> tuple[pd.DataFrame, int]:
    """The usual graph, and its number of vertices. Origins come first, and then destinations."""
    market, runs = appraisal.market, appraisal.runs
    places, stops = len(market.demand), len(market.city.stops)
    destination, board, alight, aboard = np.cumsum([places, places, stops, stops])
    place = np.repeat(np.arange(places), np.diff(market.access.start))
    stop = np.repeat(np.arange(stops), np.diff(market.transfers.start))
    call = np.setdiff1d(np.arange(len(runs.stop)), runs.start)
    later = call[np.isin(call - 1, call)]
    first, last = runs.start[:-1], runs.start[1:] - 1
    loop = runs.stop[first] == runs.stop[last]
    again = first[loop] + 1
    rate = 2 / appraisal.headways_min[appraisal.route_of_call[call]]
    access, transfers = market.access, market.transfers
    kinds = [
        (place, board + access.stop, access.cost, np.inf, -1),
        (alight + access.stop, destination + place, access.cost, np.inf, -1),
        (alight + stop, board + transfers.stop, transfers.cost, np.inf, -1),
        (board + runs.stop[call - 1], aboard + call, runs.minutes[call], rate, call),
        (aboard + later - 1, aboard + later, runs.minutes[later], np.inf, later),
        (aboard + last[loop], aboard + again, runs.minutes[again], np.inf, again),
        (aboard + call, alight + runs.stop[call], 0.0, np.inf, -1),
    ]
    columns = ("tail", "head", "trav_time", "freq", "call")
    edges = pd.concat([pd.DataFrame(dict(zip(columns, kind, strict=True))) for kind in kinds])
    return edges.astype({"trav_time": float}).reset_index(drop=True), aboard + len(runs.stop)


def main() -> None:
    city = to.load(sys.argv[1] if len(sys.argv) > 1 else "synthetic-town")
    model = ServiceModel(city, Operation(max_walk_km=0, unserved_min=1000))
    ours, market = model.appraise(city.existing), model.market
    edges, vertices = edges_of(ours)
    places, trips = len(market.demand), market.trips
    theirs = HyperpathGenerating(
        edges,
        o_vert_ids=np.arange(places),
        d_vert_ids=places + np.arange(places),
        nodes_to_indices=np.arange(vertices),
    )
    origin, end = np.nonzero(market.demand)
    demand = (
        origin.astype(np.uint32),
        (places + end).astype(np.uint32),
        market.demand[origin, end],
    )
    their_seconds = best_time(lambda: theirs.assign(*demand, threads=1), repeat=2)
    # An appraisal computes nothing until it is read.
    our_seconds = best_time(lambda: model.appraise(city.existing).flows)

    volumes = theirs._edges["volume"].to_numpy()
    riding, link = edges["call"].to_numpy() >= 0, ours.runs.link
    their_loads = np.bincount(link[edges["call"][riding]] + 1, volumes[riding])[1:]
    our_loads = np.bincount(link + 1, ours.flows.aboard)[1:]
    load_error = 100 * np.abs(our_loads - their_loads).sum() / their_loads.sum()
    their_boardings = volumes[np.isfinite(edges["freq"])].sum()

    costs, errors = trips.matrix(ours.costs), []
    for column in np.unique(np.linspace(0, len(trips.ends) - 1, COMPARED_DESTINATIONS).astype(int)):
        theirs.run(0, places + int(trips.ends[column]), 1.0)
        gaps = np.abs(theirs.u_i_vec[:places].clip(max=1000) - costs[:, column])
        errors.append(np.delete(gaps, trips.ends[column]))
    worst = np.concatenate(errors).max()

    print(f"{city!r}, {len(city.existing)} lines, {len(edges):,} edges, {len(end):,} pairs")
    print(f"expected minutes of {sum(map(len, errors)):,} pairs differ by at most {worst:.5f}")
    print(f"link loads differ by {load_error:.3f}% of their sum")
    print(f"boardings: {ours.flows.boarding.sum():,.1f} against {their_boardings:,.1f}")
    print(f"seconds: {our_seconds:.4f} against {their_seconds:.3f}")
    print(f"{their_seconds / our_seconds:.0f} times as fast")
    if worst > MOST_ERROR_MIN or load_error > MOST_LOAD_ERROR_PERCENT:
        sys.exit("The two assignments disagree.")


if __name__ == "__main__":
    main()
