"""Decides which columns of a point table hold the coordinates."""

import re
from dataclasses import dataclass

from dfoa.errors import InputError
from dfoa.formats.numerals import is_number

_AXIS_NAMES = {
    "x": ("x", "easting"),
    "y": ("y", "northing"),
    "z": ("z",),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "lng", "long", "longitude"),
}
_AXIS_OF = {name: axis for axis, names in _AXIS_NAMES.items() for name in names}
_AXIS_SETS = (("x", "y"), ("x", "y", "z"), ("lat", "lon"))
_ID_NAMES = {"", "id", "no", "nr", "number", "index", "city", "node", "name", "stop"}
_DECORATION = re.compile(r"\(.*?\)|\[.*?\]|coord(inate)?s?|pos(ition)?|deg(rees)?|[\W_]")
_ADVICE = "choose with --columns, as in --columns x=2,y=3 or --columns lat=North,lon=East"


@dataclass(frozen=True)
class Columns:
    indexes: tuple[int, ...]
    on_earth: bool = False


def names_axes(row: list[str], choice: str | None) -> bool:
    """Whether `row` is certainly the header."""
    if choice and (names := {n for n in _parse_choice(choice).values() if not n.isdecimal()}):
        return names <= {cell.strip().lower() for cell in row}
    axes = {_axis(cell) for cell in row}
    return any(axes >= set(wanted) for wanted in _AXIS_SETS)


def chosen_columns(choice: str, header: list[str] | None) -> Columns:
    """The columns that the user picked, by name or by number from 1."""
    names = [cell.strip().lower() for cell in header or []]
    indexes = {}
    for axis, name in _parse_choice(choice).items():
        if name.isdecimal() and int(name) > 0:
            indexes[axis] = int(name) - 1
        elif names.count(name) == 1:
            indexes[axis] = names.index(name)
        elif name in names:
            raise InputError(f"several columns are called {name!r}; choose by number")
        else:
            raise InputError.unknown("column", name, names)
    return _from_axes(indexes)


def named_columns(header: list[str]) -> Columns:
    axes = [_axis(cell) for cell in header]
    found = [axis for axis in axes if axis]
    if len(set(found)) < len(found):
        raise InputError(f"several columns name the same axis; {_ADVICE}")
    return _from_axes({axis: axes.index(axis) for axis in found})


def numeric_columns(header: list[str] | None, rows: list[list[str]]) -> Columns:
    """The only two columns of numbers, not counting one that numbers the rows."""
    width = len(rows[0])
    numeric = [
        index
        for index in range(width)
        if 2 * sum(index < len(row) and is_number(row[index]) for row in rows) >= len(rows)
    ]
    if header:
        numeric = [i for i in numeric if i >= len(header) or _plain(header[i]) not in _ID_NAMES]
    if numeric and numeric[0] == 0 and width > 2 and _counts_rows([row[0] for row in rows]):
        numeric.pop(0)
    if len(numeric) != 2:
        raise InputError(f"{len(numeric)} columns could be coordinates; {_ADVICE}")
    return Columns(tuple(numeric))


def _counts_rows(cells: list[str]) -> bool:
    stripped = [cell.strip() for cell in cells]
    return any(stripped == [str(first + row) for row in range(len(cells))] for first in (0, 1))


def _from_axes(indexes: dict[str, int]) -> Columns:
    for axes in _AXIS_SETS:
        if set(axes) == set(indexes) and len(set(indexes.values())) == len(axes):
            return Columns(tuple(indexes[axis] for axis in axes), on_earth="lat" in axes)
    raise InputError(f"the columns {', '.join(indexes)} are not one set of axes; {_ADVICE}")


def _parse_choice(choice: str) -> dict[str, str]:
    picks = {}
    for position, pick in enumerate(choice.lower().split(",")):
        axis, _, name = (part.strip() for part in pick.rpartition("="))
        by_default = _AXIS_OF.get(name) or "xyz?"[min(position, 3)]
        picks[_AXIS_OF.get(axis, axis) or by_default] = name
    return picks


def _plain(name: str) -> str:
    return _DECORATION.sub("", name.lower())


def _axis(name: str) -> str | None:
    return _AXIS_OF.get(_plain(name))
