"""The limits that `service` sets for itself, which keep no planner's own routes from a plan."""

import math
from collections.abc import Mapping

from transitopt.problems.service.parameters import OF_A_DAY
from transitopt.runs.evaluation import KEYS_SET
from transitopt.runs.result import Result

_DEFAULTS = {
    "fleet": ("needs more buses than today", ("fleet",)),
    "vehicle_hours": (
        "takes more hours than today",
        ("max_vehicle_hours", "budget_percent", *OF_A_DAY),
    ),
    "unserved_share": ("leaves more trips unserved than today", ("max_unserved",)),
    "max_load_factor": ("has fuller buses", ("max_load_factor",)),
    "lost_coverage": ("leaves places without service nearby", ("protect_coverage", "protect_km")),
    "headway_min": ("has unusual headways", ("min_headway_min", "max_headway_min")),
    "length_km": ("has an unusually long or short line", ("min_km", "max_km")),
    "detour": ("has a roundabout line", ("max_detour",)),
    "span_gaps": ("has a line that stops and starts again in a day", ()),
    "lines_at_hubs": ("leaves a hub too few lines for its pulse", ("keep_pulses", "pulses")),
}
"""For each limit that has a default: what it means to break it, and the parameters that set it."""


def without_defaults(
    result: Result, metrics: Mapping[str, float], violations: Mapping[str, float]
) -> tuple[dict[str, float], list[str]]:
    """Return the violations that keep a design from being planned, and a note on any others.

    In a search's result, all do. In one of given routes, only those of limits that the user set.
    """
    keys_set = result.solver_options.get(KEYS_SET)
    if keys_set is None:
        return dict(violations), []

    def is_users(name: str) -> bool:
        bounds = result.limits.get(name, {})
        low = bounds.get("at_least", -math.inf)
        high = bounds.get("at_most", math.inf)
        breaks_own_limit = bool(bounds) and not low <= metrics[name] <= high
        return breaks_own_limit or not set(_DEFAULTS[name][1]).isdisjoint(keys_set)

    waived = {n: size for n, size in violations.items() if n in _DEFAULTS and not is_users(n)}
    if not waived:
        return dict(violations), []
    meanings = "; it ".join(_DEFAULTS[name][0] for name in waived)
    note = (
        f"This network is planned as it was given. It {meanings}. A search would not allow that by "
        "default."
    )
    return {name: size for name, size in violations.items() if name not in waived}, [note]
