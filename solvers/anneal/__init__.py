"""Simulated annealing: a general loop, and a compiled one for `routing`."""
