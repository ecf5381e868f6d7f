"""A copy of each problem, so that tours can be checked and drawn without the instance files."""

import dataclasses
import json
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

import dfoa
from harness.store.location import Location, StorageError

PROBLEMS_FOLDER = "problems"

_DEFINITION = "dfoa.problem"


def save_problems(location: Location, problems: Iterable[dfoa.Problem]) -> None:
    present = set(location.names(PROBLEMS_FOLDER))
    for problem in problems:
        if _name(problem.content_hash) in present:
            continue
        columns = {"city": pa.array(np.arange(problem.dimension, dtype=np.int32))}
        if problem.coordinates is not None:
            columns |= zip("xyz", map(pa.array, problem.coordinates.T), strict=False)
        if problem.matrix is not None:
            columns["weights"] = pa.array(list(problem.matrix), pa.list_(pa.int64()))
        definition = {
            "metric": problem.metric,
            "scale": problem.scale,
            **dataclasses.asdict(problem.constraints),
        }
        metadata = {_DEFINITION: json.dumps(definition)}
        location.write_table(_name(problem.content_hash), pa.table(columns), metadata)


def load_problem(location: Location, content_hash: str) -> dfoa.Problem | None:
    if (table := location.read_table(_name(content_hash))) is None:
        return None
    definition = json.loads(table.schema.metadata[_DEFINITION.encode()])
    edges = tuple(map(tuple, definition.pop("fixed_edges")))
    problem = dfoa.Problem(
        metric=definition.pop("metric"),
        scale=definition.pop("scale"),
        coordinates=_coordinates(table),
        matrix=np.stack(table["weights"].to_numpy()) if "weights" in table.schema.names else None,
        constraints=dfoa.Constraints(fixed_edges=edges, **definition),
    )
    if problem.content_hash != content_hash:
        raise StorageError(f"{_name(content_hash)} in {location} has been changed")
    return problem


def _coordinates(table: pa.Table) -> NDArray[np.float64] | None:
    axes = [table[axis].to_numpy() for axis in "xyz" if axis in table.schema.names]
    return np.column_stack(axes) if axes else None


def _name(content_hash: str) -> str:
    return f"{PROBLEMS_FOLDER}/{content_hash}.parquet"
