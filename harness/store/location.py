"""A folder on disk or in an object store, whose files are replaced whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.fs
import pyarrow.parquet as pq

from dfoa import InputError
from harness.store.schema import FORMAT_VERSION, VERSION_KEY

Where = str | os.PathLike[str]


class StorageError(InputError):
    """A results folder that cannot be read or written."""


class Location:
    def __init__(self, where: Where) -> None:
        self.where = os.fspath(where)
        with self._explained("open"):
            if "://" in self.where:
                self._system, self._root = pyarrow.fs.FileSystem.from_uri(self.where)
            else:
                self._system = pyarrow.fs.LocalFileSystem()
                self._root = str(Path(self.where).expanduser().absolute())
        is_local = isinstance(self._system, pyarrow.fs.LocalFileSystem)
        self.local_path = Path(self._root) if is_local else None

    def __str__(self) -> str:
        return self.where.partition("?")[0]

    def names(self, folder: str = "") -> list[str]:
        """The files in `folder`, relative to the root. Hidden ones are locks and drafts."""
        with self._explained("list"):
            selector = pyarrow.fs.FileSelector(self._path(folder), allow_not_found=True)
            found = [
                info.base_name for info in self._system.get_file_info(selector) if info.is_file
            ]
        return sorted(f"{folder}/{name}".lstrip("/") for name in found if name[0] != ".")

    def stamp(self, name: str) -> tuple[int | None, int | None]:
        """Changes when the file does."""
        with self._explained(f"read {name} in"):
            info = self._system.get_file_info(self._path(name))
        return info.mtime_ns, info.size

    def read(self, name: str) -> bytes | None:
        with self._explained(f"read {name} in"):
            try:
                with self._system.open_input_stream(self._path(name), compression=None) as file:
                    return bytes(file.read())
            except FileNotFoundError:
                return None

    def write(self, name: str, content: bytes) -> None:
        with self._explained(f"write {name} to"):
            if self.local_path:
                _replace(self.local_path / name, content)
            else:  # an object appears only once its upload is complete
                with self._system.open_output_stream(self._path(name), compression=None) as file:
                    file.write(content)

    def delete(self, name: str) -> None:
        with self._explained(f"delete {name} in"):
            self._system.delete_file(self._path(name))

    def read_table(self, name: str) -> pa.Table | None:
        if (content := self.read(name)) is None:
            return None
        with self._explained(f"read {name} in"):
            table = pq.ParquetFile(pa.BufferReader(content)).read()
        version = (table.schema.metadata or {}).get(VERSION_KEY, b"")
        if not version.isdigit():
            raise StorageError(f"{name} in {self} was not written by dfoa")
        if int(version) > FORMAT_VERSION:
            raise StorageError(f"{name} in {self} has format {int(version)}; it needs a newer dfoa")
        return table

    def write_table(
        self, name: str, table: pa.Table, metadata: dict[str, str] | None = None
    ) -> None:
        labelled = table.replace_schema_metadata(
            {VERSION_KEY.decode(): str(FORMAT_VERSION), **(metadata or {})}
        )
        sink = pa.BufferOutputStream()
        pq.write_table(labelled, sink, compression="zstd")
        self.write(name, sink.getvalue().to_pybytes())

    def _path(self, name: str) -> str:
        return f"{self._root}/{name}".rstrip("/")

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except (OSError, pa.ArrowException) as error:
            code = getattr(error, "errno", None)
            cause = os.strerror(code) if code else " ".join(str(error).split())
            raise StorageError(f"cannot {action} {self}: {cause}") from None


def _replace(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.draft")  # the folder's lock keeps other writers away
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
