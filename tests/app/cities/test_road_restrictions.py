"""Where a bus may not go. Junctions are 500 m apart, and numbered   4 5 6
1 2 3
"""

import gzip

import numpy as np
import pytest

from support.small_town import degrees
from transitopt.cities import read_roads

PLACES = {n + 1: degrees(500 * (n % 3), 500 * (n // 3)) for n in range(6)}
WAYS = (12, 23, 45, 56, 14, 25, 36)
"""Each is named by its two ends."""
STRAIGHT, AROUND = "12", "1452"


def tagged(tags):
    return "".join(f'<tag k="{k}" v="{v.replace(chr(34), "&quot;")}"/>' for k, v in tags.items())


def xml(ways=None, nodes=None, turns=()):
    """Way 14 is slower, so that no two drives tie. A turn is its ways or via node, and its tags."""
    rows = [
        f'<node id="{n}" lon="{x}" lat="{y}">{tagged((nodes or {}).get(n, {}))}</node>'
        for n, (x, y) in PLACES.items()
    ]
    for way in WAYS:
        tags = {"highway": "tertiary" if way == 14 else "secondary"} | (ways or {}).get(way, {})
        rows.append(
            f'<way id="{way}"><nd ref="{way // 10}"/><nd ref="{way % 10}"/>{tagged(tags)}</way>'
        )
    for number, (start, *via, end, tags) in enumerate(turns, 1):
        roles = [(start, "from"), *((ref, "via") for ref in via), (end, "to")]
        members = "".join(
            f'<member type="{"way" if r > 9 else "node"}" ref="{r}" role="{role}"/>'
            for r, role in roles
        )
        rows.append(
            f'<relation id="{number}">{members}{tagged({"type": "restriction"} | tags)}</relation>'
        )
    return "\n".join(['<osm version="0.6">', *rows, "</osm>"])


@pytest.fixture
def drives(tmp_path):
    def run(text, *trips):
        (tmp_path / "map").write_bytes(text if isinstance(text, bytes) else text.encode())
        roads, places = read_roads(tmp_path / "map"), np.array([*PLACES.values()])
        courses = (roads.route(PLACES[trip // 10], PLACES[trip % 10]).lonlat for trip in trips)
        passed = (
            np.argwhere(np.abs(course[:, None] - places).max(axis=2) < 1e-6) for course in courses
        )
        return ["".join(map(str, found[:, 1] + 1)) for found in passed]

    return run


@pytest.mark.parametrize(
    ("tags", "east", "west"),
    [
        ({"maxheight": "2,2"}, False, False),
        ({"maxheight": "9'6\""}, False, False),
        ({"maxheight": "13'6\""}, True, True),
        ({"maxheight": "default", "maxweight": "none"}, True, True),
        ({"maxheight:physical": "2.8 m", "bus": "yes"}, False, False),
        ({"maxwidth": "2"}, False, False),
        ({"maxlength": "25 ft"}, False, False),
        ({"maxweight": "10000 lbs"}, False, False),
        ({"maxweight": "3500 kg"}, False, False),
        ({"maxweight": "20 st"}, True, True),
        ({"maxweight": "7.5", "maxweight:bus": "none"}, True, True),
        ({"maxweight": "7.5", "maxweight:conditional": "none @ psv"}, True, True),
        ({"maxweight:hgv": "3.5", "hgv": "no"}, True, True),
        ({"maxweight": "40,000 lbs"}, True, True),
        ({"maxweightrating": "16"}, False, False),
        ({"maxweightrating": "18", "maxweightrating:hgv": "3.5"}, True, True),
        ({"maxweightrating": "7.5", "maxweightrating:psv": "none"}, True, True),
        ({"maxweight:forward": "3.5"}, False, True),
        ({"maxaxleload:backward": "5"}, True, False),
        ({"maxweight": "3.5", "maxweight:backward": "40"}, False, True),
        ({"maxweight:forward": "3.5", "maxweight:bus": "none"}, True, True),
        ({"maxlength:bus:backward": "10", "bus": "yes"}, True, False),
        ({"maxweight": "3.5", "maxweight:forward:conditional": "none @ bus"}, True, False),
        ({"maxheight:physical:forward": "2.8", "maxheight:bus": "none"}, False, True),
        ({"maxwidth:lanes:forward": "2|2.2", "maxwidth:lanes:backward": "2|3"}, False, True),
        ({"maxheight:lanes": "2.5|"}, True, True),
        ({"maxheight:lanes": "2.5|", "maxheight": "3"}, False, False),
        ({"maxweight:conditional": "3.5 @ (22:00-06:00)"}, True, True),
        ({"motor_vehicle:forward:conditional": "no @ (weight > 7.5)"}, False, True),
        ({"access:conditional": "no @ (weight>7.5)", "psv": "yes"}, True, True),
        ({"access:conditional": "no @ (length>15); no @ (weight>3 AND 22:00-06:00)"}, True, True),
        ({"highway": "footway", "public_transport": "platform", "bus": "yes"}, False, False),
        ({"highway": "pedestrian", "railway": "platform", "bus": "yes"}, False, False),
        ({"highway": "pedestrian", "bus": "yes"}, True, True),
        ({"public_transport": "platform", "bus": "yes"}, True, True),
        ({"access": "agricultural;forestry"}, False, False),
        ({"access": "no", "motor_vehicle": "delivery;destination"}, True, True),
        ({"oneway": "reversible"}, False, False),
        ({"oneway": "alternating"}, True, True),
        ({"motor_vehicle:forward": "no"}, False, True),
        ({"motor_vehicle:forward": "no", "psv": "yes"}, True, True),
        ({"bus:backward": "no", "psv": "yes"}, True, False),
        ({"oneway": "yes", "lanes:bus:backward": "1"}, True, True),
        ({"oneway": "-1", "psv:lanes:forward": "designated"}, True, True),
        ({"oneway": "yes", "busway:left": "lane", "busway:right": "lane"}, True, True),
        ({"oneway": "yes", "busway:left": "lane", "lanes:psv": "1"}, True, False),
    ],
)
def test_a_streets_tags(drives, tags, east, west):
    there, back = drives(xml({12: tags}), 12, 21)
    assert (there, back[::-1]) == tuple(STRAIGHT if way else AROUND for way in (east, west))


@pytest.mark.parametrize(
    ("tags", "passes"),
    [
        ({"barrier": "bollard"}, False),
        ({"barrier": "block", "bicycle": "yes"}, False),
        ({"barrier": "bollard", "psv": "yes"}, True),
        ({"barrier": "bus_trap", "motor_vehicle": "no"}, True),
        ({"barrier": "gate"}, True),
        ({"maxheight:physical": "2.8"}, False),
        ({"barrier": "gate", "access": "private"}, False),
        ({"barrier": "gate", "locked": "yes"}, False),
        ({"barrier": "height_restrictor", "maxheight": "2.1"}, False),
    ],
)
def test_a_barrier(drives, tags, passes):
    assert drives(xml(nodes={2: tags}), 13) == ["123" if passes else "14563"]


@pytest.mark.parametrize(
    ("turn", "binds"),
    [
        ((12, 2, 25, {"restriction": "no_left_turn"}), True),
        ((12, 2, 23, {"restriction": "only_straight_on"}), True),
        ((12, 2, 25, {"restriction": "only_left_turn"}), False),
        ((12, 2, 25, {"restriction:bus": "no_left_turn"}), True),
        ((12, 2, 25, {"restriction:conditional": "no_left_turn @ (07:00-09:00)"}), True),
        ((12, 2, 25, {"restriction:hgv": "no_left_turn"}), False),
        ((12, 2, 25, {"restriction": "no_left_turn", "except": "bicycle;psv"}), False),
        ((12, 2, 99, {"restriction": "only_left_turn"}), False),
    ],
)
def test_a_turn_restriction_binds_one_way_only(drives, turn, binds):
    assert drives(xml(turns=[turn]), 15, 51, 35) == [
        "145" if binds else "125",
        "521",
        drives(xml(), 35)[0],
    ]


def test_a_ban_through_a_way_leaves_each_of_its_turns_open(drives):
    text = xml({14: {"access": "no"}}, turns=[(12, 25, 45, {"restriction": "no_u_turn"})])
    assert drives(text, 14, 15, 24) == ["123654", "125", "254"]


ONLY = {"restriction": "only_straight_on"}


@pytest.mark.parametrize(
    ("turn", "trip", "drive"),
    [
        ((12, 23, 36, ONLY), 15, "12365"),
        ((12, 25, 56, ONLY), 13, "12563"),
        ((12, 23, 36, 56, ONLY), 15, "12365"),
        ((12, 25, 56, 36, ONLY), 13, "12563"),
    ],
)
def test_an_only_turn_through_ways_is_the_only_way_on(drives, turn, trip, drive):
    text = xml({14: {"access": "no"}}, turns=[turn])
    assert drives(text, trip, 25, 23) == [drive, "25", "23"]


def test_two_only_turns_from_one_way_leave_the_choice(drives):
    text = xml({14: {"access": "no"}}, turns=[(12, 25, 45, ONLY), (12, 25, 56, ONLY)])
    assert drives(text, 14, 16, 13) == ["1254", "1256", "12563"]


def test_an_only_turn_that_a_barrier_blocks_does_not_bind(drives):
    text = xml(nodes={3: {"barrier": "bollard"}}, turns=[(12, 23, 36, ONLY)])
    assert drives(text, 15) == ["125"]


@pytest.mark.parametrize("mark", ["action='delete'", 'visible="false"'])
def test_a_deleted_way(drives, mark):
    text = xml().replace('<way id="12"', f'<way id="12" {mark}')
    assert drives(text, 12) == drives(gzip.compress(text.encode()), 12) == [AROUND]


def test_locations_on_ways(drives):
    text = "\n".join(row for row in xml().splitlines() if not row.startswith("<node"))
    for n, (lon, lat) in PLACES.items():
        text = text.replace(f'<nd ref="{n}"/>', f'<nd ref="{n}" lon="{lon}" lat="{lat}"/>')
    assert drives(text, 13) == ["123"]
