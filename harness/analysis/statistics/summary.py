"""One row of statistics for each cell. Lengths and times are those of the good runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harness.analysis.grouping import Numbers, Reals, least
from harness.analysis.selection import Selection
from harness.analysis.selection.references import KINDS, LOWER_BOUND, OPTIMUM, beats, gap_pct

Columns = Mapping[str, NDArray[Any]]
CONFIDENCE = 0.95
FEWEST_VALUES = 5


@dataclass(frozen=True)
class Sample:
    """What a cell brings to a ranking or a test. The arrays have a value a problem."""

    members: Numbers
    bad_share: Reals  # of the runs, those that failed or were late
    excess: Reals  # of the mean over the reference, as a share of it; missing with no good run
    lengths: Reals  # a value a run, missing for the bad ones

    @property
    def mean_excess(self) -> float:
        """Over the problems that have a good run."""
        return _mean(self.excess[~np.isnan(self.excess)])


def summarise(selection: Selection) -> tuple[pd.DataFrame, list[Sample]]:
    runs, members = (
        {str(name): column.to_numpy() for name, column in frame.items()}
        for frame in (selection.runs, selection.members)
    )
    rows, samples = [], []
    for span, is_set in zip(selection.spans(), selection.cells["is_set"], strict=True):
        own = {name: column[span] for name, column in runs.items()}
        row, sample = _describe(own, members, is_set=is_set)
        rows.append(row | _counts(own))
        samples.append(sample)
    cells = selection.cells.drop(columns=["runs", "cell"])
    return pd.concat([cells, pd.DataFrame(rows)], axis="columns"), samples


def mean_interval(values: Reals) -> tuple[float, float]:
    """Student's interval, widened on the side where Hall's correction for skewness passes it.

    Gaps lean to the right, where Student's interval alone covers too seldom. Too few values give
    none, and nor do equal ones, which say nothing of how far a rare miss would fall.
    """
    count = len(values)
    if count < FEWEST_VALUES or not np.ptp(values) > 0:
        return np.nan, np.nan
    mean, sd = values.mean(), values.std(ddof=1)
    scores = (values - mean) / sd
    skewness = (scores * scores * scores).sum() * count / ((count - 1) * (count - 2))
    lean = skewness / (6 * np.sqrt(count))
    student = np.array([1, -1]) * _quantile(count - 1)
    root = np.cbrt(1 + 6 * lean * (student - lean))
    corrected = 3 * (student - lean) / (root**2 + root + 1)  # (root - 1) / (2 lean), safe at 0
    error = sd / np.sqrt(count)
    low, high = max(student[0], corrected[0]), min(student[1], corrected[1])
    return float(mean - error * low), float(mean - error * high)


def _describe(runs: Columns, members: Columns, *, is_set: bool) -> tuple[dict[str, Any], Sample]:
    """One cell's statistics. Each member of a set weighs the same, however many runs it had."""
    numbers, member = np.unique(runs["member"], return_inverse=True)
    problems = {name: column[numbers] for name, column in members.items()}
    length, reference = runs["length"], problems["reference"]
    is_good = ~np.isnan(length)
    best = least(length, member.astype(np.int32), len(numbers))
    mean = best + _means(length - best[member], member)  # exact where all runs are equal
    seconds = _means(np.where(is_good, runs["cpu_seconds"], np.nan), member)
    gaps, is_solved = gap_pct(mean, reference), ~np.isnan(mean)
    kinds = [kind for kind in KINDS if (problems["gap_to"] == kind).any()]

    low, high = mean_interval(gaps[is_solved] if is_set else runs["gap_pct"][is_good])
    if set(kinds) <= {OPTIMUM, LOWER_BOUND}:
        low = np.maximum(low, 0.0)
    largest = problems["dimension"].argmax()
    row = {
        "instance_hash": None if is_set else problems["instance_hash"][0],
        "kind": problems["kind"][0],
        **{key: problems[key][largest] for key in ("size_class", "dimension", "metric", "unit")},
        "instances": len(numbers),
        "optimum": problems["optimum"].mean(),
        "lower_bound": problems["lower_bound"].mean(),
        "reference": reference.mean(),
        "gap_to": " or ".join(kinds),
        "best": _mean(best[is_solved]),
        "mean": _mean(mean[is_solved]),
        "sd": np.nan if is_set or is_good.sum() < 2 else (length - best[0])[is_good].std(ddof=1),
        "gap_pct": _mean(gaps[is_solved]),
        "gap_low_pct": low,
        "gap_high_pct": high,
        "bound_gap_pct": _mean(gap_pct(mean, problems["lower_bound"])[is_solved]),
        "primal_integral": (
            np.bincount(member, runs["primal_integral"]) / np.bincount(member)
        ).mean(),
        "hits": np.count_nonzero(length <= problems["longest_hit"][member]),
        "reference_tours": np.count_nonzero(~np.isnan(problems["reference_tour"])),
        "beaten": np.count_nonzero(beats(best, problems["reference_tour"])),
        "records": np.count_nonzero(problems["is_record"] & (best == problems["best_found"])),
        "cpu_seconds": _mean(seconds[is_solved]),
        "total_seconds": _mean(seconds[is_solved]) * len(numbers),
    }
    excess = (mean - reference) / np.where(reference == 0, 1, np.abs(reference))
    return row, Sample(numbers, _means(1.0 * ~is_good, member), excess, length)


def _counts(runs: Columns) -> dict[str, Any]:
    counts = {key: np.count_nonzero(runs[key]) for key in ("failed", "late", "idle", "overtime")}
    searching = np.count_nonzero(~np.isnan(runs["length"]) & ~runs["satisfied"])
    return {"runs": len(runs["length"]), **counts, "is_idle": 2 * counts["idle"] > searching}


def _means(values: Reals, groups: NDArray[np.intp]) -> Reals:
    """The mean of each group's values that are not missing."""
    counts = np.bincount(groups, ~np.isnan(values))
    return np.bincount(groups, np.nan_to_num(values)) / np.where(counts > 0, counts, np.nan)


def _mean(values: Reals) -> float:
    return float(values.mean()) if len(values) else np.nan


@cache
def _quantile(degrees_of_freedom: int) -> float:
    from scipy import special  # slow to import, and a campaign loads this module before its runs

    return float(special.stdtrit(degrees_of_freedom, (1 + CONFIDENCE) / 2))
