"""Judging any proposal against today's network."""
