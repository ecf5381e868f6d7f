"""dfoa submit."""

from typing import Annotated

from typer import Option

from harness.cli import options, run
from harness.cli.jobs import Address, follow_log


def submit(
    file: run.ExperimentFile = None,
    suites: run.Suites = None,
    instances: run.Instances = None,
    solvers: run.Solvers = None,
    reps: run.Reps = None,
    seed: run.Seed = None,
    time_limit: options.TimeLimit = None,
    stop_at_optimum: options.StopAtOptimum = False,
    timeout: run.Timeout = None,
    memory_limit: run.MemoryLimit = None,
    cpus: run.Cpus = None,
    address: Address = None,
    out: Annotated[
        str | None,
        Option(metavar="DIR|URI", help="On the head, from its home.  [default: dfoa-results/JOB]"),
    ] = None,
    follow: Annotated[bool, Option(help="Show the job's log until it ends.")] = True,
    dry_run: run.DryRun = False,
    sources: options.Sources = None,
    scale: options.Scale = None,
    columns: options.Columns = None,
    decimal: options.Decimal = None,
    skip_rows: options.SkipRows = None,
    open: options.Open = False,
    start: options.Start = None,
    end: options.End = None,
) -> None:
    """Run an experiment as a job on a Ray cluster, and print the job's id."""
    import tempfile
    from pathlib import Path

    from harness.execution.cluster_jobs import Cluster, new_job_id
    from harness.parcels import pack_campaign

    campaign = run.planned(locals())
    if dry_run:
        run.print_plan(campaign, None)
        return
    cluster, job_id = Cluster(address), new_job_id()
    out = out or f"dfoa-results/{job_id}"
    with tempfile.TemporaryDirectory() as folder:
        pack_campaign(campaign, Path(folder))
        arguments = ["jobs", "conduct", f"--out={out}", *([f"--cpus={cpus}"] if cpus else [])]
        cluster.submit(job_id, arguments, files=Path(folder), out=out)
    print(job_id, flush=True)
    if follow:
        follow_log(cluster, job_id)
