"""The solvers of an experiment, with parameter grids spelled out."""

import itertools
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dfoa


@dataclass(frozen=True, eq=False)
class Entrant:
    spec: str  # as the tables show it
    solver: dfoa.Solver

    @cached_property
    def params(self) -> str:
        return json.dumps(self.solver.params, sort_keys=True)

    @cached_property
    def identity(self) -> tuple[str, str, str]:
        return self.solver.name, self.params, self.solver.revision


def entrants(entry: str | Mapping[str, Any] | dfoa.Solver) -> list[Entrant]:
    if isinstance(entry, dfoa.Solver):
        return [Entrant(_spec(entry.name, entry.params), entry)]
    if isinstance(entry, str):
        return [_from_spec(entry)]
    settings = dict(entry)
    name = settings.pop("name", None)
    if not isinstance(name, str):
        raise dfoa.InputError(f"a solver's table needs a name: {dict(entry)}")
    return [_from_spec(_spec(name, point)) for point in _grid(settings)]


def _from_spec(spec: str) -> Entrant:
    return Entrant(spec.strip(), dfoa.get_solver(spec))


def _grid(settings: dict[str, Any]) -> list[dict[str, Any]]:
    axes = {key: value if isinstance(value, list) else [value] for key, value in settings.items()}
    for key, values in axes.items():
        if not values:
            raise dfoa.InputError(f"the list of values for {key} is empty")
    return [dict(zip(axes, point, strict=True)) for point in itertools.product(*axes.values())]


def _spec(name: str, settings: dict[str, Any]) -> str:
    listed = ",".join(f"{key}={value}" for key, value in settings.items())
    return f"{name}:{listed}" if listed else name
