"""dfoa compare."""

import dataclasses
import json
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from harness.cli import options

if TYPE_CHECKING:
    import pandas as pd

    from harness.store import Results


def compare(
    old: Annotated[str, Argument(metavar="OLD", help="A results folder, or a name with --in.")],
    new: Annotated[str, Argument(metavar="NEW", help="What to judge against OLD.")],
    folder: Annotated[
        str | None,
        Option("--in", metavar="DIR", help="OLD and NEW are solvers or revisions in this folder."),
    ] = None,
    solvers: Annotated[
        list[str] | None, Option("--solver", metavar="SPEC", help="Only this solver's runs.")
    ] = None,
    instances: Annotated[
        list[str] | None, Option("--instance", metavar="NAME", help="Only on this instance or set.")
    ] = None,
    budgets: Annotated[
        list[str] | None, Option("--budget", metavar="TEXT", help="Only under this one: '10 s'.")
    ] = None,
    tolerance: Annotated[
        float, Option(metavar="PERCENT", help="How much longer NEW's tours may be.")
    ] = 0.0,
    as_json: options.Json = False,
    markdown: Annotated[bool, Option("--markdown", help="Print markdown.")] = False,
) -> None:
    """Check whether a solver has got worse, and exit with 1 if it has.

    With --in, OLD and NEW are each a SPEC, a revision, or SPEC@REVISION. A revision is named by its
    date, its hash or its git commit, or as `previous` or `current`.
    """
    from dfoa import InputError
    from harness import store
    from harness.analysis.progress import progress_of
    from harness.analysis.statistics import change
    from harness.report.change import change_layout
    from harness.report.markdown import render_markdown
    from harness.report.terminal import print_tables

    if as_json and markdown:
        raise InputError("choose either --json or --markdown")

    are_partial = []

    def runs_of(side: str) -> "pd.DataFrame":
        results = store.read_all([store.Location(folder or side)])
        are_partial.append(progress_of(results.jobs).is_partial)
        return change.runs_to_compare(results, _rows_named(side if folder else "current", results))

    sides = [store.retrying(lambda: runs_of(old)), store.retrying(lambda: runs_of(new))]
    for wanted, columns in (
        (solvers, ["solver", "solver_name"]),
        (instances, ["instance_set", "instance"]),
        (budgets, ["budget"]),
    ):
        sides = _narrowed(sides, columns, wanted) if wanted else sides
    report = change.compare(sides[0], sides[1], tolerance)
    report = dataclasses.replace(report, is_partial=any(are_partial))
    if as_json:
        print(json.dumps(dataclasses.asdict(report)))
    elif markdown:
        print(render_markdown(change_layout(report)), end="")
    else:
        print_tables(change_layout(report))
    if not report.passed:
        raise Exit(1)


def _rows_named(name: str, results: "Results") -> "pd.Index":
    """The rows of the runs that a SPEC, a revision or SPEC@REVISION stands for."""
    from dfoa import InputError
    from harness.run_filter import RunFilter

    runs = RunFilter().pick(results)
    solvers = [*runs["solver"].cat.categories, *runs["solver_name"].cat.categories]
    solver, _, revision = (name, "", "current") if name in solvers else name.rpartition("@")
    only = [solver] if solver else []
    if revision not in ("current", "previous"):
        try:
            return RunFilter(solvers=only, revisions=[revision]).pick(results).index
        except InputError:
            if solver:
                raise
            known = [*solvers, *runs["revision"].cat.categories, "previous", "current"]
            raise InputError.unknown("solver or revision", name, dict.fromkeys(known)) from None
    runs = RunFilter(solvers=only).pick(results) if only else runs
    if revision == "current":
        return runs.index[runs["is_current"]]
    earlier = runs[~runs["is_current"]].reset_index(names="row").merge(results.revisions)
    if earlier.empty:
        raise InputError(f"{solver or 'no solver'} has {'no' if solver else 'an'} earlier revision")
    latest = earlier.groupby("solver_name")["last_planned"].transform("max")
    return earlier[earlier["last_planned"] == latest].set_index("row").index


def _narrowed(
    sides: list["pd.DataFrame"], columns: list[str], names: list[str]
) -> list["pd.DataFrame"]:
    """Each side's runs with any of these names. It is enough if one side knows a name."""
    from dfoa import InputError

    known = [{each for side in sides for each in side[key].dropna()} for key in columns]
    picks: dict[str, list[str]] = {}
    for name in names:
        # The first column that has the name counts, so that it picks no more than it must.
        having = [key for key, values in zip(columns, known, strict=True) if name in values]
        if not having:
            raise InputError.unknown(
                columns[0].partition("_")[0], name, sorted(set().union(*known))
            )
        picks.setdefault(having[0], []).append(name)
    return [side[side[columns].isin(picks).any(axis=1)] for side in sides]
