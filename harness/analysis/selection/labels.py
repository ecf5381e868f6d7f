"""Labels instances, solvers and revisions, so that runs which differ are never pooled."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from dfoa.registry import was_built_in
from harness.analysis.phrases import counted, listed

CELL = ["instance", "solver"]
CONFIGURATION = ["solver_name", "imported", "revision", "params"]
LIMITS = ["time_limit", "evaluation_limit", "stop_at_optimum"]
# Tours imported under a name never outdate that solver, nor does a user's solver a built-in one.
_LINEAGE = ["solver_name", "imported", "is_built_in"]


def instance_labels(members: pd.DataFrame) -> pd.Series:
    """Members of a set share its name. Other problems that share a name get part of their hash."""
    is_single = members["instance_set"].isna()
    labels = members["name"].where(is_single, members["instance_set"])
    is_shared = is_single & labels.duplicated(keep=False)
    return labels.mask(is_shared, labels + " #" + members["instance_hash"].str[:6])


def solver_labels(entries: pd.DataFrame) -> pd.Series:
    """`entries` has a row for each configuration, set of limits and instance."""
    labels = entries.groupby(CONFIGURATION)["spec"].transform("min")
    origin = entries["imported"].map({True: "imported", False: "measured"})
    start = "#" + entries["starting_tours"].str[:6]
    author = entries["is_built_in"].map({True: "built in", False: "yours"})
    for suffix in (
        origin,
        author,
        entries["dated"],
        start,
        entries["params"],
        entries["solver_name"],
    ):
        labels = _marked(labels, suffix.groupby(labels).transform("nunique") > 1, suffix)

    # Within a set, only the members with a known optimum can stop at it.
    limits = entries[LIMITS].assign(stop_at_optimum=entries["stop_at_optimum"] & ~entries["is_set"])
    exactly = pd.Series([_exactly(*row) for row in limits.to_numpy()], entries.index)
    for suffix in (entries["budget"], exactly):
        differ = exactly.groupby([labels, entries["instance"]]).transform("nunique") > 1
        labels = _marked(labels, differ.groupby(labels).transform("any"), suffix)
    return labels


def natural_order(name: str) -> list[tuple[str, float]]:
    """A sort key that puts population=2 before population=10."""
    parts = re.findall(r"(\D*)(\d+(?:\.\d+)?)?", name, re.ASCII)
    return [(text, float(number or -1)) for text, number in parts]


def dated(entries: pd.DataFrame, revisions: pd.DataFrame) -> pd.DataFrame:
    """`entries` with `is_current`, and the revision's name in `dated`."""
    stored = zip(*(entries[key] for key in ("solver_name", "imported", "revision")), strict=True)
    keys = [(str(name), imported, str(revision)) for name, imported, revision in stored]
    lineages = defaultdict(list)
    for name, imported, revision in set(keys):
        lineages[name, imported, was_built_in(name, revision)].append(revision)
    uses = {(str(each.solver_name), str(each.revision)): each for each in revisions.itertuples()}
    described = {
        (name, imported, revision): (is_built_in, *standing)
        for (name, imported, is_built_in), own in lineages.items()
        for revision, *standing in _standings({each: uses.get((name, each)) for each in own})
    }
    columns = ["is_built_in", "is_current", "dated"]
    rows = pd.DataFrame([described[key] for key in keys], columns=columns)
    return pd.concat([entries.reset_index(drop=True), rows], axis="columns")


def _standings(uses: Mapping[str, Any]) -> Iterator[tuple[str, bool, str]]:
    """Each revision of one solver, whether it is current, and its name: when it was first used."""
    known = {key: use for key, use in uses.items() if use and pd.notna(use.last_planned)}
    latest = max((use.last_planned for use in known.values()), default=None)
    dates = dict.fromkeys(uses, "undated") | {
        key: f"{use.first_seen:%Y-%m-%d %H:%M}"
        for key, use in known.items()
        if pd.notna(use.first_seen)
    }
    counts = Counter(dates.values())
    for revision, date in dates.items():
        is_current = revision not in known or known[revision].last_planned == latest
        name = date if counts[date] == 1 else f"{date} #{revision[:6]}"
        yield revision, is_current, f"{name}, current" if is_current else name


def earlier_revisions(entries: pd.DataFrame) -> list[str]:
    """What a report of the current revisions leaves out."""
    notes = []
    for _, own in entries.groupby(_LINEAGE):
        current, earlier = own[own["is_current"]], own[~own["is_current"]]
        if len(earlier):
            dates = sorted(current["dated"].str.removesuffix(", current"))
            notes.append(
                f"{own['solver_name'].iloc[0]} is shown in its current revision, of "
                f"{listed(dates)} UTC. That leaves out {counted(earlier['runs'].sum(), 'run')} "
                f"of its code of {listed(sorted(earlier['dated']))}, which --all-revisions shows."
            )
    return notes


def _marked(labels: pd.Series, where: pd.Series, suffix: pd.Series) -> pd.Series:
    return labels.mask(where, labels + " [" + suffix.astype(str) + "]")


def _exactly(seconds: float, evaluations: float, stops: bool) -> str:
    parts = {
        f"{seconds} s": pd.notna(seconds),
        f"{evaluations:.0f} evaluations": pd.notna(evaluations),
        "stopping": stops,
    }
    return ", ".join(words for words, holds in parts.items() if holds) or "not stopping"
