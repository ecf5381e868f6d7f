"""The two-sided rank-sum test, exact where the normal approximation misleads.

Good solvers tie at the optimum in most runs. There the approximation, which scipy uses whenever
there are ties, finds significance in one or two misses.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import stats

_MOST_ADDITIONS = 6_000_000  # a few milliseconds: 30 runs each, or many more if most of them tie


def rank_sum(ours: NDArray[np.float64], theirs: NDArray[np.float64]) -> tuple[float, float]:
    """The chance that one of `ours` is less than one of `theirs`, ties counting half, and p."""
    pooled = np.concatenate(sorted([ours, theirs], key=len))
    whole_ranks = (2 * stats.rankdata(pooled)).astype(np.int64)
    exact_p = _exact_p(whole_ranks, drawn=min(len(ours), len(theirs)))
    test = stats.mannwhitneyu(theirs, ours, method="asymptotic")
    a12 = float(test.statistic) / (len(ours) * len(theirs))
    return a12, float(test.pvalue) if exact_p is None else exact_p


def _exact_p(ranks: NDArray[np.int64], drawn: int) -> float | None:
    """Set the sum of the first `drawn` ranks against that of every such draw, if that is cheap."""
    commonest = np.bincount(ranks).argmax()
    others = np.sort(ranks[ranks != commonest])[::-1]
    taken = np.arange(min(drawn, len(others)) + 1)
    totals = np.arange(others[:drawn].sum() + 1)
    if len(others) * len(taken) * len(totals) > _MOST_ADDITIONS:
        return None

    ways = np.zeros((len(taken), len(totals)))  # to take so many of the others, with this total
    ways[0, 0] = 1
    for rank in others:
        ways[1:, rank:] += ways[:-1, :-rank]
    chance_of_taken = stats.hypergeom.pmf(taken, len(ranks), len(others), drawn)
    chances = ways * (chance_of_taken / ways.sum(axis=1))[:, None]

    sums, observed = totals + commonest * (drawn - taken)[:, None], ranks[:drawn].sum()
    smaller_tail = min(chances[sums <= observed].sum(), chances[sums >= observed].sum())
    return min(1.0, 2 * float(smaller_tail))
