"""Operators on lines that each have a headway in every period of a day or a week."""
