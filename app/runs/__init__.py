"""A run from `solve` to its `Result`: its settings, warm starts, checkpoints and reuse.

Read `solve.py` first, and then `job.py`.
"""
