"""Packed runs, vector lanes and shortest paths, which the models' kernels share."""
