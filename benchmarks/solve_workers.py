"""How many more designs one run scores in the same time on two workers than on one.

Takes about a minute, and needs two idle cores.
"""

import transitopt as to

SECONDS, SOLVER = 12, "deap:nsga2"

for instance in ("synthetic-town", "zhaoyuan"):
    city = to.load(instance)
    problem = to.problems.find(city.default_problem)(city)
    one, two = (to.solve(problem, SOLVER, seconds=SECONDS, workers=n).evaluations for n in (1, 2))
    means = "threads" if problem.threaded else "processes"
    print(f"{problem.name} on {means}: {one:,} and {two:,} evaluations, {two / one:.2f} times")
