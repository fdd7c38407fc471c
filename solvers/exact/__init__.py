"""Exact subproblems. Each is a module whose `backend(name)` gives the callable that solves it."""
