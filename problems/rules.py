"""A user's own metrics and constraints, laid over what a problem's model says."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from transitopt.models.errors import InputError
from transitopt.problems.design import Design, Lazy

Measure = Callable[[Design], float]


def ruled(
    design: Design, metrics: Mapping[str, Measure], constraints: Mapping[str, Measure]
) -> Design:
    """Each metric may read those before it, and a constraint all of them."""
    for name, measure in metrics.items():
        design = design.amended({name: partial(_number, "metric", name, measure, design)})
    return design.amended(violations=Lazy(_broken, design, constraints)) if constraints else design


def _broken(design: Design, constraints: Mapping[str, Measure]) -> dict[str, float]:
    """One that shares its name with a violation of the model's hides it only if it is larger."""
    sizes = {name: _number("constraint", name, rule, design) for name, rule in constraints.items()}
    return {name: n for name, n in sizes.items() if not n <= design.violations.get(name, 0)}


def _number(kind: str, name: str, measure: Measure, design: Design) -> float:
    value = measure(design)
    if kind == "constraint" and np.asarray(value).dtype == bool:
        raise InputError(
            f'the constraint "{name}" returned a boolean ({value}), which could mean that it holds '
            "or that it is broken. Return by how much it is broken, and 0 or less where it holds: "
            'for d0 >= 90, write 90 - design.metrics["d0"]'
        )
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f'the {kind} "{name}" returned {value!r:.60}, not a number') from None
