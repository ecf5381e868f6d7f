"""The primal integral, by which the 12th DIMACS challenge ranked solvers.

It is a run's mean gap over its time limit, and so rewards finding good solutions early.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from harness.analysis.grouping import Reals
from harness.analysis.selection import Selection
from harness.analysis.selection.references import gap_pct
from harness.analysis.statistics.curves import SECONDS, improvements
from harness.store import Results

WORST_GAP_PCT = 10.0  # of a run that has no solution yet, or none with a smaller gap


def with_primal_integrals(selection: Selection, results: Results) -> Selection:
    """Give each run its `primal_integral`, in percent. A failed or late run gets the worst.

    It is missing without a time limit, and for a tour whose time or gap is not known. A run
    without a trace has its solution from its end on.
    """
    integrals = pd.Series(_integrals(selection, results), copy=False)
    return replace(selection, runs=selection.runs.assign(primal_integral=integrals))


def _integrals(selection: Selection, results: Results) -> Reals:
    runs = selection.runs
    limit: Reals = selection.cells["time_limit"].to_numpy()[runs["cell"]]
    if np.isnan(limit).all():
        return np.broadcast_to(np.nan, len(runs))
    reference = selection.members["reference"].to_numpy()[runs["member"]]

    # Each improvement lowers the gap for the share of the time that is left after it.
    gained, has_trace = np.zeros(len(runs)), np.zeros(len(runs), np.bool_)
    for run, seconds, length in improvements(selection, results, SECONDS):
        gap = np.minimum(gap_pct(length, reference[run]), WORST_GAP_PCT)
        before = np.where(np.diff(run, prepend=-1) == 0, np.roll(gap, 1), WORST_GAP_PCT)
        np.add.at(gained, run, (before - gap) * _share_left(seconds, limit[run]))
        has_trace[run] = True
    final = np.minimum(runs["gap_pct"].to_numpy(), WORST_GAP_PCT)
    at_the_end = (WORST_GAP_PCT - final) * _share_left(runs["cpu_seconds"].to_numpy(), limit)
    gained = np.where(has_trace | runs["length"].isna(), gained, at_the_end)
    return np.where(np.isnan(limit), np.nan, WORST_GAP_PCT - gained)


def _share_left(seconds: Reals, limit: Reals) -> Reals:
    return np.maximum(1 - seconds / limit, 0)
