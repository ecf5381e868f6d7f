"""python -m benchmarks.harness_speed: what the harness costs, on all local cores."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measuring import DFOA, at_least, at_most, main, run

_CORES = os.cpu_count() or 1
_TINY = ["--instance", "uniform-8-s1", "--solver", "dfoa:population=1,generations=0"]
# In a process of its own, so that this one stays small and sets no floor under the peaks.
_SPAN_AND_WORK = """
import sys, pandas
runs = pandas.read_parquet(sys.argv[1] + "/runs.parquet").sort_values("started_at")
runs = runs[int(sys.argv[2]):]  # each worker's first run waits for its sandbox to start
starts = (runs.started_at - runs.started_at.min()).dt.total_seconds()
print((starts + runs.wall_seconds).max(), runs.cpu_seconds.sum())
"""


def _span_and_work(folder: str) -> tuple[float, float]:
    span, work = run(sys.executable, "-c", _SPAN_AND_WORK, folder, _CORES).output.split()
    return float(span), float(work)


def demo() -> None:
    for solver in ("dfoa", "dfoa-plus"):
        run(*DFOA, "solve", "uniform-8-s1", "--solver", solver)
    with tempfile.TemporaryDirectory() as out:
        at_most("the demo once compiled, s", run(*DFOA, "run", "--out", out).wall_seconds, 60)


def busy_cores() -> None:
    endless = ["--instance", "uniform-500-s1", "--solver", "dfoa:generations=1000000"]
    with tempfile.TemporaryDirectory() as out:
        run(*DFOA, "run", *endless, "--time-limit", 1, "--reps", 25 * _CORES, "--out", out)
        span, work = _span_and_work(out)
    at_least("cores busy with runs of 1 s, %", 100 * work / (span * _CORES), 95)


def tiny_runs() -> None:
    costs = []
    for count in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as out:
            command = [*DFOA, "run", *_TINY, "--reps", count, "--out", out]
            finished, (span, work) = run(*command), _span_and_work(out)
            costs.append(1000 * (finished.wall_seconds - work / _CORES) / count)
            print(f"{count:,} tiny runs: {finished.wall_seconds:.0f} s, {count / span:.0f}/s")
            resumed = run(*command)
    at_most("overhead of each of 10,000 runs, start-up included, ms", costs[0], 5)
    at_most("that of 100,000 over that of 10,000", costs[1] / costs[0], 1.5)
    at_most("the driver of 100,000 runs, MB", finished.peak_megabytes, 1000)
    at_most("resuming them when finished, s", resumed.wall_seconds, 15)


def interruptions() -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
        with tempfile.TemporaryDirectory() as out:
            Path(out, "noting.py").write_text(_NOTING_SOLVER)
            log = Path(out, "finished.txt")
            solver = ["--solver", f"{out}/noting.py:solve:log={log}", "--reps", "10000"]
            command = [*DFOA, "run", "--instance", "uniform-8-s1", *solver, "--out", out]
            with subprocess.Popen(command, stderr=subprocess.DEVNULL) as driver:
                while driver.poll() is None and not log.exists():
                    time.sleep(0.1)
                time.sleep(3.9)
                sent = time.time()
                driver.send_signal(number)
            if number != signal.SIGKILL:
                at_most(f"exit after {number.name}, s", time.time() - sent, 5)
                continue
            stored = run(sys.executable, "-c", _STORED_SEEDS, out).output.split()
            ends = dict(line.split() for line in log.read_text().splitlines())
            lost = [sent - float(end) for seed, end in ends.items() if seed not in stored]
            at_most("age of the oldest finished run lost to SIGKILL, s", max(lost, default=0), 2)


def reports() -> None:
    """Of 2,000 real runs, and of ten copies of them under new ids."""
    instances = [word for k in range(1, 21) for word in ("--instance", f"uniform-{25 * k}-s1")]
    specs = ["dfoa:generations=5", "dfoa:population=2,generations=9", "pso:generations=2"]
    specs += ["foa:generations=3", "dfoa-plus:population=2,generations=1"]
    solvers = [word for spec in specs for word in ("--solver", spec)]
    with tempfile.TemporaryDirectory() as out:
        run(*DFOA, "run", *instances, *solvers, "--out", out)
        small, small_bytes = run(*DFOA, "report", out), Path(out, "report.html").stat().st_size
        run(sys.executable, "-c", _TENFOLD, out)
        large, large_bytes = run(*DFOA, "report", out), Path(out, "report.html").stat().st_size
    at_most("the report of 2,000 runs, s", small.wall_seconds, 10)
    at_most("its size, MB", small_bytes / 1e6, 15)
    at_most("the report of 20,000 runs, s", large.wall_seconds, 10 * small.wall_seconds)
    at_most("its size, MB", large_bytes / 1e6, 30)


_NOTING_SOLVER = """
import time
def solve(problem, seed, log=""):
    time.sleep(0.05)
    with open(log, "a") as file:
        print(seed, time.time(), file=file)
    return range(problem.dimension)
"""
_STORED_SEEDS = "import sys, harness; print(*harness.load(sys.argv[1]).seed)"
_TENFOLD = """
import sys, pyarrow as pa, pyarrow.compute as pc, pyarrow.parquet as pq
for name in ("runs", "tours", "traces"):
    table = pq.read_table(path := f"{sys.argv[1]}/{name}.parquet")
    ids = [pc.binary_join_element_wise(table["run_id"], str(k), "") for k in range(10)]
    pq.write_table(pa.concat_tables(table.set_column(0, "run_id", each) for each in ids), path)
"""

if __name__ == "__main__":
    main(demo, busy_cores, tiny_runs, interruptions, reports)
