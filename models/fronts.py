"""Choosing among points in objective space, all objectives minimised."""

import numpy as np

from transitopt.models.arrays import Floats, Ints


def non_dominated(points: Floats) -> Ints:
    """The rows that no other row beats, in order of the objectives. Of equal rows, the first."""
    import moocore

    order = np.lexsort(points.T[::-1])
    if points.shape[1] == 1 or len(points) < 2:
        return order[:1]
    return order[moocore.is_nondominated(points[order])]


def spread(points: Floats, most: int) -> Ints:
    """At most `most` rows: the best in each objective, then those farthest from all chosen."""
    if len(points) <= most:
        return np.arange(len(points))
    scaled = points / np.maximum(np.ptp(points, axis=0), 1e-12)
    extremes = points.argmin(axis=0)
    chosen: list[int] = []
    gaps = np.full(len(points), np.inf)
    for turn in range(most):
        chosen.append(int(extremes[turn] if turn < len(extremes) else gaps.argmax()))
        gaps = np.minimum(gaps, np.abs(scaled - scaled[chosen[-1]]).sum(axis=1))
    return np.unique(chosen)
