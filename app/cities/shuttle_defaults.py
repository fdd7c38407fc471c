"""A starting point for the shuttle problem, which needs a depot and a station."""

import math
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from transitopt.cities.account import Account
from transitopt.cities.stop_network.network import StopNetwork
from transitopt.models.arrays import Floats
from transitopt.models.graphs import dijkstra

DEPOT_KM = 3.0
"""From the depot to the nearest station: about the width of the community in Xiong et al."""
USUAL_MAX_KM = 10


def shuttle_defaults(network: StopNetwork, demand: Floats, account: Account) -> dict[str, Any]:
    """Shuttles to the rail stations or, without any, to the stop where most trips end."""
    ids = network.sites.ids
    links = network.links
    hubs = np.flatnonzero(network.stations)
    if network.stations.all():
        return {}
    chosen: dict[str, Any] = {}
    goal = "the stations"
    if not len(hubs):
        hubs = np.array([(demand.sum(axis=0) - demand.diagonal()).argmax()])
        chosen["stations"], goal = [ids[hubs[0]]], f"the busiest stop, {ids[hubs[0]]}"
    graph = csr_array((links.length_km, (links.tail, links.head)), shape=demand.shape)
    km = dijkstra(graph.maximum(graph.T), indices=hubs, min_only=True)
    depot = int(np.lexsort((np.abs(km - DEPOT_KM), ~network.terminals, km == 0))[0])
    account.tell(
        "Links",
        f"The shuttle problem starts from an assumed depot at {ids[depot]} and runs to {goal}.",
    )
    max_km = max(USUAL_MAX_KM, math.ceil(2 * km[depot]))
    return {"depot": ids[depot], **chosen, "max_km": max_km, "unreachable": "skip"}
