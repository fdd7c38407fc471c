"""Design Mandl's network, print the trade-off and save the pictures in out/first-design/."""

import sys

import transitopt as to

city = to.load("mandl")
problem = to.problems.Routing(city, routes=6, max_stops=8)
result = to.solve(problem, seed=1, seconds=0.2 if "--quick" in sys.argv else 5)

print(result.to_frame().round(2))
print("The fastest design for passengers:", *result.best.routes, sep="\n  ")
for path in result.save("out/first-design"):
    print("Saved", path)
