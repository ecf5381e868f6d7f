"""One row of statistics for each instance and solver."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from harness.analysis.labels import CELL, gap_pct

CONFIDENCE = 0.95

_RESAMPLES = 2000
_NUMBERS_AT_ONCE = 2_000_000


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """`runs` are labelled. `runs` counts failures too; lengths and times are of the successes."""
    is_ok = runs["status"] == "ok"
    cells = runs.assign(
        failed=~is_ok,
        hit=runs["length"] <= runs["reference"],
        cpu_seconds=runs["cpu_seconds"].where(is_ok),
    ).groupby(CELL, sort=False)
    constants = ["instance_hash", "size_class", "dimension", "solver_name", "budget", "time_limit"]
    summary = cells.agg(
        **{name: (name, "first") for name in [*constants, "optimum", "reference", "gap_to"]},
        runs=("run_id", "size"),
        failed=("failed", "sum"),
        hits=("hit", "sum"),
        best=("length", "min"),
        mean=("length", "mean"),
        sd=("length", "std"),
        cpu_seconds=("cpu_seconds", "mean"),
    )
    intervals = [mean_interval(gaps.dropna().to_numpy()) for _, gaps in cells["gap_pct"]]
    summary[["gap_low_pct", "gap_high_pct"]] = np.array(intervals)
    summary["gap_pct"] = gap_pct(summary["mean"], summary["reference"])
    return summary.reset_index()


def mean_interval(values: NDArray[np.float64]) -> tuple[float, float]:
    """The percentile bootstrap interval of the mean, seeded so that reports repeat."""
    if len(values) < 2:
        return np.nan, np.nan
    if np.ptp(values) == 0:
        return values[0], values[0]
    interval = stats.bootstrap(
        (np.sort(values),),
        np.mean,
        n_resamples=_RESAMPLES,
        batch=max(1, _NUMBERS_AT_ONCE // len(values)),
        confidence_level=CONFIDENCE,
        method="percentile",
        rng=np.random.default_rng(0),
    ).confidence_interval
    return float(interval.low), float(interval.high)
