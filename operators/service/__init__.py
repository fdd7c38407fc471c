"""Operators on lines that each have a share of the fleet."""
