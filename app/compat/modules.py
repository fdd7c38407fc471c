"""Released modules and names that have moved. An old name gives the new module or object."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

_MOVES = {
    ("models", "models.kernels"): "lanes paths runs tick_lanes transit_times",
    ("models", "models.routing"): "route_table streets tick_times",
    ("models", "models.shuttle"): "community disjoint_paths frequencies frequency_kernels "
    "logit_assignment",
    ("models", "models.multilevel"): "ant_assignment flows frequency_share itineraries "
    "line_costs link_costs modes traffic",
    ("models", "models.force_field"): "force_field>generator route_loads terminal_groups",
    ("models", "models.bottom_up"): "block_times blocks street_times",
    ("models", "models.service"): "service>model journeys>market line_choice strategies "
    "strategy_kernels",
    ("models.service", "models.service"): "journeys>market",
    ("operators", "operators.shuttle"): "shuttle>published shuttle_moves>moves",
    ("operators", "operators.multilevel"): "level_lines",
    ("operators", "operators.force_field"): "force_field>sampling permutations",
    ("operators", "operators.bottom_up"): "ranked waypoint_lines>lines waypoint_networks>networks",
    ("operators", "operators.service"): "service_descent>descent service_lines>lines "
    "service_moves>moves service_pool>pool",
    ("operators.routing", "operators.routing"): "dice>random_numbers shelf>incumbents",
    ("problems", "problems"): "base>problem keys>signatures",
    ("solvers", "solvers"): "base>solver running>run",
    ("solvers", "solvers.anneal"): "anneal>solver",
    ("solvers", "solvers.routing"): "anneal_routing>chains routing_plans>phases",
    ("solvers", "solvers.pymoo"): "pymoo_adapter>adapter pymoo_solvers>solvers",
    ("solvers", "solvers.deap"): "deap_adapter>adapter deap_solvers>solvers",
    ("experiments", "experiments"): "tables>findings",
    ("cities", "formats"): "gtfs",
    ("cities.gtfs", "formats.gtfs"): "archive calendar clock feed lines period shapes",
    ("cities", "cities.roads"): "clearances land_use osm osm_files road_rules>rules "
    "road_search>search roads>graph turns",
    ("cities", "cities.stop_network"): "calibration feed_links laying>todays_lines merging "
    "network road_links sites",
    ("cities", "cities.timetable"): "agency",
    ("cities", "cities.demand"): "places trips",
    ("cities", "cities.counts"): "counting finer_zones fitted_demand",
    ("reports", "formats.gtfs"): "gtfs>writing",
}
"""For a folder and the one that it gave modules to: their names, as `old>new` where they differ."""
NEW_NAMES = {
    f"transitopt.{source}.{name.split('>')[0]}": f"transitopt.{target}.{name.split('>')[-1]}"
    for (source, target), names in _MOVES.items()
    for name in names.split()
}
NEW_NAMES |= {
    f"transitopt.{name}": f"transitopt.runs.{name}"
    for name in ("evaluation", "job", "own_code", "result", "specification", "starts", "variants")
}
NEW_NAMES |= {"transitopt.api": "transitopt.runs.solve", "transitopt.renamed": __name__}
_RENAMED = {
    "transitopt.cities.stop_network.network": {"Network": "StopNetwork"},
    "transitopt.cities.stop_network.todays_lines": {
        "Hop": "Segment",
        "Laid": "PlacedLine",
        "hops_of": "segments_of",
    },
    "transitopt.formats.geometries": {"course_of": "polyline_of"},
    "transitopt.formats.gtfs.shapes": {"hop_courses": "segment_polylines"},
    "transitopt.models.arrays": {"private": "aligned_zeros"},
    "transitopt.models.force_field.generator": {"Network": "PackedRoutes"},
    "transitopt.models.positions": {"lonlat_course": "lonlat_polyline"},
    "transitopt.models.routing.route_table": {"Table": "RouteTable"},
    "transitopt.models.routing.streets": {"hop_ticks": "ticks_of_links"},
    "transitopt.models.routing.tick_times": {"Times": "TripTimes"},
    "transitopt.operators.routing.incumbents": {
        "Shelf": "Incumbents",
        "empty_shelf": "no_incumbents",
    },
    "transitopt.operators.routing.moves": {"fit": "make_legal"},
    "transitopt.operators.routing.random_numbers": {
        "below": "random_below",
        "exponential": "random_exponential",
    },
    "transitopt.operators.routing.walk": {"Leg": "Batch", "mend": "load_routes"},
    "transitopt.reports.geometry": {"lonlat_course": "lonlat_polyline"},
    "transitopt.solvers.scoring": {"Team": "WorkerProcesses"},
}
"""For a module, the classes and functions that it renamed: each new name by the old one."""


class OldNames(SourceFileLoader):
    """Finds and loads an old name. A folder that took its place passes on what it lacks."""

    @classmethod
    def find_spec(cls, name: str, path: Sequence[str] | None, _: Any = None) -> ModuleSpec | None:
        if name not in NEW_NAMES and name not in _RENAMED:
            return None
        exists = name in _RENAMED or NEW_NAMES[name].startswith(f"{name}.")
        spec = PathFinder.find_spec(name, path) if exists else ModuleSpec(name, None)
        assert spec
        spec.loader = cls(name, spec.origin or "")
        return spec

    def exec_module(self, module: ModuleType) -> None:
        if not self.path:
            sys.modules[self.name] = import_module(NEW_NAMES[self.name])
            return
        super().exec_module(module)
        for old, new in _RENAMED.get(self.name, {}).items():
            setattr(module, old, getattr(module, new))
        if self.name in NEW_NAMES:
            vars(module)["__getattr__"] = partial(_passed_on, module)


def _passed_on(folder: ModuleType, name: str) -> Any:
    # `from folder import module` asks here first, perhaps while the new module is half imported.
    if name.startswith("_") or PathFinder.find_spec(name, folder.__path__):
        raise AttributeError(f"module {folder.__name__!r} has no attribute {name!r}")
    return getattr(import_module(NEW_NAMES[folder.__name__]), name)
