"""Bottom-up design on real roads, after Li, Zhao, Li and Ouyang."""

from transitopt.problems.bottom_up.parameters import BottomUpParameters
from transitopt.problems.bottom_up.problem import BottomUp

__all__ = ["BottomUp", "BottomUpParameters"]
