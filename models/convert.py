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
    ids = np.array(city.stops, dtype=object)
    links = city.links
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
    stops = tuple(map(_id, nodes["id"]))
    trips = np.zeros((len(stops), len(stops)))
    np.add.at(trips, _ends(demand, "demand", stops), _numbers(demand, "demand", "demand"))
    extra = links.drop(columns=list(LINK_COLUMNS), errors="ignore")
    numeric = extra.convert_dtypes().select_dtypes(["number", "bool", "boolean"])
    ends = _ends(links, "links", stops)
    minutes = _numbers(links, "links", "travel_time")
    km = _numbers(links, "links", "length_km") if "length_km" in links else None
    attributes = {str(c).lower(): numeric[c].to_numpy(float, na_value=np.nan) for c in numeric}
    streets = Links(*ends, minutes, km, attributes)
    xy = _points(nodes, "x_km", "y_km")
    lonlat = _points(nodes, "lon", "lat")
    given: dict[str, Any] = {}
    if "terminal" in nodes:
        given["terminals"] = _numbers(nodes, "nodes", "terminal", blank=0) > 0
    if "role" in nodes:
        given["roles"] = tuple(nodes["role"].fillna("stop"))
    if "name" in nodes:
        given["stop_names"] = tuple(map(str, nodes["name"].astype(object).fillna("")))
    return City(name, stops, streets, trips, xy, lonlat, **given)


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
        tails, heads = ([index[_id(stop)] for stop in table[end]] for end in ("from", "to"))
    except KeyError as error:
        raise InputError(
            f'{what}: stop "{error.args[0]}" is not among the nodes; add it there'
        ) from None
    return np.array(tails, dtype=np.int32), np.array(heads, dtype=np.int32)


def _points(nodes: pd.DataFrame, x: str, y: str) -> Floats | None:
    if x not in nodes and y not in nodes:
        return None
    _require(nodes, "nodes", x, y)
    return np.column_stack([_numbers(nodes, "nodes", axis, signed=True) for axis in (x, y)])


def _id(value: Any) -> str:
    """pandas turns whole numbers into floats as soon as they share a row with one."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _numbers(
    table: pd.DataFrame, what: str, column: str, blank: float = np.nan, signed: bool = False
) -> Floats:
    values = pd.to_numeric(table[column], errors="coerce").to_numpy(float, na_value=np.nan)
    values = np.where(table[column].isna(), blank, values)
    for row in np.flatnonzero(~np.isfinite(values) | ((values < 0) & (not signed)))[:1]:
        where = " to ".join(f'"{table[c].iloc[row]}"' for c in ("id", "from", "to") if c in table)
        raise InputError(
            f'{what}, {where}: {column} is "{table[column].iloc[row]}"; '
            f"it must be a number{'' if signed else ', 0 or more'}"
        )
    return values
