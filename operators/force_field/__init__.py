"""Operators on orders of terminal groups, and the force field as a sampling."""
