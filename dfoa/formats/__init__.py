"""Problem files. `read` tells the formats apart by their content."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from dfoa.errors import InputError
from dfoa.formats.table import read_table
from dfoa.formats.text import PathLike, open_text
from dfoa.formats.tsplib import read_tsplib
from dfoa.problem import Problem

_TSPLIB_LINE = re.compile(r"\s*(DIMENSION\s*[:=]|EDGE_WEIGHT_\w+|\w+_SECTION\s*:?\s*$)", re.I)


def read(
    path: PathLike,
    *,
    scale: float | None = None,
    columns: str | None = None,
    decimal: str | None = None,
    skip_rows: int | None = None,
) -> Problem:
    """The TSPLIB problem or point table in `path`, named after the file.

    `scale` multiplies distances before they are rounded. The others settle what a table leaves
    open: which `columns` hold the axes, the `decimal` mark, and how many lines to pass over.
    """
    file = Path(re.sub(r"\.gz$", "", Path(path).name, flags=re.IGNORECASE) or "unnamed")
    if skip_rows is not None and skip_rows < 0:
        raise InputError(f"cannot skip {skip_rows} rows")
    with open_text(path) as text, _without_collector():
        is_tsplib = file.suffix.lower() in (".tsp", ".atsp") or any(
            map(_TSPLIB_LINE.match, islice(text, 100))
        )
        text.seek(0)
        if is_tsplib:
            problem = read_tsplib(path, text, scale)
        else:
            problem = read_table(
                path, text, scale=scale, columns=columns, decimal=decimal, skip_rows=skip_rows
            )
    return problem.with_name(file.stem.encode(errors="replace").decode())


@contextmanager
def _without_collector() -> Iterator[None]:
    """Reading makes millions of rows and no cycles, so the collector would only scan them again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
