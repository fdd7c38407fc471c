"""Roads: an OpenStreetMap extract read as the graph that a bus may drive, and routing on it."""
