"""A city to and from pandas tables and networkx graphs."""

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from transitopt.models.arrays import Floats, Ints
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.links import Links

LINK_COLUMNS = ("from", "to", "travel_time", "length_km")


def to_frames(city: City) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    ids, links = np.array(city.stops, dtype=object), city.links
    nodes = pd.DataFrame({"id": ids, "terminal": city.is_terminal.astype(int)})
    if city.lonlat is not None:
        nodes[["lon", "lat"]] = city.lonlat
    elif city.xy is not None:
        nodes[["x_km", "y_km"]] = city.xy
    for column, texts in (("role", city.roles), ("name", city.stop_names)):
        if texts is not None:
            nodes[column] = texts
    values = (ids[links.tail], ids[links.head], links.minutes, links.km)
    known = {name: v for name, v in zip(LINK_COLUMNS, values, strict=True) if v is not None}
    origins, destinations = np.nonzero(city.demand)
    trips = city.demand[origins, destinations]
    demand = pd.DataFrame({"from": ids[origins], "to": ids[destinations], "demand": trips})
    return nodes, pd.DataFrame({**known, **links.attributes}), demand


def from_frames(nodes: pd.DataFrame, links: pd.DataFrame, demand: pd.DataFrame, name: str) -> City:
    _require(nodes, "nodes", "id")
    _require(links, "links", "from", "to", "travel_time")
    _require(demand, "demand", "from", "to", "demand")
    stops = tuple(map(str, nodes["id"]))
    trips = np.zeros((len(stops), len(stops)))
    np.add.at(trips, _ends(demand, "demand", stops), demand["demand"].to_numpy(float))
    extra = links.drop(columns=list(LINK_COLUMNS), errors="ignore")
    numeric = extra.select_dtypes(["number", "bool"])
    return City(
        name,
        stops,
        Links(
            *_ends(links, "links", stops),
            minutes=links["travel_time"].to_numpy(float),
            km=links["length_km"].to_numpy(float) if "length_km" in links else None,
            attributes={column: numeric[column].to_numpy(float) for column in numeric},
        ),
        trips,
        xy=_points(nodes, "x_km", "y_km"),
        lonlat=_points(nodes, "lon", "lat"),
        terminals=nodes["terminal"].to_numpy(bool) if "terminal" in nodes else None,
        roles=tuple(nodes["role"]) if "role" in nodes else None,
        stop_names=tuple(nodes["name"]) if "name" in nodes else None,
    )


def to_networkx(city: City) -> nx.DiGraph:
    nodes, links, demand = to_frames(city)
    pairs = zip(demand["from"], demand["to"], strict=True)
    graph = nx.DiGraph(name=city.name, demand=dict(zip(pairs, demand["demand"], strict=True)))
    graph.add_nodes_from(nodes.set_index("id").to_dict("index").items())
    graph.add_edges_from((row.pop("from"), row.pop("to"), row) for row in links.to_dict("records"))
    return graph


def from_networkx(graph: nx.Graph, demand: Mapping[tuple[Any, Any], float] | None) -> City:
    demand = graph.graph.get("demand") if demand is None else demand
    if demand is None:
        raise InputError("the graph has no demand: pass demand={(origin, destination): trips}")
    nodes = pd.DataFrame([{**data, "id": node} for node, data in graph.nodes(data=True)])
    links = nx.to_pandas_edgelist(graph.to_directed(), source="from", target="to")
    rows = [(*pair, trips) for pair, trips in demand.items()]
    trips = pd.DataFrame(rows, columns=["from", "to", "demand"])
    return from_frames(nodes, links, trips, graph.name or "city")


def _require(table: pd.DataFrame, what: str, *columns: str) -> None:
    for column in columns:
        if column not in table:
            raise InputError(f'the {what} table has no column "{column}"')


def _ends(table: pd.DataFrame, what: str, stops: tuple[str, ...]) -> tuple[Ints, Ints]:
    index = {stop: position for position, stop in enumerate(stops)}
    try:
        tails, heads = ([index[str(stop)] for stop in table[end]] for end in ("from", "to"))
    except KeyError as error:
        raise InputError(f'{what}: stop "{error.args[0]}" is not among the nodes') from None
    return np.array(tails, dtype=np.int32), np.array(heads, dtype=np.int32)


def _points(nodes: pd.DataFrame, x: str, y: str) -> Floats | None:
    return nodes[[x, y]].to_numpy(float) if x in nodes and y in nodes else None
