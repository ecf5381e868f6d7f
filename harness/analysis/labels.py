"""Gives runs the names under which they are pooled. Runs that differ never share both names."""

import numpy as np
import pandas as pd

CELL = ["instance", "solver"]
OPTIMUM, BEST_FOUND = "optimum", "best found"

_CONFIGURATION = ["solver_name", "params", "revision"]
_CONDITIONS = ["instance_hash", *_CONFIGURATION, "time_limit", "stop_at_optimum"]


def label(runs: pd.DataFrame) -> pd.DataFrame:
    """`runs` with unambiguous `instance` and `solver`, and each gap to its `reference`."""
    runs = runs.assign(instance=_instance_labels(runs), solver=_solver_labels(runs))
    by_instance = runs.groupby("instance")
    optimum = by_instance["optimum"].transform("max")
    reference = optimum.fillna(by_instance["length"].transform("min"))
    return runs.assign(
        optimum=optimum,
        reference=reference,
        gap_to=np.where(optimum.isna(), BEST_FOUND, OPTIMUM),
        gap_pct=gap_pct(runs["length"], reference),
    )


def gap_pct(length: pd.Series, reference: pd.Series) -> pd.Series:
    """Missing where the reference is 0 and the length is not."""
    gap = 100 * (length - reference) / reference.abs().replace(0, np.nan)
    return gap.mask(length == reference, 0.0)


def _instance_labels(runs: pd.DataFrame) -> pd.Series:
    names = runs.groupby("instance_hash")["instance"].transform("first")
    is_shared = runs["instance_hash"].groupby(names).transform("nunique") > 1
    return names.mask(is_shared, names + " #" + runs["instance_hash"].str[:6])


def _solver_labels(runs: pd.DataFrame) -> pd.Series:
    labels = runs.groupby(_CONFIGURATION)["solver"].transform("first")
    for column, prefix in (("revision", "revision "), ("params", "")):
        is_shared = runs[column].groupby(labels).transform("nunique") > 1
        labels = labels.mask(is_shared, labels + f" [{prefix}" + runs[column] + "]")

    conditions = runs.groupby(_CONDITIONS, dropna=False)
    budgets = conditions["budget"].transform("first")
    on_one_instance = conditions.ngroup().groupby([labels, runs["instance_hash"]])
    is_shared = (on_one_instance.transform("nunique") > 1).groupby(labels).transform("any")
    return labels.mask(is_shared, labels + " [" + budgets + "]")
