"""Runs with their tours, traces and logs, read from folders in whatever state they are."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from harness.records.job_status import JobStatus
from harness.records.schema import RUN, to_frame
from harness.store import side_tables, status
from harness.store.filesystem.location import Location, StorageError
from harness.store.filesystem.parquet import ChangedError, joined, release_memory
from harness.store.layout import MAIN_TABLES
from harness.store.runs.index import Ids, Numbers, RunIndex
from harness.store.runs.snapshot import Part, details_in_journal, parts_of

_ORDER = ["dimension", "instance", "instance_hash", "solver", "repetition"]  # and then the id
_TEXT_COLUMNS = [field.name for field in RUN if field.type == pa.string()][1:]  # but the id
_MOST_READS = 5
_FEW_ROWS = 10_000

_Answer = TypeVar("_Answer")


class Results:
    """A large folder is read only as far as it is asked for. A *row* is a run's place in `runs`."""

    def __init__(
        self, parts: Sequence[Part], locations: Sequence[Location], jobs: Sequence[JobStatus] = ()
    ) -> None:
        self.parts, self.locations, self.jobs = parts, locations, jobs

    @classmethod
    def read(
        cls, location: Location, *, runs_only: bool = False, for_diagnosis: bool = False
    ) -> Self:
        # The statuses come first, so that runs which are still arriving never pass for all.
        jobs = [] if runs_only or for_diagnosis else status.read_current(location)
        parts = parts_of(location, runs_only=runs_only, for_diagnosis=for_diagnosis)
        return cls(parts, [location], jobs)

    @classmethod
    def merge(cls, several: Sequence[Self]) -> Self:
        """All their runs. Of one that several have, `RunIndex` says which version counts."""
        parts = [part for results in several for part in results.parts]
        locations = [location for results in several for location in results.locations]
        return cls(parts, locations, [job for results in several for job in results.jobs])

    @property
    def runs(self) -> pd.DataFrame:
        return self.runs_at(np.arange(len(self), dtype=np.int32))

    @property
    def tours(self) -> pd.DataFrame:
        return self.frame("tours")

    @property
    def traces(self) -> pd.DataFrame:
        return self.frame("traces")

    @cached_property
    def references(self) -> pd.DataFrame:
        """The reference lengths and bounds: `instance_hash`, `kind`, `length` and `source`."""
        stated = side_tables.REFERENCES.read(self.locations).dropna(subset="length")
        return stated.drop(columns="stated_at").reset_index(drop=True)

    @cached_property
    def revisions(self) -> pd.DataFrame:
        """The revisions with runs: `solver_name`, `revision`, `first_seen` and `last_planned`."""
        runs = self.columns(["solver_name", "revision", "started_at"])
        return side_tables.revisions_of(runs, self.locations)

    def frame(self, table: str, run_ids: Sequence[str] | None = None) -> pd.DataFrame:
        """The whole of one main table, or of a table of details the rows of these runs."""
        return self.runs if table == "runs" else to_frame(self.details(table, run_ids))

    def columns(self, names: Sequence[str]) -> pd.DataFrame:
        """Some columns of `runs` in little memory: text comes as categories, in sorted order."""
        if len(self) <= _FEW_ROWS:
            return self._all_columns[list(names)]
        return self._categorical(names, self.index.positions[self._slot_of_row])

    def runs_at(self, rows: Numbers) -> pd.DataFrame:
        return to_frame(self.table_at(rows).cast(RUN))

    def records_at(self, rows: Numbers) -> list[dict[str, Any]]:
        """These runs as dictionaries, with None for what is null."""
        return list(self.table_at(rows).cast(RUN).to_pylist())

    def run_ids(self, rows: Sequence[int] | Numbers) -> list[str]:
        slots = self._slot_of_row[np.asarray(rows, np.int32)]
        return [run_id.decode() for run_id in self.index.ids[slots].tolist()]

    def rows_of(self, run_ids: Ids | Sequence[str]) -> Numbers:
        """The row of each run, or -1 if it is not stored."""
        return np.take(self._row_of_slot, self.index.slots(run_ids))

    def location_of(self, run_id: str) -> Location:
        """The folder from which a stored run is read."""
        ends = np.cumsum([len(part.runs) for part in self.parts])
        position = self.index.positions[self.index.slots([run_id])[0]]
        return self.parts[int(np.searchsorted(ends, position, "right"))].runs.location

    def holds(self, run_ids: Ids) -> NDArray[np.bool_]:
        return self.index.slots(run_ids) >= 0

    def have_succeeded(self, run_ids: Ids) -> NDArray[np.bool_]:
        slots = self.index.slots(run_ids)
        return (slots >= 0) & self.index.is_ok[slots] if len(self) else slots >= 0

    def tours_of(self, run_ids: Sequence[str]) -> pd.DataFrame:
        return to_frame(self.details("tours", run_ids))

    def logs_of(self, run_ids: Sequence[str]) -> pd.DataFrame:
        """`run_id`, `output` and `traceback`, of those runs that have either."""
        return to_frame(self.details("logs", run_ids))

    def tour_pieces(self) -> Iterator[pd.DataFrame]:
        """All tours, a few megabytes at a time, with each run's `row` in place of its id."""
        return self._by_row("tours")

    def trace_pieces(self) -> Iterator[pd.DataFrame]:
        """All traces, as `tour_pieces` gives the tours. No trace is split."""
        return self._by_row("traces")

    def metric_pieces(self) -> Iterator[pd.DataFrame]:
        """All that solvers gave to `budget.log`, as `tour_pieces` gives the tours."""
        return self._by_row("metrics")

    def __len__(self) -> int:
        return len(self.index)

    # What follows is for the store's own use.

    @cached_property
    def index(self) -> RunIndex:
        return RunIndex(self.parts)

    def without(self, run_ids: Sequence[str]) -> Self:
        rest = type(self)(self.parts, self.locations)
        rest.index = self.index.without(run_ids)
        return rest

    def table_at(self, rows: Numbers) -> pa.Table:
        """These runs, with their text columns as dictionaries."""
        positions = self.index.positions[self._slot_of_row[rows]]
        order = np.argsort(positions).astype(np.int32)
        ascending, found, end = positions[order], [], 0
        for piece in self._pieces(RUN.names):
            start, end = end, end + len(piece)
            first, last = np.searchsorted(ascending, np.array([start, end], np.int32))
            found.append(piece.take(ascending[first:last] - start))
            if len(piece) > _FEW_ROWS:
                release_memory()
        places = np.empty_like(order)
        places[order] = np.arange(len(order), dtype=np.int32)
        return pa.concat_tables(found).unify_dictionaries().take(places)

    def details(self, table: str, run_ids: Sequence[str] | None = None) -> pa.Table:
        pieces = self.detail_pieces(table, run_ids)
        return pa.concat_tables([MAIN_TABLES[table].empty_table(), *pieces])

    def detail_pieces(self, table: str, run_ids: Sequence[str] | None = None) -> Iterator[pa.Table]:
        """The rows of these runs, or of all, each from the part whose version of it counts."""
        return (piece for piece, _ in self._pieces_with_slots(table, run_ids))

    def _pieces_with_slots(
        self, table: str, run_ids: Sequence[str] | None = None
    ) -> Iterator[tuple[pa.Table, Numbers]]:
        schema, positions = MAIN_TABLES[table], self.index.positions
        has_won = np.zeros(sum(len(part.runs) for part in self.parts), np.bool_)
        if run_ids is None:
            has_won[positions] = True
        else:
            slots = self.index.slots(run_ids)
            has_won[positions[slots[slots >= 0]]] = True
        end = 0
        for part in self.parts:
            start, end = end, end + len(part.runs)
            if not has_won[start:end].any():
                continue
            if part.detail_files is None:
                for piece in details_in_journal(part.runs, table, pa.array(has_won[start:end])):
                    yield piece, self.index.slots(piece["run_id"])
            elif file := part.detail_files.get(table):
                pieces = file.pieces(schema.names)
                if run_ids is not None:
                    wanted = pa.array(run_ids, pa.string())
                    pieces = (each.filter(pc.is_in(each["run_id"], wanted)) for each in pieces)
                for piece in filter(len, pieces):
                    slots = self.index.slots(piece["run_id"])
                    is_here = (slots >= 0) & (start <= positions[slots]) & (positions[slots] < end)
                    yield piece.filter(pa.array(is_here)).cast(schema), slots[is_here]
                    release_memory()

    @cached_property
    def _slot_of_row(self) -> Numbers:
        keys = self._categorical(_ORDER, self.index.positions)
        ranks = [keys[name].cat.codes if name in _TEXT_COLUMNS else keys[name] for name in _ORDER]
        return np.lexsort(ranks[::-1]).astype(np.int32)

    @cached_property
    def _all_columns(self) -> pd.DataFrame:
        return self._categorical(RUN.names, self.index.positions[self._slot_of_row])

    @cached_property
    def _row_of_slot(self) -> Numbers:
        """It has one more entry, so that the slot -1 gives the row -1."""
        rows = np.full(len(self) + 1, -1, np.int32)
        rows[self._slot_of_row] = np.arange(len(self))
        return rows

    def _by_row(self, table: str) -> Iterator[pd.DataFrame]:
        pieces = (
            piece.set_column(0, "row", pa.array(self._row_of_slot[slots]))
            for piece, slots in self._pieces_with_slots(table)
        )
        return map(to_frame, joined(pieces))

    def _categorical(self, names: Sequence[str], positions: Numbers) -> pd.DataFrame:
        columns: dict[Any, Any] = {}
        at_once = 1 if len(positions) > 100_000 else len(names)  # less memory, or fewer passes
        for first in range(0, len(names), max(at_once, 1)):
            table = pa.concat_tables(self._pieces(names[first : first + at_once]))
            table = table.unify_dictionaries().take(positions)
            texts = [name for name in table.column_names if name in _TEXT_COLUMNS]
            columns |= {name: _sorted_categories(table[name].combine_chunks()) for name in texts}
            if others := table.drop_columns(texts).column_names:
                columns |= dict(to_frame(table.select(others)).copy().items())
            del table
            release_memory()
        return pd.DataFrame({name: columns[name] for name in names}, copy=False)

    def _pieces(self, names: Sequence[str]) -> Iterator[pa.Table]:
        """These columns of all parts, with text as dictionaries. The first piece is empty."""
        coded = [name for name in names if name in _TEXT_COLUMNS]
        kinds = {name: pa.dictionary(pa.int32(), pa.string()) for name in coded}
        schema = pa.schema({name: kinds.get(name, RUN.field(name).type) for name in names})
        yield schema.empty_table()
        for part in self.parts:
            yield from (piece.cast(schema) for piece in part.runs.pieces(names, coded))


