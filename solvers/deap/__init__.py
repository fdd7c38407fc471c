"""DEAP: problems in its terms, and solvers built from its parts."""
