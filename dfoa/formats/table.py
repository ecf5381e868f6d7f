"""Reads point tables: CSV, TSV or columns between spaces, with a row a city."""

import csv
import dataclasses
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TextIO

from dfoa.errors import InputError
from dfoa.formats.columns import Columns, chosen_columns, named_columns, names_axes, numeric_columns
from dfoa.formats.numerals import is_number, parse_numbers
from dfoa.formats.text import PathLike, check_row_count, quoted, warn
from dfoa.problem import Problem, SourceTable

_SPACES = " "
_DELIMITERS = ("\t", ";", "|", _SPACES, ",")  # the comma last, as it may be a decimal mark
_SAMPLE_ROWS = 200
_SUMMARY_LABEL = re.compile(r"\s*(grand total|totals?|sum|mean|average):?\s*", re.IGNORECASE)
_NO_VALUE = {"", "nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf", "?", "-"}


@dataclass(frozen=True, slots=True)
class _Row:
    line: int
    cells: list[str]

    @property
    def numbers(self) -> int:
        return sum(map(is_number, self.cells))


def read_table(
    path: PathLike,
    text: TextIO,
    *,
    scale: float | None,
    columns: str | None,
    decimal: str | None,
    skip_rows: int | None,
) -> Problem:
    check_row_count(text)
    delimiter = _delimiter(list(islice(text, skip_rows or 0, (skip_rows or 0) + _SAMPLE_ROWS)))
    text.seek(0)
    rows = list(_rows(text, delimiter, skip_rows or 0))
    titles, header, body = _split(rows, columns)
    picked = _pick_columns(header, body, columns)
    is_named = header is not None and names_axes(header.cells, columns)
    if skip_rows is None and not is_named:
        _check_nothing_is_mistaken([*titles, *filter(None, [header])], body, picked)
    _check_shape(header, body, picked, delimiter)

    axes = len(picked.indexes)
    cells = [row.cells[index] for row in body for index in picked.indexes]
    numbers = parse_numbers(cells, lambda cell: body[cell // axes].line, decimal, delimiter)
    metric = "GREAT_CIRCLE" if picked.on_earth else None
    problem = Problem.from_coordinates(numbers.reshape(-1, axes), metric=metric, scale=scale)
    if header and not (is_named or columns):
        x, y = (quoted(header.cells[index]) for index in picked.indexes)
        warn(path, f"reading {x} and {y} as x and y in a plane; --columns can say otherwise")
    source = SourceTable(
        header=header.cells if header else None,
        rows=[row.cells for row in body],
        delimiter=";" if delimiter == ";" else ",",
    )
    return dataclasses.replace(problem, _table=source)


def _rows(lines: Iterable[str], delimiter: str, skipped: int = 0) -> Iterator[_Row]:
    """The rows that are not empty."""
    lines = (line.rstrip("\x1a") for line in islice(lines, skipped, None))
    if delimiter == _SPACES:
        lines = (line.replace("\t", " ").strip().removeprefix("# ") for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    last_line = 0
    try:
        for cells in reader:
            if reader.line_num > last_line + 1 and _swallows_rows(cells, delimiter):
                raise csv.Error("a quotation mark is not closed")
            if "".join(cells).strip():
                yield _Row(skipped + last_line + 1, cells)
            last_line = reader.line_num
    except csv.Error as error:
        raise InputError(f"line {skipped + last_line + 1}: {error}") from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    inner_lines = [line for cell in cells for line in cell.split("\n")[1:]]
    return any(sum(map(is_number, line.split(delimiter))) >= 2 for line in inner_lines)


def _delimiter(sample: list[str]) -> str:
    """The one that finds two numbers in most lines."""

    def rows_with_numbers(delimiter: str) -> int:
        return sum(row.numbers >= 2 for line in sample for row in _rows([line], delimiter))

    return max(_DELIMITERS, key=rows_with_numbers)


def _split(rows: list[_Row], choice: str | None) -> tuple[list[_Row], _Row | None, list[_Row]]:
    """The title rows, the header if there is one, and the cities."""
    top = rows[:_SAMPLE_ROWS]
    first = next((index for index, row in enumerate(top) if row.numbers >= 2), None)
    if first is None:
        raise InputError("found neither TSPLIB keywords nor a row with two coordinates")
    # A title may hold numbers too, but what looks like the cities is none.
    for index in reversed(range(min(first + 3, len(top) - 1))):
        is_header = names_axes(top[index].cells, choice)
        if is_header and not any(_is_like(row, rows[index + 1]) for row in top[:index]):
            return rows[:index], rows[index], rows[index + 1 :]
    if first and len(rows[first - 1].cells) == len(rows[first].cells):
        return rows[: first - 1], rows[first - 1], rows[first:]
    return rows[:first], None, rows[first:]


def _is_like(row: _Row, city: _Row) -> bool:
    return row.numbers >= 2 and [*map(is_number, row.cells)] == [*map(is_number, city.cells)]


def _pick_columns(header: _Row | None, body: list[_Row], choice: str | None) -> Columns:
    names = header.cells if header else None
    if choice:
        return chosen_columns(choice, names)
    if names and names_axes(names, None):
        return named_columns(names)
    return numeric_columns(names, [row.cells for row in body[:_SAMPLE_ROWS]])


def _check_nothing_is_mistaken(above: list[_Row], body: list[_Row], picked: Columns) -> None:
    """Without a sure header, a damaged city could pass for a title, or a header for a city."""
    for row in above:
        if len(row.cells) == 1 and row.cells[0].strip() == str(len(body)):
            continue  # a count of the cities, and the right one
        cells = [row.cells[index] for index in picked.indexes if index < len(row.cells)]
        is_blank = len(cells) > 1 and all(
            cell.strip().lower() in _NO_VALUE - {""} for cell in cells
        )
        has_numbers = any(map(is_number, cells)) or row.numbers == len(row.cells)
        if is_blank or has_numbers:
            raise InputError(
                f"line {row.line} may be a title or a damaged city; mend it, or pass over it "
                f"with --skip-rows {row.line}"
            )
    if not above and len(body) > 1 and _is_pandas_header(body[0].cells, body[1].cells, picked):
        raise InputError(
            f"line {body[0].line} may be a city or the column names 0 and 1; settle it with "
            f"--skip-rows 0 or --skip-rows {body[0].line}"
        )


def _is_pandas_header(first: list[str], second: list[str], picked: Columns) -> bool:
    if first == ["", "0", "1"]:
        return True
    return first == ["0", "1"] and picked.indexes == (0, 1) and "." in "".join(second)


def _check_shape(header: _Row | None, body: list[_Row], picked: Columns, delimiter: str) -> None:
    width = len((header or body[0]).cells)
    if max(picked.indexes) >= width:
        raise InputError(f"there is no column {max(picked.indexes) + 1}")
    # Under a header, trailing cells may be left out; elsewhere a short row shifts its columns.
    least = max(picked.indexes) + 1 if header and delimiter != _SPACES else width
    for row in body:
        if len(row.cells) != width and (len(row.cells) < least or "".join(row.cells[width:])):
            raise InputError(f"line {row.line} has {len(row.cells)} cells where {width} are due")
    if _SUMMARY_LABEL.fullmatch(body[-1].cells[0]):
        raise InputError(f"line {body[-1].line} looks like a summary, not a city; remove it")
