"""What the benchmark scripts share."""

import os
import timeit
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("TRANSITOPT_SHARED", ROOT.parent / "shared"))
"""The data that is not ours to ship. CONTRIBUTING.md says where to get it."""


def best_time(work: Callable[[], object], number: int = 1, repeat: int = 5) -> float:
    """Seconds for one call: the best of `repeat` batches, after a call to warm up."""
    work()
    return min(timeit.repeat(work, number=number, repeat=repeat)) / number
