"""How a file that we wrote says so. `transitopt.outputs` decides which files may be replaced."""

SIGNATURE = b"Written by transitopt"
