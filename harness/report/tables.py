"""The tables as text cells, before any of markdown, LaTeX or the terminal."""

import math
from dataclasses import dataclass
from typing import Any

from harness.analysis.comparisons import SIGNIFICANCE
from harness.analysis.findings import Findings
from harness.analysis.labels import BEST_FOUND

HEADER = ("Instance", "Optimum", "Solver", "Runs", "Best", "Mean", "SD", "CPU (s)", "Gap (%)")
TEXT_COLUMNS = (0, 2)
WORSE, IMPOSSIBLE, NO_OPTIMUM = "*", "†", "‡"

_NOTES = {
    WORSE: f"Worse than the solver in bold: p < {SIGNIFICANCE} in a two-sided rank-sum test, with "
    "Holm's correction over the instance's pairs of solvers.",
    IMPOSSIBLE: "A published figure below the proven optimum, so it cannot be a tour's length.",
    NO_OPTIMUM: "No optimum is known. This is the best tour in these results, and gaps are to it.",
}


@dataclass(frozen=True)
class Cell:
    text: str = ""
    mark: str = ""
    bold: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    blocks: list[list[list[Cell]]]  # the rows of each instance
    notes: list[str]


def tables(findings: Findings) -> list[Table]:
    """One table a size class, in the shape of the paper's."""
    found = []
    for size_class, summary in findings.summary.groupby("size_class", sort=False):
        claims = findings.claims[findings.claims["instance"].isin(summary["instance"])]
        blocks = [
            _block([*rows.itertuples()], [*claims[claims["instance"] == instance].itertuples()])
            for instance, rows in summary.groupby("instance", sort=False)
        ]
        notes = _notes(blocks, has_claims=len(claims) > 0, has_failures=any(summary["failed"]))
        found.append(
            Table(f"{str(size_class).title()} instances", blocks, notes + findings.caveats)
        )
    return found


def _block(measured: list[Any], claims: list[Any]) -> list[list[Cell]]:
    first = measured[0]
    rows = [*map(_measured_row, measured), *map(_claim_row, claims)]
    rows[0][0] = Cell(first.instance)
    rows[0][1] = Cell(_length(first.reference), NO_OPTIMUM * (first.gap_to == BEST_FOUND))
    return rows


def _measured_row(row: Any) -> list[Cell]:
    decimals = _decimals(row.best)
    return [
        Cell(),
        Cell(),
        Cell(row.solver),
        Cell(f"{row.runs} ({row.failed} failed)" if row.failed else str(row.runs)),
        Cell(_length(row.best)),
        Cell(_fixed(row.mean, decimals), WORSE * row.is_worse, row.is_best),
        Cell(_fixed(row.sd, decimals)),
        Cell(_fixed(row.cpu_seconds, 3 if row.cpu_seconds < 1 else 2)),
        Cell(_fixed(row.gap_pct, 3)),
    ]


def _claim_row(claim: Any) -> list[Cell]:
    is_misstated = claim.stated_optimum_is_impossible
    return [
        Cell(),
        Cell(_length(claim.stated_optimum), IMPOSSIBLE) if is_misstated else Cell(),
        Cell(f"{claim.method.upper()} as published"),
        Cell("20"),
        Cell(_length(claim.best), IMPOSSIBLE * claim.best_is_impossible),
        Cell(_fixed(claim.mean, 1), IMPOSSIBLE * claim.mean_is_impossible),
        Cell(_fixed(claim.sd, 1)),
        Cell(_fixed(claim.cpu_seconds, 1)),
        Cell(_fixed(claim.gap_pct, 3), IMPOSSIBLE * claim.mean_is_impossible),
    ]


def _notes(blocks: list[list[list[Cell]]], *, has_claims: bool, has_failures: bool) -> list[str]:
    cells = [cell for block in blocks for row in block for cell in row]
    notes = ["SD is the sample standard deviation, CPU the mean of one run, Gap that of the mean."]
    if any(cell.bold for cell in cells):
        notes.append("Bold: the best mean measured on the instance.")
    if has_failures:
        notes.append("The figures are of the runs that succeeded; tests rank failed runs last.")
    if has_claims:
        notes.append("As published: copied from Jiang and Yang (2016), not measured here.")
    marks = {cell.mark for cell in cells}
    return notes + [f"{mark} {meaning}" for mark, meaning in _NOTES.items() if mark in marks]


def _decimals(length: float) -> int:
    """One for whole lengths, as in the paper; otherwise enough for seven digits."""
    if math.isnan(length) or length % 1 == 0:
        return 1
    return max(1, 6 - math.floor(math.log10(abs(length))))


def _length(length: float) -> str:
    return _fixed(length, 0 if length % 1 == 0 else _decimals(length))


def _fixed(number: float, decimals: int) -> str:
    return "–" if math.isnan(number) else f"{number:.{decimals}f}"
