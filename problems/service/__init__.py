"""Lines and headways for the buses that a city has."""

from transitopt.problems.service.parameters import ServiceParameters
from transitopt.problems.service.problem import Service

__all__ = ["Service", "ServiceParameters"]
