"""Reads and writes tours: as TSPLIB `.tour` files, or as tables with a row a city."""

import csv
import io
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from dfoa.arrays import Cities
from dfoa.errors import InputError, InvalidTourError
from dfoa.formats.numerals import is_number
from dfoa.formats.text import PathLike, open_text, write_text
from dfoa.formats.tsplib import city_ids
from dfoa.formats.tsplib_scanner import scan
from dfoa.formats.tsplib_writer import document
from dfoa.problem import Problem, SourceTable

_TABLE_SUFFIXES = (".csv", ".tsv")
_FORMULA_STARTS = ("=", "+", "-", "@")


def read_tour(path: PathLike, problem: Problem) -> Cities:
    """The tour in `path`, checked against `problem`, with cities counted from 0 in file order."""
    with open_text(path) as text:
        if Path(path).suffix.lower() in _TABLE_SUFFIXES:
            cities = _match_rows(text, _table_for(path, problem))
        else:
            cities = _match_ids(_tour_section(text, problem.dimension), city_ids(problem))
        problem.length(cities)
        return np.array(cities, np.int32)


def write_tour(path: PathLike, problem: Problem, tour: ArrayLike) -> None:
    """Save a TSPLIB tour or, for `.csv` and `.tsv`, the cities' rows in the order of the tour."""
    length, cities = problem.length(tour), np.asarray(tour).tolist()
    if Path(path).suffix.lower() in _TABLE_SUFFIXES:
        table, text = _table_for(path, problem), io.StringIO()
        rows = [table.header] if table.header else []
        rows += [table.rows[city] for city in cities]
        csv.writer(text, delimiter=table.delimiter).writerows(map(_defused, rows))
        write_text(path, text.getvalue())
        return
    ids = city_ids(problem)
    values = {
        "NAME": problem.name or "unnamed",
        "COMMENT": f"Length {length}",
        "TYPE": "TOUR",
        "DIMENSION": problem.dimension,
    }
    body = "\n".join([*(str(ids[city]) for city in cities), "-1"])
    write_text(path, document(values, {"TOUR_SECTION": body}))


def _tour_section(lines: Iterable[str], cities: int) -> list[int]:
    found = scan(lines, types=("TOUR",), sections=("TOUR_SECTION",), may_be_bare=True)
    if found.dimension not in (None, cities):
        raise InvalidTourError(f"a tour of {found.dimension} cities for a problem of {cities}")
    if (section := found.sections.get("TOUR_SECTION")) is None:
        raise InputError("TOUR_SECTION is missing")
    numbers = section.whole_numbers()
    while numbers[-1:] == [-1]:
        numbers.pop()
    tours: list[list[int]] = section.parse(" ".join(map(str, [*numbers, -1])))
    if len(tours) != 1:
        raise InputError(f"expected one tour, found {len(tours)}")
    tour = tours[0]
    if tour[0] == cities and sorted(tour[1:]) == list(range(cities)):
        return tour[1:]  # as Concorde writes it, after a count
    return tour[:-1] if len(tour) == cities + 1 and tour[0] == tour[-1] else tour


def _match_ids(tour: list[int], ids: list[int]) -> list[int]:
    if len(tour) != len(ids):
        raise InvalidTourError(f"the tour has {len(tour)} cities where {len(ids)} are due")
    if repeats := [id_ for id_, visits in Counter(tour).items() if visits > 1]:
        raise InvalidTourError(f"city {repeats[0]} is visited more than once")
    # Programs disagree on counting from 0 or from 1; with ids in order, both mean the same.
    first = min(tour)
    if first in (0, 1) and max(tour) == first + len(ids) - 1 and _count_up(ids):
        return [id_ - first for id_ in tour]
    city_of = {id_: city for city, id_ in enumerate(ids)}
    if strangers := [id_ for id_ in tour if id_ not in city_of]:
        raise InvalidTourError(f"the problem has no city {strangers[0]}")
    return [city_of[id_] for id_ in tour]


def _count_up(ids: list[int]) -> bool:
    return ids[0] in (0, 1) and ids == list(range(ids[0], ids[0] + len(ids)))


def _table_for(path: PathLike, problem: Problem) -> SourceTable:
    table = problem._table
    if table is None:
        no_points = np.empty((problem.dimension, 0))
        points = no_points if problem.coordinates is None else problem.coordinates
        on_earth = problem.metric == "GREAT_CIRCLE"
        axes = ["lat", "lon"] if on_earth else ["x", "y", "z"][: points.shape[1]]
        rows = [[str(city), *map(repr, point)] for city, point in enumerate(points.tolist())]
        table = SourceTable(["city", *axes], rows, ",")
    is_tsv = Path(path).suffix.lower() == ".tsv"
    return SourceTable(table.header, table.rows, "\t" if is_tsv else table.delimiter)


def _defused(row: list[str]) -> list[str]:
    """The row with an apostrophe before each cell that a spreadsheet would run."""
    return [
        f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) and not is_number(cell) else cell
        for cell in row
    ]


def _match_rows(lines: Iterable[str], table: SourceTable) -> list[int]:
    unvisited = defaultdict(list)
    for city, row in enumerate(table.rows):
        unvisited[*_defused(row)].append(city)
    reader, tour = csv.reader(lines, delimiter=table.delimiter), []
    try:
        for row in reader:
            if cities := unvisited.get(tuple(row)):
                tour.append(cities.pop())
            elif any(row) and row != _defused(table.header or []):
                raise InvalidTourError(f"line {reader.line_num} repeats a city or is none at all")
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None
    return tour
