"""The network to design on: merged stops, the links between them, and the lines of today."""
