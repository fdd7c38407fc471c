"""Operators on routes from a depot to the metro."""
