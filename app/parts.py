"""The built-in passenger and demand models, for `with_passengers` and `with_demand`."""

from transitopt.models.passengers.demand import CarLogit, ElasticDemand, FixedDemand
from transitopt.models.passengers.fewest_transfers import FewestTransfers
from transitopt.models.passengers.logit import PathLogit
from transitopt.models.passengers.quickest import QuickestPath
from transitopt.models.passengers.strategies import OptimalStrategies

__all__ = [
    "CarLogit",
    "ElasticDemand",
    "FewestTransfers",
    "FixedDemand",
    "OptimalStrategies",
    "PathLogit",
    "QuickestPath",
]
