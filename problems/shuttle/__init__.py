"""Community shuttles to metro stations, after Xiong et al. (2019)."""

from transitopt.problems.shuttle.parameters import ShuttleParameters
from transitopt.problems.shuttle.problem import Shuttle

__all__ = ["Shuttle", "ShuttleParameters"]
