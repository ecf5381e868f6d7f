"""dfoa run."""

import sys
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from harness.cli import options

if TYPE_CHECKING:
    from harness.campaign import Campaign

ExperimentFile = Annotated[
    Path | None, Argument(metavar="[EXPERIMENT.toml]", help="Settings, which flags override.")
]
Suites = Annotated[
    list[str] | None,
    Option("--suite", metavar="NAME", help="small, medium, large, paper, tsplib, atsp or demo."),
]
Instances = Annotated[
    list[str] | None,
    Option("--instance", metavar="NAME|PATH", help="A TSPLIB name, a file or a folder."),
]
Solvers = Annotated[
    list[str] | None, Option("--solver", metavar="SPEC", help="name or name:key=value,key=value.")
]
Reps = Annotated[int | None, Option(help="Runs of each solver on each instance.  [default: 20]")]
Seed = Annotated[int | None, Option(help="The base of all runs' seeds.  [default: 0]")]
Timeout = Annotated[
    str | None, Option(metavar="T", help="Wall time after which a run is ended as hung.")
]
MemoryLimit = Annotated[str | None, Option(metavar="SIZE", help="Memory of one run, as in 2GB.")]
Cpus = Annotated[int | None, Option(min=1, help="Runs at once.  [default: all cores]")]
DryRun = Annotated[bool, Option("--dry-run", help="List the runs and their worst-case CPU time.")]


def run(
    file: ExperimentFile = None,
    suites: Suites = None,
    instances: Instances = None,
    solvers: Solvers = None,
    reps: Reps = None,
    seed: Seed = None,
    time_limit: options.TimeLimit = None,
    stop_at_optimum: options.StopAtOptimum = False,
    timeout: Timeout = None,
    memory_limit: MemoryLimit = None,
    cpus: Cpus = None,
    address: Annotated[str | None, Option(help="A Ray cluster: auto or HOST:PORT.")] = None,
    out: Annotated[
        str | None, Option(metavar="DIR|URI", help="The results folder, new or to be resumed.")
    ] = None,
    dry_run: DryRun = False,
    sources: options.Sources = None,
    scale: options.Scale = None,
    columns: options.Columns = None,
    decimal: options.Decimal = None,
    skip_rows: options.SkipRows = None,
    open: options.Open = False,
    start: options.Start = None,
    end: options.End = None,
) -> None:
    """Run solvers on instances in parallel. With no instances, run the demo."""
    campaign = planned(locals())
    if dry_run:
        print_plan(campaign, out)
    else:
        conduct(campaign, out, cpus, address)


def planned(arguments: Mapping[str, Any]) -> "Campaign":
    """The campaign of the experiment file and the flags among a command's `arguments`."""
    import dataclasses

    from harness.campaign import Campaign
    from harness.experiment import Experiment

    experiment = Experiment.from_toml(arguments["file"]) if arguments["file"] else Experiment()
    flags = {each.name: arguments.get(each.name) for each in dataclasses.fields(Experiment)}
    given = {key: value for key, value in flags.items() if value is not None and value is not False}
    if "suites" in given or "instances" in given:  # they replace the file's choice as a whole
        given = {"suites": (), "instances": (), **given}
    return Campaign.of(experiment.override(**given))


def conduct(campaign: "Campaign", out: str | None, cpus: int | None, address: str | None) -> None:
    from harness.campaign import new_folder
    from harness.report.tables import tables
    from harness.report.terminal import print_tables

    out = out or new_folder()
    try:
        conclusion = campaign.conduct(out, cpus, address, progress=True)
    except KeyboardInterrupt:
        advice = f"To resume, repeat the command with --out {out}"
        print(f"Interrupted. The finished runs are saved. {advice}", file=sys.stderr)
        raise
    print_tables(tables(conclusion.findings))
    print(f"\nResults are in {out}")
    failed = conclusion.runs[conclusion.runs["status"] != "ok"]
    causes = Counter(map(tuple, failed[["solver", "instance", "status", "error"]].to_numpy()))
    for (solver, instance, status, error), count in causes.most_common(10):
        print(f"{count} × {solver} on {instance}: {status}: {error}", file=sys.stderr)
    if causes:
        raise Exit(1)


def print_plan(campaign: "Campaign", out: str | None) -> None:
    from harness import store
    from harness.units import duration

    runs = campaign.missing_from(store.Location(out)) if out else campaign.runs
    for trial, reps in Counter(run.trial for run in runs).items():
        limit = f"{trial.time_limit:g} s each" if trial.time_limit else "no time limit"
        print(f"{reps:>5} × {trial.entrant.spec} on {trial.problem.name}, {limit}")
    limits = [run.trial.time_limit for run in runs if run.trial.time_limit]
    cost = [f"at most {duration(sum(limits))} of CPU time"] if limits else []
    if unlimited := len(runs) - len(limits):
        cost.append(f"{unlimited} without a time limit")
    print(", ".join([f"{len(runs)} runs", *cost]))
