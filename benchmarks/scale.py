"""python -m benchmarks.scale: dfoa-plus from thousands of cities to a million.

Runs are kept under results/scale, so a benchmark that was interrupted goes on.
"""

import json

import pandas as pd

import harness
from benchmarks.measuring import DFOA, Finished, at_most, main, run
from harness.instances import catalogue

_PLUS, _LKH = "dfoa-plus", "lkh"
_SEED = 2016  # development used others
_MIDDLE = {"tz6117": 20, "gr9882": 20, "xrb14233": 60, "it16862": 60, "fnc19402": 60}
_LARGE = {"E100k.0": 100, "C100k.0": 100, "mona-lisa100K": 100, "sra104815": 100, "E1M.0": 300}
# Gaps of Concorde's linkern in the same times, measured apart from this project.
_LINKERN = {"E100k.0": 0.261, "C100k.0": 1.26, "E1M.0": 0.528}
_OVER_TIME = ("gr9882", "C100k.0", "mona-lisa100K")


def _measure(solvers: list[str], limits: list[tuple[str, int]]) -> pd.DataFrame:
    groups = [{"instances": name, "time_limit": limit} for name, limit in limits]
    experiment = harness.Experiment(solvers=solvers, seed=_SEED, reps=1, groups=groups)
    runs = harness.run(experiment, "results/scale")
    shortest = {name: each.optimum or each.best_known for name, each in catalogue.entries().items()}
    return runs.assign(gap_pct=100 * (runs["length"] / runs["instance"].map(shortest) - 1))


def _solve(*arguments: object) -> tuple[dict[str, float], Finished]:
    finished = run(*DFOA, "solve", *arguments, "--json")
    facts = json.loads(finished.output.splitlines()[-1])
    if facts["gap_pct"] is None:
        facts["gap_pct"] = facts["gap_to_best_known_pct"]
    return facts, finished


def _gaps(limits: dict[str, int]) -> pd.DataFrame:
    runs = _measure([_PLUS, _LKH], list(limits.items()))
    gaps = runs.pivot(index="instance", columns="solver", values="gap_pct").loc[list(limits)]
    print(gaps.round(4).to_string())
    return gaps


def middle() -> None:
    gaps = _gaps(_MIDDLE).mean()
    at_most("mean gap, %", gaps[_PLUS], gaps[_LKH] / 4)


def large() -> None:
    gaps = _gaps(_LARGE).assign(linkern=pd.Series(_LINKERN))
    for name, peer in gaps[[_LKH, "linkern"]].min(axis=1).items():
        at_most(f"gap on {name}, %", gaps[_PLUS][str(name)], peer / 2)


def million() -> None:
    facts, finished = _solve("E1M.0", "--time-limit", 10)
    at_most("gap on E1M.0 after 10 s, %", facts["gap_pct"], 10)
    at_most("its CPU seconds", facts["cpu_seconds"], 10.5)
    at_most("its memory, MB", finished.peak_megabytes, 2000)


def over_time() -> None:
    """Also draws docs/gap-against-time.svg."""
    from matplotlib.figure import Figure

    limits = [(name, limit) for name in _OVER_TIME for limit in (100, 10, 1)]
    runs = _measure([_PLUS], limits)
    gaps = runs.pivot(index="time_limit", columns="instance", values="gap_pct")
    print(gaps.round(4).to_string())
    at_most("times that a longer limit gave a longer tour", (gaps.diff() > 0).sum().sum(), 0)
    figure = Figure(figsize=(5.5, 3.4), layout="constrained")
    axes = figure.subplots()
    for name, marker in zip(gaps, "os^", strict=True):
        axes.loglog(gaps[name].dropna(), marker=marker, label=name)
    axes.set(xlabel="time limit, CPU seconds", ylabel="gap to the best known length, %")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig("docs/gap-against-time.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main(middle, large, million, over_time)
