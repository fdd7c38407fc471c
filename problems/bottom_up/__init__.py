"""Bottom-up design on real roads, after Li, Zhao, Li and Ouyang."""

from transitopt.problems.bottom_up.problem import BottomUp, BottomUpParameters

__all__ = ["BottomUp", "BottomUpParameters"]
