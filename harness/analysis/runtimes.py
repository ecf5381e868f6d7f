"""How tours improve with CPU time. A failed run never reaches any gap."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harness.analysis.labels import CELL, gap_pct

TARGET_GAPS = (0.0, 0.1, 1.0, 5.0, 20.0)

_GRID_POINTS = 60
_EARLIEST_SECONDS = 1e-4


def improvements(runs: pd.DataFrame, traces: pd.DataFrame) -> pd.DataFrame:
    """Each improvement's `run` (its row number in the labelled `runs`), time and gap."""
    run = pd.Index(runs["run_id"]).get_indexer(pd.Index(traces["run_id"]))
    reference = pd.Series(runs["reference"].to_numpy()[run], traces.index)
    gap = gap_pct(traces["length"], reference).fillna(np.inf)
    return pd.DataFrame({"run": run, "cpu_seconds": traces["cpu_seconds"], "gap_pct": gap})


def time_grid(runs: pd.DataFrame, found: pd.DataFrame) -> NDArray[np.float64]:
    first = np.fmax(found["cpu_seconds"].min(), _EARLIEST_SECONDS)
    return np.geomspace(first, np.fmax(runs["cpu_seconds"].max(), 2 * first), _GRID_POINTS)


def convergence(runs: pd.DataFrame, found: pd.DataFrame, grid: NDArray[np.float64]) -> pd.DataFrame:
    """By cell, the quartiles of the best gap so far at each time, until its last run has ended."""
    best = np.full((len(runs), len(grid)), np.inf)
    moments = np.minimum(np.searchsorted(grid, found["cpu_seconds"]), len(grid) - 1)
    np.minimum.at(best, (found["run"].to_numpy(), moments), found["gap_pct"].to_numpy())
    best, seconds = np.minimum.accumulate(best, axis=1), runs["cpu_seconds"].fillna(0).to_numpy()
    rows = []
    for cell, members in _cells(runs).items():
        points = np.searchsorted(grid, seconds[members].max()) + 1
        quartiles = np.quantile(best[members, :points], [0.25, 0.5, 0.75], 0, method="inverted_cdf")
        rows.append((*cell, *quartiles))
    return pd.DataFrame(rows, columns=[*CELL, "low", "median", "high"])


def time_to_targets(
    runs: pd.DataFrame, found: pd.DataFrame, grid: NDArray[np.float64]
) -> pd.DataFrame:
    """By cell and target gap: how many runs had `reached` it at each time, and its `ert`.

    The expected running time is all the CPU time spent until reaching the target or ending, over
    the runs that reached it. A failed run is charged its time limit, or else its wall time.
    """
    spent = runs["cpu_seconds"].fillna(runs["time_limit"]).fillna(runs["wall_seconds"]).fillna(0)
    cells, rows = _cells(runs), []
    for target in TARGET_GAPS:
        first = found[found["gap_pct"] <= target].groupby("run")["cpu_seconds"].min()
        arrival = first.reindex(range(len(runs)), fill_value=np.inf).to_numpy()
        cost = np.minimum(arrival, spent.to_numpy())
        for cell, members in cells.items():
            hits = int(np.isfinite(arrival[members]).sum())
            reached = np.searchsorted(np.sort(arrival[members]), grid, side="right")
            ert = cost[members].sum() / hits if hits else np.inf
            rows.append((*cell, target, len(members), hits, ert, reached))
    return pd.DataFrame(rows, columns=[*CELL, "target", "runs", "hits", "ert", "reached"])


def _cells(runs: pd.DataFrame) -> dict[tuple[str, str], NDArray[np.intp]]:
    return runs.groupby(CELL, sort=False).indices  # type: ignore[return-value]
