"""Large networks by pseudo force field (Chen et al. 2022)."""

from transitopt.problems.force_field.parameters import ForceFieldParameters
from transitopt.problems.force_field.problem import ForceField
from transitopt.problems.force_field.stability import Stability, stability, stable_groups

__all__ = ["ForceField", "ForceFieldParameters", "Stability", "stability", "stable_groups"]
