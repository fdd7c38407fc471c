"""Real cities: OpenStreetMap roads, GTFS feeds and zones in, a City out."""

from transitopt.cities.build import BuiltCity, build_city
from transitopt.cities.options import CityOptions
from transitopt.cities.osm import read_roads
from transitopt.cities.roads import Drive, Roads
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
