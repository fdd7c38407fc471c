"""pymoo: problems in its terms, and its algorithms as solvers."""
