"""Every route that the limits allow, on a network small enough to list them."""

from collections.abc import Iterator

from transitopt.models.arrays import Flags
from transitopt.models.kernels.paths import Path, Paths


def simple_paths(paths: Paths, starts: Flags, max_stops: int) -> Iterator[Path]:
    """All that begin at one of the `starts`, from one stop long."""
    unfinished: list[Path] = [(stop,) for stop, may in enumerate(starts) if may]
    while unfinished:
        yield (path := unfinished.pop())
        if len(path) < max_stops:
            unfinished += [(*path, on) for on in paths.neighbours[path[-1]] if on not in path]
