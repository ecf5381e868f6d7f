"""One writer a folder. A writer that has died holds nothing."""

import fcntl
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from harness.store.location import Location, StorageError

_LOCK = ".lock"
_HEARTBEAT_SECONDS = 2.0


class BusyError(StorageError):
    def __init__(self, location: Location) -> None:
        super().__init__(f"another process is writing to {location}; wait, or choose another --out")


def write_lock(location: Location) -> AbstractContextManager[None]:
    return _file_lock(location, location.local_path) if location.local_path else _lease(location)


@contextmanager
def _file_lock(location: Location, folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / _LOCK).open("a")
    except OSError as error:
        raise StorageError(f"cannot write to {location}: {error.strerror}") from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)  # the kernel frees it on any exit
        except BlockingIOError:
            raise BusyError(location) from None
        yield


@contextmanager
def _lease(location: Location) -> Iterator[None]:
    """Object stores have no locks. A live writer shows itself by rewriting one object."""
    if (seen := location.read(_LOCK)) is not None:
        for _ in range(3):
            time.sleep(_HEARTBEAT_SECONDS)
            if location.read(_LOCK) not in (seen, None):
                raise BusyError(location)
    claim = uuid.uuid4().bytes
    location.write(_LOCK, claim)
    time.sleep(_HEARTBEAT_SECONDS / 4)  # of two that start together, the later claim stands
    if location.read(_LOCK) != claim:
        raise BusyError(location)

    released = threading.Event()

    def beat() -> None:
        while not released.wait(_HEARTBEAT_SECONDS):
            with suppress(StorageError):  # the writer's own next write reports it
                location.write(_LOCK, uuid.uuid4().bytes)

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        yield
    finally:
        released.set()
        heart.join()
        with suppress(StorageError):
            location.delete(_LOCK)
