from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import transitopt as to


def frames():
    nodes = pd.DataFrame({"id": [1, 2], "lon": [7.4, 7.5], "lat": [47, 47], "terminal": [1, None]})
    links = pd.DataFrame(
        {"from": [1.0, 2.0], "to": [2, 1], "travel_time": [3, 4], "Lit": [True, None], "st": "High"}
    )
    return nodes, links, pd.DataFrame({"from": [1], "to": [2], "demand": [9]})


def test_a_city_from_frames():
    city = to.City.from_frames(*frames())
    assert (city.stops, city.terminals.tolist()) == (("1", "2"), [True, False])
    assert (city.links.minutes.tolist(), city.demand.tolist()) == ([3, 4], [[0, 9], [0, 0]])
    np.testing.assert_equal(city.links.attributes, {"lit": [1, np.nan]})


def test_frames_and_graphs_convert_back(mandl):
    for city in (mandl, to.City.from_frames(*frames())):
        assert to.City.from_frames(*city.to_frames()).fingerprint == city.fingerprint
        again = to.City.from_networkx(city.to_networkx())
        for ours, theirs in zip(city.to_frames(), again.to_frames(), strict=True):
            keys = list(ours.columns[:2])
            ours, theirs = (f.sort_values(keys, ignore_index=True) for f in (ours, theirs))
            pd.testing.assert_frame_equal(ours, theirs, check_like=True)


def test_networkx_finds_mandls_published_lower_bound(mandl):
    graph = mandl.to_networkx()
    minutes = dict(nx.all_pairs_dijkstra_path_length(graph, weight="travel_time"))
    total = sum(trips * minutes[a][b] for (a, b), trips in graph.graph["demand"].items())
    assert total / 15_570 == pytest.approx(10.0058, abs=5e-5)


def test_undirected_edges_run_both_ways():
    city = to.City.from_networkx(nx.Graph([(1, 2, {"travel_time": 3})]), {(2, 1): 5})
    assert (city.links.index.keys(), city.demand[1, 0]) == ({(0, 1), (1, 0)}, 5)


@pytest.mark.parametrize(
    ("table", "column", "values", "message"),
    [
        (0, "lat", [47, None], 'nodes, "2": lat is "nan"'),
        (1, "travel_time", [3, "slow"], 'to "1": travel_time is "slow"'),
        (1, "to", [2, 3], 'links: stop "3" is not among the nodes'),
        (2, "demand", [-9], 'demand, "1" to "2": demand is "-9"'),
    ],
)
def test_faults_in_frames_are_named(table, column, values, message):
    tables = frames()
    tables[table][column] = values
    with pytest.raises(to.InputError, match=message):
        to.City.from_frames(*tables)


def test_a_city_built_in_code_is_checked(mandl):
    changes = {
        'demand from "1" to "2" is -400': {"demand": -mandl.demand},
        "terminals has 2 entries for 15 stops": {"terminals": [True, False]},
        'travel time from "1" to "2" is -8': {
            "links": replace(mandl.links, minutes=-mandl.links.minutes)
        },
    }
    for message, change in changes.items():
        with pytest.raises(to.InputError, match=message):
            replace(mandl, **change)
