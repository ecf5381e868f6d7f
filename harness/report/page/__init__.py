"""report.html: one file that holds its data, its script and plotly.js, and so works offline."""

import json
import math
import re
from collections.abc import Mapping
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harness.analysis import overview, runtimes
from harness.analysis.comparisons import SIGNIFICANCE
from harness.analysis.findings import Findings

_SCRIPTS = ("common.js", "tables.js", "charts.js", "main.js")
_DRAWING_SIDE = 2000

Route = NDArray[np.float64]  # (k, 2) points in the order in which they are joined


def render_page(data: Mapping[str, Any] | None, *, live: bool = False) -> str:
    """A `live` page asks its server for newer data."""
    ours = resources.files(__name__)
    plotly = resources.files("plotly") / "package_data" / "plotly.min.js"
    parts = {
        "STYLE": (ours / "page.css").read_text("utf-8"),
        "PLOTLY": plotly.read_text("utf-8"),
        "DATA": json.dumps({"live": live, "data": data}, separators=(",", ":")).replace(
            "<", "\\u003c"
        ),
        "SCRIPT": "\n".join((ours / name).read_text("utf-8") for name in _SCRIPTS),
    }
    template = (ours / "page.html").read_text("utf-8")
    return re.sub(r"@@(\w+)@@", lambda slot: parts[slot[1]], template)


def page_data(
    findings: Findings, traces: pd.DataFrame, routes: Mapping[str, Route]
) -> dict[str, Any]:
    """All that the page shows. It grows with the instances and solvers, not with the runs."""
    runs = findings.runs
    found = runtimes.improvements(runs, traces)
    grid = runtimes.time_grid(runs, found)
    best = overview.best_runs(runs)[["instance", "solver", "length", "gap_pct", "gap_to"]]
    frames = {
        "summary": findings.summary,
        "ranking": findings.ranking.table,
        "pairs": findings.pairs[findings.pairs["solver"] < findings.pairs["rival"]],
        "claims": findings.claims,
        "quartiles": overview.gap_quartiles(runs),
        "convergence": runtimes.convergence(runs, found, grid),
        "targets": runtimes.time_to_targets(runs, found, grid),
        "failures": overview.failures(runs),
        "machines": overview.machines(runs),
        "tours": best.assign(drawing=best["instance"].map(lambda name: _drawing(routes.get(name)))),
    }
    return {name: _plain(frame.to_dict("records")) for name, frame in frames.items()} | {
        "headline": _headline(findings),
        "caveats": findings.caveats,
        "runs": len(runs),
        "grid": _plain(grid),
        "critical_difference": findings.ranking.critical_difference,
    }


def _headline(findings: Findings) -> list[str]:
    ranking, instances = findings.ranking, findings.summary["instance"].nunique()
    if ranking.table.empty:
        return ["No instance was run by every solver, so there is no overall ranking."]
    leader, *others = ranking.table.itertuples()
    if pd.isna(leader.gap_pct):
        return [
            "No run has succeeded."
            if findings.summary["best"].isna().all()
            else "No gap is defined."
        ]
    where = "1 instance" if ranking.instances == 1 else f"{ranking.instances} instances"
    if ranking.instances < instances:
        where = f"the {where} that all solvers ran"
    if not others:
        lines = [f"{leader.solver} has a mean gap of {leader.gap_pct:.3f}% on {where}."]
    else:
        rival = others[0]
        verb = "ties with" if rival.mean_rank == leader.mean_rank else "ranks first, ahead of"
        theirs = "no successful run" if pd.isna(rival.gap_pct) else f"{rival.gap_pct:.3f}%"
        pairs = findings.pairs
        duels = pairs[(pairs["solver"] == leader.solver) & (pairs["rival"] == rival.solver)]
        clear = duels[duels["p_holm"] < SIGNIFICANCE]
        lines = [
            f"{leader.solver} {verb} {rival.solver} on {where}.",
            f"Its mean rank is {leader.mean_rank:.2f} against {rival.mean_rank:.2f}, and its mean "
            f"gap {leader.gap_pct:.3f}% against {theirs}.",
            f"It is significantly better on {(clear['a12'] > 0.5).sum()} and worse on "
            f"{(clear['a12'] < 0.5).sum()} of {len(duels)}.",
        ]
    if ranking.p is not None:
        lines.append(f"Friedman's test that all solvers rank alike: p = {ranking.p:.2g}.")
    if (findings.summary["gap_to"] != "optimum").any():
        lines.append("Where no optimum is known, gaps are to the best tour in these results.")
    return lines


def _drawing(route: Route | None) -> dict[str, Any] | None:
    """An SVG path in whole steps, which are short to write."""
    if route is None:
        return None
    flipped = route * (1, -1)
    extent = max(float(np.ptp(flipped, axis=0).max()), 1e-300)
    points = np.rint((flipped - flipped.min(axis=0)) / extent * _DRAWING_SIDE).astype(np.int64)
    steps = np.diff(points, axis=0, prepend=0)
    path = "m" + " ".join(map(str, steps.ravel().tolist()))
    return {"path": path, "size": points.max(axis=0).tolist(), "cities": len(route)}


def _plain(value: Any) -> Any:
    """`value` as JSON can hold it: what is not finite becomes null."""
    if isinstance(value, np.ndarray):  # curves, which need few digits
        return [float(f"{x:.4g}") if math.isfinite(x) else None for x in value.tolist()]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
