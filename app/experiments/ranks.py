"""Order statistics and rank tests. Less is better, and a run that found nothing is infinite."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import stats

from transitopt.models.arrays import Floats

MOST_PERMUTATIONS = 15_000
MOST_EXACT_RUNS = 50
DIGITS = 10
"""Values that agree to this many significant digits are tied; the rest is rounding."""


class RankTest(NamedTuple):
    first: str
    second: str
    a12: float
    """The chance that a run of the first beats one of the second (Vargha and Delaney 2000)."""
    p: float
    p_holm: float

    def winner(self, alpha: float) -> str | None:
        return None if self.p_holm >= alpha else self.first if self.a12 > 0.5 else self.second


def quantiles(values: Sequence[float] | Floats, share: float) -> Floats:
    """NumPy's linear quantile of each column, which it leaves undefined beside an infinity."""
    ordered = np.sort(values, axis=0)
    position = share * (len(values) - 1)
    below = ordered[math.floor(position)]
    above = ordered[math.ceil(position)]
    part = position % 1
    return (1 - part) * below + part * above if part else below


def quantile(values: Sequence[float] | Floats, share: float) -> float:
    return float(quantiles(values, share))


def pairwise(samples: Mapping[str, Floats]) -> list[RankTest]:
    """A test of every pair, corrected together."""
    pairs = list(combinations(samples, 2))
    tests = [mann_whitney(samples[first], samples[second]) for first, second in pairs]
    corrected = zip(pairs, tests, holm([p for _, p in tests]), strict=True)
    return [RankTest(*pair, *test, p_holm) for pair, test, p_holm in corrected]


def mann_whitney(first: Floats, second: Floats) -> tuple[float, float]:
    """A12 and the two-sided p.

    Small samples with ties are permuted: the normal approximation would call three equal runs
    against three others significant.
    """
    ranks = _ranked(np.concatenate([first, second]))
    count = len(first)
    distinct = len(set(ranks))
    one = ranks[:count]
    other = ranks[count:]
    a12 = 1 - (one.sum() - count * (count + 1) / 2) / (count * len(other))
    if distinct == 1:
        p = 1.0
    elif distinct == len(ranks) and max(count, len(other)) <= MOST_EXACT_RUNS:
        p = stats.mannwhitneyu(one, other, method="exact").pvalue
    elif math.comb(len(ranks), count) <= MOST_PERMUTATIONS:
        sums = np.array([sum(drawn) for drawn in combinations(ranks.tolist(), count)])
        p = min(1.0, 2 * min((sums <= one.sum()).mean(), (sums >= one.sum()).mean()))
    else:
        p = stats.mannwhitneyu(one, other, method="asymptotic").pvalue
    return float(a12), float(p)


def holm(p_values: Sequence[float]) -> list[float]:
    """P-values adjusted so that the chance of any false finding is bounded (Holm 1979)."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return adjusted.clip(max=1).tolist()


def seeds_needed(solvers: int, alpha: float) -> int:
    """The fewest seeds at which two of these solvers differ if all runs of one beat the other's."""
    seeds = 1
    while math.comb(solvers, 2) * 2 / math.comb(2 * seeds, seeds) >= alpha:
        seeds += 1
    return seeds


def friedman(table: Floats) -> tuple[Floats, float | None]:
    """Each column's mean rank over the rows, and Friedman's p if there are three columns."""
    ranks = np.array([_ranked(row) for row in table])
    if table.shape[1] < 3:
        return ranks.mean(axis=0), None
    p = float(stats.friedmanchisquare(*ranks.T).pvalue) if np.ptp(ranks) else 1.0
    return ranks.mean(axis=0), p


def _ranked(values: Floats) -> Floats:
    return stats.rankdata([float(f"{value:.{DIGITS}g}") for value in values])
