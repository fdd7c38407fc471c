import networkx as nx
import pytest

import transitopt as to
from support import shared
from transitopt.models.kernels.paths import Paths

# Centroids 1 and 2. The street 3-4-5 is two-way; 5 > 6 > 3 is a one-way bypass.
# Through centroid 1, 3 and 5 would be 0.3 minutes apart.
ROADS = [(1, 3, 0.1), (3, 1, 0.1), (1, 5, 0.2), (5, 1, 0.2), (2, 5, 1), (5, 2, 1)]
ROADS += [(3, 4, 4), (4, 3, 4), (4, 5, 5), (5, 4, 6), (5, 6, 1), (6, 3, 2), (3, 4, 9)]
FILES = {
    "Town_net.tntp": "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 6\n<FIRST THRU NODE> 3\n"
    "<NUMBER OF LINKS> 13\n<END OF METADATA>\n~ Tail Head Capacity Length (miles) Time (min) ;\n"
    + "".join(f"\t{a}\t{b}\t900\t1\t{minutes}\t0.15\t4\t;\n" for a, b, minutes in ROADS),
    "Town_trips.tntp": "<TOTAL OD FLOW> 30.0\n\nOrigin 1\n 1 : 0.0; 2 : 10.0;\nOrigin 2\n1 : 20;\n",
    "Town_node.tntp": "Node X Y ;\n" + "".join(f"{n} {n} 0 ;\n" for n in range(1, 7)),
}


def load(folder, file="", old="", new=""):
    for name, text in FILES.items():
        (folder / name).write_text(text.replace(old, new) if name == file else text)
    return to.load(folder / "Town_net.tntp")


def test_centroids_are_not_driven_through_and_one_way_roads_get_a_way_back(tmp_path):
    city = load(tmp_path)
    links = city.to_frames()[1].set_index(["from", "to"])
    assert city.stops == ("3", "4", "5")
    assert links["travel_time"].to_dict() == {
        **{("3", "4"): 4, ("4", "3"): 4, ("4", "5"): 5, ("5", "4"): 6},
        **{("5", "3"): 1 + 2, ("3", "5"): 4 + 5},
    }
    assert links["length_km"]["5", "3"] == pytest.approx(2 * 1.609344)
    assert city.demand.tolist() == [[0, 0, 10], [0, 0, 0], [20, 0, 0]]
    assert city.zones.ids == ("1", "2")
    assert (city.zones.demand_at(city.xy) == city.demand).all()


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("net", "\t6\t3\t", "\t7\t3\t", 'Town_net.tntp, line 18: node "7" is not in'),
        ("net", "\t1\t9\t", "\t1\t-9\t", 'line 19: free_flow_time "-9" must be 0 or more'),
        ("net", "LINKS> 13", "LINKS> 14", "states 14 links but holds 13"),
        ("net", "NODES> 6", "NODES> 9000000", "more than the limit"),
        ("net", "<NUMBER OF ZONES> 2", "", "does not state its <NUMBER OF ZONES>"),
        ("net", "\t2\t5\t900\t1\t1\t0.15\t4\t;\n\t5\t2", "2 2 1 1 1\n2 2", 'zone "2" has trips'),
        ("trips", "2 : 10", "3 : 10", 'Town_trips.tntp, line 4: zone "3"'),
        ("trips", "10.0", "-10", 'line 4: "2 : -10" is not a zone and its trips'),
        ("trips", "Origin 2\n1 : 20;", "", "states 30.0 trips but holds 10.0"),
        ("node", "3 3 0", "3 x 0", 'Town_node.tntp, line 4: x "x" is not a number'),
    ],
)
def test_faults_are_named(tmp_path, file, old, new, message):
    with pytest.raises(to.InputError, match=message):
        load(tmp_path, f"Town_{file}.tntp", old, new)


@pytest.mark.parametrize(
    ("name", "first_through", "trips"), [("SiouxFalls", 1, 360_600), ("Anaheim", 39, 104_694.4)]
)
def test_published_networks_keep_their_trips_and_times_and_can_be_solved(
    name, first_through, trips
):
    path = shared(f"data/tntp/{name.lower()}/{name}_net.tntp")
    city, roads = to.load(path), nx.DiGraph()
    for cells in (line.split() for line in path.read_text().splitlines()):
        if cells and cells[0].isdigit() and min(map(int, cells[:2])) >= first_through:
            roads.add_edge(cells[0], cells[1], weight=float(cells[4]))
    assert city.trips.sum() == pytest.approx(trips)
    assert city.lonlat is not None
    for stop, found in zip(city.stops, Paths(city).matrix, strict=True):
        expected = nx.single_source_dijkstra_path_length(roads, stop)
        assert found == pytest.approx([expected[other] for other in city.stops])
    result = to.solve(to.problems.Routing(city), "pymoo:nsga2", seed=1, evaluations=100)
    assert not result.solutions[0].violations
