import pytest

from support.small_town import write_feed, write_osm, write_zones


@pytest.fixture
def town(tmp_path):
    """The small town's three files, as the arguments of `build_city`."""
    return {
        "osm": write_osm(tmp_path / "town.osm"),
        "gtfs": write_feed(tmp_path / "feed.zip"),
        "zones": write_zones(tmp_path / "zones.csv"),
    }
