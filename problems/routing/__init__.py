"""The standard route design problem of Mandl (1980) and Mumford (2013)."""

from transitopt.problems.routing.parameters import RoutingParameters
from transitopt.problems.routing.problem import Routing

__all__ = ["Routing", "RoutingParameters"]
