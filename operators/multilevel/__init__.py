"""Operators on lines of three levels."""
