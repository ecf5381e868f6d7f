"""One run as it travels to a node. Its problem and solver stay pickled until the sandbox."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class Job:
    problem_key: str
    solver: bytes
    revision: str
    seed: int
    time_limit: float | None
    target: float | None
    timeout: float | None  # wall seconds
    memory_limit: int | None
