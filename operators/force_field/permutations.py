"""Operators on an order of the numbers 0 to n - 1."""

from numpy.random import Generator

Order = tuple[int, ...]


def random_order(size: int, rng: Generator) -> Order:
    return tuple(rng.permutation(size).tolist())


def cross_segment(length: int, first: Order, second: Order, rng: Generator) -> tuple[Order, Order]:
    """Order crossover: each child keeps one parent's segment, and has the other's order around."""
    segment = _segment(length, len(first), rng)
    return _around(segment, first, second), _around(segment, second, first)


def shuffle_segment(length: int, order: Order, rng: Generator) -> Order:
    """Put a segment into another order."""
    segment = _segment(length, len(order), rng)
    shuffled = before = order[segment]
    while shuffled == before and len(before) > 1:
        shuffled = tuple(rng.permutation(before).tolist())
    return order[: segment.start] + shuffled + order[segment.stop :]


def _segment(length: int, size: int, rng: Generator) -> slice:
    first = int(rng.integers(max(size - length, 0) + 1))
    return slice(first, first + length)


def _around(segment: slice, keeper: Order, other: Order) -> Order:
    kept = set(keeper[segment])
    rest = tuple([item for item in other if item not in kept])
    return rest[: segment.start] + keeper[segment] + rest[segment.start :]
