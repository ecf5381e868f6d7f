"""Which stored row stands for each run. It takes some 40 bytes a run."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from harness.store.filesystem.parquet import release_memory
from harness.store.runs.snapshot import Part

Ids = NDArray[np.bytes_]
Numbers = NDArray[np.int32]


class RunIndex:
    """A run's *slot* is its place among the sorted ids; a *position* counts the parts' rows."""

    def __init__(self, parts: Sequence[Part]) -> None:
        """Of a run's rows, a success wins over a failure, then the later, then the first part's."""
        ids, is_ok, started = _keys(parts)
        release_memory()
        ranked = np.lexsort((-started, ~is_ok, ids)).astype(np.int32)
        del started
        ids = ids[ranked]
        is_best = np.ones(len(ids), np.bool_)
        is_best[1:] = ids[1:] != ids[:-1]
        self.ids: Ids = ids if is_best.all() else ids[is_best]
        self.positions: Numbers = ranked[is_best]
        self.is_ok: NDArray[np.bool_] = is_ok[self.positions]
        self._prefixes = _prefixes(self.ids)

    def without(self, run_ids: Sequence[str]) -> Self:
        slots, rest = self.slots(run_ids), copy.copy(self)
        is_kept = ~np.isin(np.arange(len(self)), slots)
        rest.ids, rest.is_ok = self.ids[is_kept], self.is_ok[is_kept]
        rest.positions, rest._prefixes = self.positions[is_kept], self._prefixes[is_kept]
        return rest

    def slots(self, run_ids: Ids | Sequence[str] | pa.ChunkedArray) -> Numbers:
        """The slot of each run, or -1 if it is not stored."""
        if isinstance(run_ids, pa.ChunkedArray):  # a trace repeats its id many times
            coded = run_ids.combine_chunks().dictionary_encode()
            codes: Numbers = coded.indices.to_numpy()
            return self.slots(_as_bytes(coded.dictionary))[codes]
        if not isinstance(run_ids, np.ndarray):
            run_ids = np.array([each.encode() for each in run_ids], np.bytes_)
        if len(self.ids) == 0:
            return np.full(len(run_ids), -1, np.int32)
        # Numbers are found several times as fast as texts, and few ids share their first bytes.
        nearest = np.searchsorted(self._prefixes[:-1], _prefixes(run_ids))
        others = np.flatnonzero(self.ids[nearest] != run_ids)
        nearest[others] = np.searchsorted(self.ids[:-1], run_ids[others].astype(self.ids.dtype))
        nearest[others[self.ids[nearest[others]] != run_ids[others]]] = -1
        return nearest.astype(np.int32)

    def __len__(self) -> int:
        return len(self.ids)


def _keys(parts: Sequence[Part]) -> tuple[Ids, NDArray[np.bool_], NDArray[np.int64]]:
    ids: list[Any] = [np.empty(0, "S1")]
    is_ok: list[Any] = [np.empty(0, np.bool_)]
    started: list[Any] = [np.empty(0, np.int64)]
    for part in parts:
        for piece in filter(len, part.runs.pieces(["run_id", "status", "started_at"])):
            ids.append(_as_bytes(piece["run_id"].combine_chunks()))
            is_ok.append(pc.equal(piece["status"], "ok").to_numpy())
            started.append(piece["started_at"].cast(pa.int64()).fill_null(0).to_numpy())
    return np.concatenate(ids), np.concatenate(is_ok), np.concatenate(started)


def _prefixes(ids: Ids) -> NDArray[np.uint64]:
    """The first eight bytes of each, as numbers that sort as the ids do."""
    return ids.astype("S8").view(">u8").astype(np.uint64)


def _as_bytes(run_ids: pa.Array) -> Ids:
    width = pc.max(pc.binary_length(run_ids)).as_py() or 1
    padded = pc.ascii_rpad(run_ids, width, "\0")
    return np.frombuffer(padded.buffers()[2] or b"", f"S{width}", len(run_ids))
