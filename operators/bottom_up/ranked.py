"""Who mates, mutates and migrates in Li, Zhao, Li and Ouyang's Algorithms 6 to 8.

A population is a sequence of anything, the best first. The paper counts ranks from 1.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations
from typing import TypeVar

from numpy.random import Generator

from transitopt.operators import Item

Gene = TypeVar("Gene")


def couples(population: Sequence[Item], rng: Generator) -> list[tuple[Item, Item]]:
    """Algorithm 6: the members of ranks k1 and k2 mate with chance 3 / (k1 + k2)."""
    pairs = combinations(enumerate(population, 1), 2)
    return [(one, other) for (k1, one), (k2, other) in pairs if rng.random() < 3 / (k1 + k2)]


def mutants(size: int, rng: Generator) -> list[int]:
    """Algorithm 7: the positions of those that mutate, rank k with chance 1 - k / size."""
    return [rank - 1 for rank in range(1, size + 1) if rng.random() >= rank / size]


def greedy_mutation(
    member: Item,
    genes: Iterable[Gene],
    vary: Callable[[Item, Gene], Item],
    better: Callable[[Item, Item], bool],
    tries: int,
) -> Item:
    """Algorithm 7: vary each gene in turn up to `tries` times, and keep its first improvement."""
    for gene in genes:
        for _ in range(tries):
            variant = vary(member, gene)
            if better(variant, member):
                member = variant
                break
    return member


def migration(hosts: Sequence[Item], guests: Sequence[Item], rng: Generator) -> list[Item]:
    """Algorithm 8: the worse a host, the likelier it makes way, and the better the guest."""
    size = len(hosts)
    mixed = list(hosts)
    for rank in range(max(size // 2, 1), size + 1):
        if rng.random() >= 2 * (size - rank) / size:
            mixed[rank - 1] = guests[size - rank]
    return mixed
