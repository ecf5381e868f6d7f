"""Small tables that describe a whole set of labelled runs."""

import pandas as pd

from harness.analysis.labels import CELL


def gap_quartiles(runs: pd.DataFrame) -> pd.DataFrame:
    """By cell, of its successful runs."""
    shares = {"least": 0, "low": 0.25, "median": 0.5, "high": 0.75, "most": 1}
    gaps = runs.groupby(CELL, sort=False)["gap_pct"]
    return pd.DataFrame(
        {name: gaps.quantile(share) for name, share in shares.items()}
    ).reset_index()


def best_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Each instance's shortest run; of equals, the quickest."""
    solved = runs[runs["status"] == "ok"].sort_values(["dimension", "length", "cpu_seconds"])
    return solved.drop_duplicates("instance")


def failures(runs: pd.DataFrame) -> pd.DataFrame:
    failed = runs[runs["status"] != "ok"]
    return failed.groupby([*CELL, "status"], as_index=False).agg(
        runs=("run_id", "size"), error=("error", "first")
    )


def machines(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.groupby(["node", "cpu_model", "version"], as_index=False).agg(
        runs=("run_id", "size"), cpu_seconds=("cpu_seconds", "sum")
    )
