"""Numbers as people and spreadsheets write them: 1,234.5 here and 1.234,5 there."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from dfoa.arrays import Floats
from dfoa.errors import InputError
from dfoa.formats.text import quoted

_GROUPING = " '\u00a0\u202f\u2019\udca0"
_OTHER_MARK = {".": ",", ",": "."}


def _grammar(mark: str) -> Callable[[str], object]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{_OTHER_MARK[mark]}{_GROUPING}][0-9]{{3}})+"
    digits = rf"(?:[0-9]+|{grouped})(?:[{mark}][0-9]+|\.)?|[{mark}][0-9]+"
    return re.compile(rf"\s*[-+\u2212]?(?:{digits})(?:[eE][-+]?[0-9]+)?\s*").fullmatch


_GRAMMARS = {mark: _grammar(mark) for mark in _OTHER_MARK}


def is_number(cell: str) -> bool:
    return bool(_GRAMMARS["."](cell) or _GRAMMARS[","](cell))


def parse_numbers(
    cells: Sequence[str], line_of: Callable[[int], int], decimal: str | None, delimiter: str
) -> Floats:
    """All cells under one convention, which is inferred unless `decimal` gives its mark."""
    if decimal is not None and decimal not in _GRAMMARS:
        raise InputError(f"the decimal mark must be '.' or ',', not {decimal!r}")
    misfits = {mark: _first_misfit(cells, mark) for mark in ([decimal] if decimal else _GRAMMARS)}
    marks = [mark for mark, misfit in misfits.items() if misfit == len(cells)]
    if not marks:
        index = max(misfits.values())
        cause = "has another decimal mark than expected" if is_number(cells[index]) else None
        raise InputError(
            f"line {line_of(index)}: {quoted(cells[index])} {cause or 'is not a number'}"
        )
    if len(marks) == 2:
        # Only where semicolons hint at decimal commas is 1.234 likely to mean a thousand.
        doubtful = re.compile("[.,]" if delimiter == ";" else ",").search
        for index, cell in enumerate(cells):
            if doubtful(cell):
                raise InputError(
                    f"line {line_of(index)}: {quoted(cell)} may have decimals or thousands; "
                    "name the decimal mark with --decimal"
                )
    mark = marks[0]
    plain = str.maketrans(f"{mark}\u2212", ".-", _OTHER_MARK[mark] + _GROUPING)
    numbers = np.array([float(cell.strip().translate(plain)) for cell in cells])
    if not np.isfinite(numbers).all():
        raise InputError(
            f"line {line_of(int(np.isfinite(numbers).argmin()))}: a number is too large"
        )
    return numbers


def _first_misfit(cells: Sequence[str], mark: str) -> int:
    fits = _GRAMMARS[mark]
    return next((index for index, cell in enumerate(cells) if not fits(cell)), len(cells))
