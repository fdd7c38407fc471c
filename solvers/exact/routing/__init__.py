"""The routing problem as a whole, by integer programming."""
