"""python -m benchmarks.reading: large files, and files past the limits."""

import gzip
import random
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import DFOA, at_most, main, run

_TIME_READ = (
    "import sys, time, dfoa; t = time.time(); dfoa.read(sys.argv[1]); print(time.time() - t)"
)
_HEADER = "DIMENSION: {}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"


def million_cities() -> None:
    for name, header, separator in (("a.tsp", _HEADER, " "), ("a.csv", "id,x,y\n", ",")):
        seconds = []
        for cities in (100_000, 1_000_000):
            with tempfile.TemporaryDirectory() as folder:
                with Path(folder, name).open("w") as file:
                    file.write(header.format(cities))
                    for city in range(1, cities + 1):
                        x, y = (f"{random.uniform(0, 1e6):.3f}" for _ in "xy")
                        print(city, x, y, sep=separator, file=file)
                seconds.append(float(run(sys.executable, "-c", _TIME_READ, file.name).output))
        at_most(f"a million cities as {Path(name).suffix}, s", seconds[1], 15)
        at_most("that over 100,000 cities", seconds[1] / seconds[0], 13)


def refusals() -> None:
    rows = b"1 2 3\n" * 100_000
    files = {
        "dimension.tsp": [_HEADER.format(2 * 10**9).encode(), *[rows] * 500],
        "bomb.tsp.gz": [gzip.compress(rows)] * 10_000,
        "rows.txt": [rows] * 110,
    }
    for name, blocks in files.items():
        with tempfile.TemporaryDirectory() as folder:
            with Path(folder, name).open("wb") as file:
                file.writelines(blocks)
            finished = run(*DFOA, "solve", file.name, status=2)
        at_most(f"refusing {name}, whole command, s", finished.wall_seconds, 2)
        at_most(f"refusing {name}, MB", finished.peak_megabytes, 300)


if __name__ == "__main__":
    main(million_cities, refusals)
