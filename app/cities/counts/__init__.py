"""An agency's counts of passengers, from its table to a demand that reproduces them.

`reading.py` decides what each row of the table is, and only then adds the rows up. Read it first.
`fitted_demand.py` fits the city's trips to the outcome.
"""
