"""Runs with their tours and traces, read from folders in whatever state they are."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from harness.store.location import Location, StorageError
from harness.store.schema import JOURNAL, RUNS, TOURS, TRACES

JOURNAL_FOLDER = "journal"

_ORDER = ["dimension", "instance", "instance_hash", "solver", "repetition", "run_id"]


@dataclass(frozen=True)
class Results:
    _runs: pa.Table
    _tours: pa.Table
    _traces: pa.Table

    @classmethod
    def read(cls, location: Location, *, runs_only: bool = False) -> Self:
        # The journal first: what a writer folds in meanwhile is then found in the main files.
        journal = [location.read_table(name) for name in location.names(JOURNAL_FOLDER)]
        runs = _main_table(location, "runs.parquet", RUNS, required=False)
        tours, traces = TOURS.empty_table(), TRACES.empty_table()
        if not runs_only:
            tours = _main_table(location, "tours.parquet", TOURS, required=len(runs) > 0)
            traces = _main_table(location, "traces.parquet", TRACES, required=len(runs) > 0)
        # One part a file, because a merged folder can bring another run of the same id.
        parts = [cls._from_journal(table) for table in journal if table is not None]
        return cls.merge([*parts, cls(runs, tours, traces)])

    @classmethod
    def merge(cls, parts: Sequence[Self]) -> Self:
        """Each run once: a success before a failure, then the later, then the earlier part's."""
        runs = pa.concat_tables([part._runs for part in parts])
        rivals = runs.select([*_ORDER, "started_at"]).to_pandas()
        rivals["ok"] = pc.equal(runs["status"], "ok").to_numpy()
        ranked = rivals.sort_values(["ok", "started_at"], ascending=False, kind="stable")
        winners = ranked.drop_duplicates("run_id").sort_values(_ORDER)
        has_won = np.zeros(len(runs), np.bool_)
        has_won[winners.index] = True
        tours, traces = [], []
        for part, mask in zip(
            parts, np.split(has_won, np.cumsum([*map(len, parts)])), strict=False
        ):
            won = part._runs["run_id"].filter(pa.array(mask)).combine_chunks()
            tours.append(part._tours.filter(pc.is_in(part._tours["run_id"], won)))
            traces.append(part._traces.filter(pc.is_in(part._traces["run_id"], won)))
        rows = pa.array(winners.index, pa.int64())
        return cls(runs.take(rows), pa.concat_tables(tours), pa.concat_tables(traces))

    def write(self, location: Location) -> None:
        location.write_table("tours.parquet", self._tours)
        location.write_table("traces.parquet", self._traces)
        location.write_table("runs.parquet", self._runs)  # last, so it never names a missing tour

    @property
    def runs(self) -> pd.DataFrame:
        return pd.DataFrame(self._runs.to_pandas())

    @property
    def tours(self) -> pd.DataFrame:
        return pd.DataFrame(self._tours.to_pandas())

    @property
    def traces(self) -> pd.DataFrame:
        return pd.DataFrame(self._traces.to_pandas())

    def tours_of(self, run_ids: list[str]) -> pd.DataFrame:
        wanted = pc.is_in(self._tours["run_id"], pa.array(run_ids, pa.string()))
        return pd.DataFrame(self._tours.filter(wanted).to_pandas())

    def as_journal(self) -> pa.Table:
        traces = self._traces.take(pc.sort_indices(self._traces["run_id"])).combine_chunks()
        runs = self._runs.sort_by("run_id")
        owners = pc.index_in(traces["run_id"], runs["run_id"]).to_numpy()
        offsets = pa.array(np.searchsorted(owners, np.arange(len(runs) + 1)), pa.int32())
        steps = pa.StructArray.from_arrays(
            [column.combine_chunks() for column in traces.columns[1:]], fields=list(TRACES)[1:]
        )
        tours = self._tours["tour"].take(pc.index_in(runs["run_id"], self._tours["run_id"]))
        return pa.table(
            [*runs.columns, tours, pa.ListArray.from_arrays(offsets, steps)], schema=JOURNAL
        )

    def __len__(self) -> int:
        return len(self._runs)

    @classmethod
    def _from_journal(cls, journal: pa.Table) -> Self:
        solved = journal.filter(pc.equal(journal["status"], "ok"))
        trace = solved["trace"].combine_chunks()
        owners = solved["run_id"].take(pc.list_parent_indices(trace))
        traces = pa.table([owners, *trace.flatten().flatten()], schema=TRACES)
        return cls(
            journal.select(RUNS.names).cast(RUNS), solved.select(TOURS.names).cast(TOURS), traces
        )


def _main_table(location: Location, name: str, schema: pa.Schema, *, required: bool) -> pa.Table:
    table = location.read_table(name)
    if table is None:
        if required:
            raise StorageError(f"{name} is missing from {location}")
        return schema.empty_table()
    if table.schema.names != schema.names:
        raise StorageError(f"{name} in {location} does not have the columns that dfoa wrote")
    return table.cast(schema)
