"""The published algorithm of each problem: the class `Paper` in the module of its name."""
