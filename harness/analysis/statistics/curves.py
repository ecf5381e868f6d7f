"""Box plots, convergence curves and run-time distributions. A bad run never reaches any gap."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from harness.analysis.grouping import Numbers, Reals, reals
from harness.analysis.selection import Selection
from harness.analysis.selection.labels import CELL
from harness.analysis.selection.lateness import deadlines
from harness.analysis.selection.references import run_gaps
from harness.store import Results

TARGET_GAPS = (0.0, 0.1, 1.0, 5.0, 20.0)
SECONDS, EVALUATIONS = "cpu_seconds", "evaluations"

_QUARTILES = {"least": 0, "low": 0.25, "median": 0.5, "high": 0.75, "most": 1}
_GRID_POINTS = 60
_EARLIEST = {SECONDS: 1e-4, EVALUATIONS: 1}
_MOST_RUNS_IN_CURVES = 20_000  # in all cells; each takes a row of the grid
_FEWEST_RUNS_IN_A_CURVE = 101
_MOST_EXACT_STEPS = 200  # beyond that, steps are rounded up to two digits
_GROUP = ["cell", "member"]


@dataclass(frozen=True)
class Curves:
    """What the page and the figures both draw. Each frame's rows are by cell."""

    effort: str  # the unit of `grid`
    grid: Reals
    quartiles: pd.DataFrame  # of the final gaps
    convergence: pd.DataFrame  # quartiles of the gap so far along the grid, ending in those above
    targets: pd.DataFrame  # and by target gap: the runs that `reached` it along the grid, and `ert`
    shares: dict[str, Reals]  # by solver, the percentage of all targets reached along the grid


def curves_of(selection: Selection, results: Results) -> Curves:
    """The expected running time is all effort until a target or the end, over the runs that hit it.

    A bad run is charged its limit, or else its wall time. A cell with no times has no curves.
    """
    runs, spans = selection.runs, list(selection.spans())
    effort = effort_of(selection)
    final = np.nan_to_num(runs["gap_pct"].to_numpy(), nan=np.inf)
    quartiles = np.array([quantiles(final[span]) for span in spans])
    spent = _spent(selection, results, effort)
    grid = _grid(selection, results, effort, spent)

    followed = _followed(final, spans)
    slot = np.full(len(runs), -1, np.int32)
    slot[np.concatenate(followed)] = np.arange(sum(map(len, followed)))
    best = np.full((slot.max() + 1, len(grid)), np.inf, np.float32)
    arrival = np.full((len(TARGET_GAPS), len(runs)), np.inf, np.float32)
    for run, when, length in improvements(selection, results, effort):
        gap = run_gaps(length, selection.members, runs["member"].to_numpy()[run])
        gap = np.nan_to_num(gap, nan=np.inf)
        for times, target in zip(arrival, TARGET_GAPS, strict=True):
            np.minimum.at(times, run[gap <= target], when[gap <= target].astype(np.float32))
        kept = slot[run] >= 0
        moment = np.minimum(np.searchsorted(grid, when[kept]), len(grid) - 1)
        np.minimum.at(best, (slot[run[kept]], moment), gap[kept].astype(np.float32))
    np.minimum.accumulate(best, axis=1, out=best)

    convergence, targets = [], []
    for at, cell in enumerate(selection.cells[CELL].to_numpy()):
        span = spans[at]
        if np.isnan(spent[span]).any():
            continue
        points = np.searchsorted(grid, spent[span].max()) + 1
        ending = quartiles[at, 1:4, None]
        curve = np.maximum(quantiles(best[slot[followed[at]], :points])[1:4], ending)
        curve[:, -1:] = ending
        convergence.append((*cell, *curve))
        for times, target in zip(arrival[:, span], TARGET_GAPS, strict=True):
            # A run's last tour counts by its end, even if its trace is missing.
            times = np.where(final[span] <= target, np.minimum(times, spent[span]), np.inf)
            hits = np.count_nonzero(times < np.inf)
            ert = np.minimum(times, spent[span]).sum() / hits if hits else np.inf
            reached = np.searchsorted(np.sort(times), grid, side="right")
            targets.append((*cell, target, len(times), hits, ert, reached))
    by_target = pd.DataFrame(targets, columns=[*CELL, "target", "runs", "hits", "ert", "reached"])
    return Curves(
        effort,
        grid,
        selection.cells[CELL].join(pd.DataFrame(quartiles, columns=[*_QUARTILES])),
        pd.DataFrame(convergence, columns=[*CELL, "low", "median", "high"]),
        by_target,
        shares_reached(by_target),
    )


def shares_reached(targets: pd.DataFrame) -> dict[str, Reals]:
    """By solver, the percentage of runs and targets reached, on the instances that all have.

    Instances weigh the same, or fewer runs on the hard ones would flatter a solver.
    """
    solvers = targets.groupby("instance")["solver"].transform("nunique")
    shared = targets[solvers == targets["solver"].nunique()]
    return {
        str(solver): 100 * (np.stack(own["reached"].tolist()).T / own["runs"].to_numpy()).mean(1)
        for solver, own in shared.groupby("solver", sort=False)
    }


