"""Real cities: OpenStreetMap roads, GTFS feeds and zones in, a City out."""

from transitopt.cities.build import BuiltCity, build_city
from transitopt.cities.options import CityOptions
from transitopt.cities.roads.graph import Drive, Roads
from transitopt.cities.roads.osm import read_roads
from transitopt.formats.gtfs import Timetable, read_gtfs

__all__ = [
    "BuiltCity",
    "CityOptions",
    "Drive",
    "Roads",
    "Timetable",
    "build_city",
    "read_gtfs",
    "read_roads",
]
