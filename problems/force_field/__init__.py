"""Large networks by pseudo force field (Chen et al. 2022)."""

from transitopt.problems.force_field.baselines import Coverage, coverage
from transitopt.problems.force_field.group_stability import Stability, stability, stable_groups
from transitopt.problems.force_field.parameters import ForceFieldParameters
from transitopt.problems.force_field.problem import ForceField

__all__ = [
    "Coverage",
    "ForceField",
    "ForceFieldParameters",
    "Stability",
    "coverage",
    "stability",
    "stable_groups",
]
