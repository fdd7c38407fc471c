"""One module for each bundled instance: `city()` builds it, and the docstring describes it."""
