"""Finds the solver that a SPEC names: `name` or `name:key=value,key=value`."""

import pkgutil

from dfoa.errors import InputError
from dfoa.solvers.base import Solver

# Imported on demand, so that a run pays only for the solver it uses.
_BUILT_IN = {
    "dfoa": "dfoa.solvers.dfoa:Dfoa",
    "dfoa-plus": "dfoa.solvers.dfoa_plus:DfoaPlus",
    "lkh": "dfoa.solvers.lkh:Lkh",
}


def solver_names() -> list[str]:
    return list(_BUILT_IN)


def get_solver(spec: str) -> Solver:
    name, _, settings = spec.partition(":")
    name = name.strip()
    if name not in _BUILT_IN:
        raise InputError.unknown("solver", name, _BUILT_IN)
    solver_type: type[Solver] = pkgutil.resolve_name(_BUILT_IN[name])
    params = _parse_settings(settings)
    for key in params:
        if key not in solver_type.parameter_help():
            raise InputError.unknown(f"{name} parameter", key, solver_type.parameter_help())
    return solver_type(**params)


def _parse_settings(text: str) -> dict[str, str]:
    settings: dict[str, str] = {}
    for setting in text.split(",") if text.strip() else []:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not (key and equals and value):
            raise InputError(f"a solver's setting is written key=value, not {setting!r}")
        if key in settings:
            raise InputError(f"{key} is set twice in {text!r}")
        settings[key] = value
    return settings
