import networkx as nx
import pytest

import transitopt as to


@pytest.fixture
def read(tmp_path):
    def save_and_read(text, city, encoding="utf-8"):
        (tmp_path / "routes.txt").write_text(text, encoding)
        return to.read_routes(tmp_path / "routes.txt", city)[0]

    return save_and_read


def joined(*paths):
    graph = nx.Graph()
    for path in paths:
        nx.add_path(graph, path, travel_time=1)
    return to.City.from_networkx(graph, {})


@pytest.mark.parametrize(
    "line",
    ["1-2-3", "1 2 3", "1, 2, 3,,", "1;2;3", "1\t2\t3", "1 - 2-3", "1 -> 2 -> 3", "[1, 2, 3],",
     "1\u20132\u20133", '"1","2","3"', "1-2-3  # trunk"],
)  # fmt: skip
def test_separators(read, mandl, line):
    routes = read(f"# Two routes\n{line}\n\n4-5\n", mandl, "utf-16")
    assert routes == to.RouteSet([[1, 2, 3], [4, 5]])


def test_a_route_may_be_named(read, mandl):
    assert read("Red 1: 1-2-3", mandl)[0] == to.Route(("1", "2", "3"), name="Red 1")


@pytest.mark.parametrize("separator", ["-", " - ", ","])
def test_ids_may_hold_hyphens_spaces_and_colons(read, separator):
    stops = ("A-1", "Main St", "-7", "feed:9", "x-y-z")
    assert read(separator.join(stops), joined(stops))[0].stops == stops


def test_links_settle_where_a_hyphenated_id_ends_or_the_line_is_refused(read):
    assert read("a-b-c", joined(["a", "a-b", "c", "b"]))[0].stops == ("a-b", "c")
    with pytest.raises(to.InputError, match=r"line 1: this could be .* with commas"):
        read("a-b-c", joined(["a-b", "c", "b", "a"]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1-2\n2-3-31\n", 'routes.txt, line 2: stop "31" is not in mandl'),
        ("0 1 2\n", 'stop "0" is not in mandl; stops are numbered from 1'),
        ("1-2\n\n1-3\n", 'line 3: .* no link from "1" to "3"'),
        ("1\n", "line 1: .* two or more stops"),
        ("My best routes\n1-2\n", "line 1: .* begin any title with #"),
        ("\n", "holds no routes"),
    ],
)
def test_faults_are_named(read, mandl, text, message):
    with pytest.raises(to.InputError, match=message):
        read(text, mandl)
