"""The compiled searches of `routing`: annealing, large neighbourhood search and memetic search.

A run goes down through these layers, and is best read in this order::

    chains.py                    one annealing chain on each core, a step at a time
    single_objective.py          what a chain does for travel time: cool, then lns.py or memetic.py
    phases.py                    what it does for route time, or for a front
    chain.py                     a chain's temperature, which it sets by itself
    operators/routing/walker.py  the arrays of one design
    operators/routing/walk.py    the kernel, which makes and scores the moves

The kernel knows only a weighted sum of travel times and route time. With a user's constraints,
objectives or variables, `callback_chain.py` takes the place of `chains.py`. The kernel then calls
back into Python (`callback.py`), and `surrogate_assisted.py` fits its weights to the objectives.

Three words recur. A *tick* is the kernel's unit of time, a whole fraction of a minute. A *call* is
one stop of one route, and the lengths of searches grow with the most calls that a design may make.
A *gap* is an unserved stop, or a group of routes that meets no other.
"""
