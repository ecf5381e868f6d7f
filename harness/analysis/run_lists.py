"""The single runs that the page offers: each cell's best, and a list for each instance."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from harness.analysis.grouping import least
from harness.analysis.selection import Selection
from harness.analysis.selection.labels import CELL

MOST_LISTED = 50  # of one cell's runs


def best_of_each_cell(selection: Selection) -> pd.DataFrame:
    """Each cell's shortest good run, with its `place` among those of its instance, from 0.

    Of equal runs the quickest comes first. A set is represented by one member, the same for all
    solvers, since tours of different members cannot be compared.
    """
    runs, members = selection.runs, selection.members
    length, member, cell = (runs[key].to_numpy() for key in ("length", "member", "cell"))
    solved = members[~np.isnan(least(length, member, len(members)))]
    shown = solved.sort_values(["dimension", "name"]).drop_duplicates("instance")
    length = np.where(members.index.isin(shown.index)[member], length, np.nan)
    best = runs[length == least(length, cell, len(selection.cells))[cell]]
    best = best.sort_values(["length", "cpu_seconds", "row"])
    best = best.drop_duplicates("cell")
    return _named(best.assign(place=best.groupby("member").cumcount()), selection)


def listed_runs(selection: Selection, instances: Collection[str]) -> pd.DataFrame:
    """The runs on these instances, by cell, from the smallest gap to the failed and late ones.

    A cell with more than `MOST_LISTED` runs gives an even sample that includes both ends.
    """
    gaps, chosen = selection.runs["gap_pct"].to_numpy(), [np.empty(0, np.intp)]
    is_wanted = selection.cells["instance"].isin(instances)
    for span, wanted in zip(selection.spans(), is_wanted, strict=True):
        if wanted:
            order = span.start + np.argsort(gaps[span], kind="stable")
            places = np.linspace(0, len(order) - 1, min(len(order), MOST_LISTED))
            chosen.append(order[places.round().astype(np.intp)])
    return _named(selection.runs.iloc[np.concatenate(chosen)], selection)


def runs_at(selection: Selection, rows: Collection[int]) -> pd.DataFrame:
    """Those of these stored rows that the selection has, with their judgements."""
    return _named(selection.runs[selection.runs["row"].isin(rows)], selection)


def _named(runs: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    runs = runs.join(selection.cells[[*CELL, "is_set"]], on="cell")
    return runs.join(selection.members[["name", "dimension", "gap_to"]], on="member")
