"""Skeleton, arterial and feeder lines, after Wang, Ye and Wang (2020)."""

from transitopt.problems.multilevel.problem import Multilevel, MultilevelParameters

__all__ = ["Multilevel", "MultilevelParameters"]
