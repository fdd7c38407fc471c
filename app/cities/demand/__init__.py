"""Demand: the zones and the trips between them, from a table or a model, for each period."""
