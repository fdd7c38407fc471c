"""Drive pymoo and DEAP directly, with the problem's own model and operators."""

import random
import sys

from deap import algorithms
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import transitopt as to

GENERATIONS = 3 if "--quick" in sys.argv else 100
problem = to.problems.Routing(to.load("mandl"), routes=6, max_stops=8)

parts = to.to_pymoo(problem)
found = minimize(parts.problem, NSGA2(40, **parts.operators), ("n_gen", GENERATIONS), seed=1)
fastest = found.F[:, 0].argmin()
print("pymoo:", found.F[fastest].round(2), problem.decode(found.X[fastest, 0]))

random.seed(1)
toolbox = to.to_deap(problem, seed=1)
population, _ = algorithms.eaMuPlusLambda(
    toolbox.population(40), toolbox, 40, 40, cxpb=0.3, mutpb=0.7, ngen=GENERATIONS, verbose=False
)
best = min(population, key=lambda individual: individual.fitness.values)
print("DEAP: ", [round(value, 2) for value in best.fitness.values], problem.decode(best.genome))