def quantiles(gaps: Reals) -> Reals:
    """The extremes and quartiles along the first axis, as numpy's, but with room for infinity."""
    ordered = np.sort(gaps, axis=0).astype(np.float64)
    rows = []
    for share in _QUARTILES.values():
        place, weight = divmod(share * (len(ordered) - 1), 1)
        below = ordered[int(place)]
        rows.append(below * (1 - weight) + ordered[int(place) + 1] * weight if weight else below)
    return np.array(rows)


def effort_of(selection: Selection) -> str:
    return EVALUATIONS if selection.cells["evaluation_limit"].notna().all() else SECONDS


def improvements(
    selection: Selection, results: Results, effort: str
) -> Iterator[tuple[Numbers, Reals, Reals]]:
    """Yield the improvements that count, as arrays of run positions, efforts and lengths."""
    position = np.full(len(results), -1, np.int32)
    position[selection.runs["row"]] = np.arange(len(selection.runs), dtype=np.int32)
    position[selection.runs["row"][selection.runs["length"].isna()]] = -1
    deadline = deadlines(selection.cells["time_limit"].to_numpy())
    cell = selection.runs["cell"].to_numpy()
    for piece in results.trace_pieces():
        run = position[piece["row"].to_numpy()]
        when = piece[effort].to_numpy(np.float64, na_value=np.nan)
        in_time = piece[SECONDS].to_numpy() <= deadline[cell[run]]
        counts = (run >= 0) & in_time & ~np.isnan(when)
        yield run[counts], when[counts], piece["length"].to_numpy()[counts]


def aligned_traces(selection: Selection, results: Results) -> pd.DataFrame:
    """The best `length` of each good `run` at each `effort` of its problem and solver.

    Effort is whole: evaluations, or CPU milliseconds. It starts when all those runs have a tour.
    """
    unit, runs = effort_of(selection), selection.runs
    ends = reals(results, unit)[runs["row"]]
    pieces = [*improvements(selection, results, unit), (runs.index, ends, runs["length"])]
    columns = map(np.concatenate, zip(*pieces, strict=True))
    steps = pd.DataFrame(dict(zip(("at", "effort", "length"), columns, strict=True))).dropna()
    scale = 1000 if unit == SECONDS else 1
    steps["effort"] = np.ceil(steps["effort"] * scale).clip(lower=1).astype(np.int64)
    steps = steps.join(runs[_GROUP], on="at").sort_values(
        ["effort", "length"], ascending=[True, False]
    )

    traced = steps.drop_duplicates("at").sort_values("at")
    traced = traced.assign(run=traced.groupby(_GROUP).cumcount() + 1)
    start = traced.groupby(_GROUP)["effort"].max().rename("start")
    moments = steps[[*_GROUP, "effort"]].join(start, on=_GROUP)
    moments = moments[moments["effort"] >= moments["start"]].drop_duplicates()
    by_group = moments.groupby(_GROUP)["effort"]
    digit = 10 ** (np.log10(moments["effort"]).astype(np.int64) - 1).clip(lower=0)
    rounded = (-(-moments["effort"] // digit) * digit).clip(upper=by_group.transform("max"))
    is_exact = by_group.transform("size") <= _MOST_EXACT_STEPS
    moments["effort"] = moments["effort"].where(is_exact, rounded)

    grid = moments.drop_duplicates().merge(traced[[*_GROUP, "at", "run"]]).sort_values("effort")
    grid = pd.merge_asof(grid, steps[["at", "effort", "length"]], on="effort", by="at")
    members = selection.members
    names = members["instance"].where(members["instance_set"].isna(), members["name"])
    return grid.sort_values([*_GROUP, "run", "effort"]).assign(
        name=lambda rows: names.to_numpy()[rows["member"]],
        dimension=lambda rows: members["dimension"].to_numpy()[rows["member"]],
        solver=lambda rows: selection.cells["solver"].to_numpy()[rows["cell"]],
    )


def _spent(selection: Selection, results: Results, effort: str) -> Reals:
    runs, cells = selection.runs, selection.cells
    spent = reals(results, effort)[runs["row"]]
    limit = cells["time_limit" if effort == SECONDS else "evaluation_limit"].to_numpy()
    if len(bad := np.flatnonzero(runs["length"].isna())):
        charge = np.fmax(spent[bad], limit[runs["cell"].to_numpy()[bad]])
        wall = reals(results, "wall_seconds")[runs["row"].to_numpy()[bad]]
        spent[bad] = np.nan_to_num(np.where(np.isnan(charge), wall, charge))
    return spent


def _grid(selection: Selection, results: Results, effort: str, spent: Reals) -> Reals:
    first = float(_EARLIEST[effort])
    if effort == SECONDS:
        starts = reals(results, "first_tour_seconds")[selection.runs["row"]]
        first = np.fmax(np.fmin.reduce(starts), first)
    return np.geomspace(first, np.fmax(np.fmax.reduce(spent), 2 * first), _GRID_POINTS)


def _followed(final: Reals, spans: list[slice]) -> list[Numbers]:
    """The runs behind each cell's curve: all, or of very many a sample that spans their gaps."""
    most = len(final)
    if most > _MOST_RUNS_IN_CURVES:
        most = max(_MOST_RUNS_IN_CURVES // len(spans), _FEWEST_RUNS_IN_A_CURVE)
    followed = []
    for span in spans:
        order = span.start + np.argsort(final[span], kind="stable")
        places = np.linspace(0, len(order) - 1, min(len(order), most)).round().astype(np.intp)
        followed.append(order[places].astype(np.int32))
    return followed
