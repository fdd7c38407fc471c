"""Headways and offsets by CP-SAT. One worker and a limit on work make the answers repeatable."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from transitopt.models.arrays import Floats
from transitopt.models.service.scheduling import Meeting

SCALE = 1000
STEP_S = 30


def choose_options(
    buses: Sequence[Floats], costs: Sequence[Floats], most: float
) -> list[int] | None:
    """An option for each line, at least cost within the buses; None if the leanest are too many."""
    model = cp_model.CpModel()
    takes = [[model.new_bool_var("") for _ in options] for options in buses]
    for options in takes:
        model.add_exactly_one(options)
    every = [option for options in takes for option in options]
    needed = np.ceil(SCALE * np.concatenate(buses) - 1e-6).astype(int).tolist()
    model.add(cp_model.LinearExpr.weighted_sum(every, needed) <= int(SCALE * most + len(buses)))
    model.minimize(cp_model.LinearExpr.weighted_sum(every, np.concatenate(costs).tolist()))
    solver = _solved(model, 2)
    return solver and [[*map(solver.value, options)].index(1) for options in takes]


def choose_offsets(
    headways_s: Sequence[int], meetings: Sequence[Meeting], work: float = 2
) -> list[int]:
    """For each run, the seconds from a whole hour to a departure, in half or whole minutes."""
    steps = [60 if headway % 60 == 0 else STEP_S for headway in headways_s]
    start = _one_at_a_time(headways_s, steps, meetings)
    model = cp_model.CpModel()
    slots = [
        model.new_int_var(0, max(h // step - 1, 0), "")
        for h, step in zip(headways_s, steps, strict=True)
    ]
    costs = []
    for one, other, wanted, period, weight, either_way in meetings:
        apart = steps[other] * slots[other] - steps[one] * slots[one] - wanted % period
        laps = model.new_int_var(
            -headways_s[one] // period - 2, headways_s[other] // period + 2, ""
        )
        late = model.new_int_var(-(period // 2) * either_way, period - 1, "")
        model.add(apart == late + period * laps)
        size = model.new_int_var(0, period, "")
        model.add_abs_equality(size, late)
        costs.append(weight * size)
    for slot, offset, step in zip(slots, start, steps, strict=True):
        model.add_hint(slot, offset // step)
    model.minimize(sum(costs))
    if not (solver := _solved(model, work)):
        return start
    found = [step * solver.value(slot) for slot, step in zip(slots, steps, strict=True)]
    return min(
        found,
        start,
        key=lambda offsets: sum(_cost(m, offsets[m.other] - offsets[m.one]) for m in meetings),
    )


def _cost(meeting: Meeting, apart: Any) -> Any:
    late = (apart - meeting.wanted) % meeting.period
    return meeting.weight * (
        np.minimum(late, meeting.period - late) if meeting.either_way else late
    )


def _one_at_a_time(
    headways_s: Sequence[int], steps: Sequence[int], meetings: Sequence[Meeting]
) -> list[int]:
    """A start for the solver: each run in turn takes its best offset, until none moves."""
    offsets, before = [0] * len(steps), None
    own = [[m for m in meetings if run in m[:2]] for run in range(len(steps))]
    while offsets != before:
        before = [*offsets]
        for run, (headway, step) in enumerate(zip(headways_s, steps, strict=True)):
            tried = np.roll(np.arange(0, max(headway - step + 1, 1), step), -offsets[run] // step)
            aparts = (
                tried - offsets[m.one] if m.other == run else offsets[m.other] - tried
                for m in own[run]
            )
            costs = sum(map(_cost, own[run], aparts), np.zeros(len(tried)))
            offsets[run] = int(tried[costs.round(6).argmin()])
    return offsets


def _solved(model: cp_model.CpModel, work: float) -> Any:
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_deterministic_time = 1, work
    return solver if solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None
