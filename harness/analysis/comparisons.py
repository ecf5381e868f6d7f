"""Whether one solver beats another. A failed run ranks below every successful one."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from harness.analysis.rank_sum import rank_sum

SIGNIFICANCE = 0.05

_PAIR_COLUMNS = ["instance", "solver", "rival", "a12", "p", "p_holm"]


def pairwise(runs: pd.DataFrame) -> pd.DataFrame:
    """Two-sided rank-sum tests of every pair of solvers, Holm-corrected within each instance.

    A pair has a row each way round. `a12` is Vargha and Delaney's effect size: the chance that a
    run of `solver` is shorter than one of `rival`, with ties counted half.
    """
    rows = []
    for instance, on_instance in runs.groupby("instance", sort=False):
        by_solver = on_instance["length"].fillna(np.inf).groupby(on_instance["solver"], sort=False)
        lengths = {solver: values.to_numpy() for solver, values in by_solver}
        pairs = list(itertools.combinations(lengths, 2))
        tests = [rank_sum(lengths[solver], lengths[rival]) for solver, rival in pairs]
        corrected = holm(np.array([p for _, p in tests]))
        for (solver, rival), (a12, p), p_holm in zip(pairs, tests, corrected, strict=True):
            rows.append((instance, solver, rival, a12, p, p_holm))
            rows.append((instance, rival, solver, 1 - a12, p, p_holm))
    return pd.DataFrame(rows, columns=_PAIR_COLUMNS).astype(dict.fromkeys(_PAIR_COLUMNS[3:], float))


def holm(p_values: NDArray[np.float64]) -> NDArray[np.float64]:
    order = np.argsort(p_values)
    corrected = np.empty_like(p_values)
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1.0)


def mark_leaders(summary: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """Add `is_best` (the least mean among rivals) and `is_worse` (significantly, than that)."""
    means = summary.groupby("instance")["mean"]
    is_best = (summary["mean"] == means.transform("min")) & (means.transform("size") > 1)
    leaders = set(zip(summary["instance"][is_best], summary["solver"][is_best], strict=True))
    losses = pairs[(pairs["p_holm"] < SIGNIFICANCE) & (pairs["a12"] < 0.5)]
    beaten = {
        (instance, solver)
        for instance, solver, rival in losses[["instance", "solver", "rival"]].to_numpy()
        if (instance, rival) in leaders
    }
    cells = zip(summary["instance"], summary["solver"], strict=True)
    return summary.assign(is_best=is_best, is_worse=[cell in beaten for cell in cells])


@dataclass(frozen=True)
class Ranking:
    """Solvers compared over the instances that all of them were run on."""

    table: pd.DataFrame  # solver, mean_rank, gap_pct, runs, failed, hits, cpu_seconds; best first
    instances: int
    p: float | None  # Friedman's test; it needs 3 solvers and 2 instances
    critical_difference: float | None  # Nemenyi's, between mean ranks


def ranking(summary: pd.DataFrame) -> Ranking:
    """On an instance, solvers rank by their share of failed runs and then by their mean."""
    solvers = summary["solver"].nunique()
    shared = summary[summary.groupby("instance")["solver"].transform("size") == solvers]
    merit = pd.DataFrame({"fails": shared["failed"] / shared["runs"], "mean": shared["mean"]})
    order = merit.groupby(["fails", "mean"], dropna=False).ngroup()
    shared = shared.assign(rank=order.groupby(shared["instance"]).rank())
    table = shared.groupby("solver", as_index=False).agg(
        mean_rank=("rank", "mean"),
        gap_pct=("gap_pct", "mean"),
        runs=("runs", "sum"),
        failed=("failed", "sum"),
        hits=("hits", "sum"),
        cpu_seconds=("cpu_seconds", "mean"),
    )
    table = table.sort_values(["mean_rank", "gap_pct"], ignore_index=True)
    instances = shared["instance"].nunique()
    if solvers < 3 or instances < 2:
        return Ranking(table, instances, None, None)
    ranks = shared.pivot_table(index="solver", columns="instance", values="rank").to_numpy()
    p = 1.0 if np.ptp(ranks) == 0 else float(stats.friedmanchisquare(*ranks).pvalue)
    studentized = stats.studentized_range.ppf(1 - SIGNIFICANCE, solvers, np.inf)
    difference = studentized * np.sqrt(solvers * (solvers + 1) / (12 * instances))
    return Ranking(table, instances, p, float(difference))


def caveats(runs: pd.DataFrame) -> list[str]:
    """Reasons to read a comparison of these runs with care."""
    found = []
    if len(models := sorted(runs["cpu_model"].dropna().unique())) > 1:
        found.append(f"CPU times come from different processors: {'; '.join(models)}.")
    budgets = runs.drop_duplicates(["instance", "time_limit", "stop_at_optimum"])
    if (
        budgets["instance"].duplicated().any()
        or runs.groupby("solver")["budget"].nunique().max() > 1
    ):
        solvers = runs.groupby("budget")["solver"].unique()
        listed = "; ".join(f"{budget}: {', '.join(names)}" for budget, names in solvers.items())
        found.append(f"The runs had different budgets ({listed}).")
    return found