def read_all(
    locations: Sequence[Location], *, runs_only: bool = False, for_diagnosis: bool = False
) -> Results:
    """The runs of these folders together. A folder without any is a `StorageError`."""
    several = [
        Results.read(location, runs_only=runs_only, for_diagnosis=for_diagnosis)
        for location in locations
    ]
    for location, results in zip(locations, several, strict=True):
        if not any(len(part.runs) for part in results.parts):
            raise StorageError(f"{location} holds no results")
    return Results.merge(several)


def query(location: Location, question: Callable[[Results], _Answer]) -> _Answer:
    """The answer to a question about the folder's runs, which cannot ask for their details."""
    return retrying(lambda: question(Results.read(location, runs_only=True)))


def retrying(read: Callable[[], _Answer]) -> _Answer:
    """Call `read`, and again if another process replaces a large file while it is at work."""
    for _ in range(_MOST_READS - 1):
        with suppress(ChangedError):
            return read()
    return read()


def _sorted_categories(column: pa.DictionaryArray) -> pd.Categorical:
    codes = column.indices.fill_null(-1).to_numpy()
    is_used = np.zeros(len(column.dictionary) + 1, np.bool_)  # the last is for null
    is_used[codes] = True
    order = pc.sort_indices(column.dictionary).to_numpy()
    order = order[is_used[order]]
    places = np.full(len(is_used), -1, np.int32)
    places[order] = np.arange(len(order))
    categories = pd.Index(column.dictionary.take(order).to_pylist(), dtype=str)
    return pd.Categorical.from_codes(places[codes], categories, validate=False)
