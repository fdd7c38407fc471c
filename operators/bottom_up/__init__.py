"""Operators on lines through waypoints."""
