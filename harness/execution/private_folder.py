"""The folder of a private Ray. When the driver ends, however it ends, so does all that used it.

Most of Ray's processes die with the driver, but its agents would linger for a minute.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

_LONGEST_PARENT = 20  # Ray's sockets lie deep inside the folder, and their paths have a limit


@contextmanager
def private_folder() -> Iterator[Path]:
    parent = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    parent = parent if len(parent) <= _LONGEST_PARENT else "/tmp"
    folder = os.path.realpath(tempfile.mkdtemp(prefix="dfoa-", dir=parent))
    # The shell waits for its pipe to close, which it does even if this process is killed.
    watch = ["/bin/sh", "-c", 'read _; exec "$@"', "sh", sys.executable, "-P", __file__, folder]
    with subprocess.Popen(watch, stdin=subprocess.PIPE, process_group=0) as watcher:
        try:
            yield Path(folder)
        finally:
            _sweep(folder)
            watcher.kill()


def _sweep(folder: str) -> None:
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if _is_rays_in(folder, process):
                process.kill()
    shutil.rmtree(folder, ignore_errors=True)


def _is_rays_in(folder: str, process: psutil.Process) -> bool:
    command = " ".join(process.cmdline())
    if command.startswith("ray::"):  # retitled, but it still logs there
        return any(file.path.startswith(f"{folder}/") for file in process.open_files())
    return f"={folder}" in command and "/ray/" in command


if __name__ == "__main__":
    time.sleep(0.5)  # lets a process that was just being started show itself
    _sweep(sys.argv[1])
