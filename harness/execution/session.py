"""Starts a private Ray on this machine, or joins a cluster. Neither contacts any other host."""

import logging
import os
import secrets
import signal
import site
import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any, Literal
from unittest.mock import patch
from urllib.parse import urlsplit

import ray
from ray._private import parameter, ray_constants
from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

import dfoa
from harness.execution.private_folder import private_folder
from harness.execution.sandbox import USER_HOME
from harness.execution.task import NODE_NAME

_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
_CONNECT_SECONDS = 5
# A private Ray has one node and no dashboard, so these would only take CPU time from the runs.
_LESS_BOOKKEEPING = {
    "RAY_enable_metrics_collection": "0",
    "RAY_event_stats": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_raylet_report_resources_period_milliseconds": "1000",
}

SessionKind = Literal["private", "joined", "borrowed"]


@contextmanager
def ray_session(cpus: int | None, address: str | None) -> Iterator[SessionKind]:
    """Ray, ready for tasks. A session already open is borrowed as it is, and stays open."""
    if ray.is_initialized():
        if address:
            raise dfoa.InputError(
                f"cannot join {address}: this process is already connected to Ray"
            )
        yield "borrowed"
        return
    with ExitStack() as stack:
        folder = None if address else stack.enter_context(private_folder())
        stack.callback(AuthenticationTokenLoader.instance().reset_cache)
        stack.callback(ray.shutdown)
        # Under `uv run`, Ray would upload the current folder and restart its workers through uv.
        with (
            _keeping_sigterm(),
            patch.object(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
        ):
            if folder:
                stack.enter_context(patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False))
                _start_local(cpus, folder)
            else:
                _join(str(address))
        yield "private" if folder else "joined"


def _start_local(cpus: int | None, folder: Path) -> None:
    # A head asks cloud metadata addresses where it is, unless its home has this file.
    (folder / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    environment = {
        "HOME": str(folder),
        "PYTHONUSERBASE": site.getuserbase(),  # or the private home would hide `pip --user`
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        USER_HOME: str(Path.home()),
        NODE_NAME: os.environ.get(NODE_NAME, "local"),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on any system, this binds Ray to loopback
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",  # it reports even that it is off
        **_LESS_BOOKKEEPING,
        # Any free port in place of Ray's fixed ones, which a `ray start` on this machine needs.
        "AUTOSCALER_METRIC_PORT": "0",
        "DASHBOARD_METRIC_PORT": "0",
    }
    # The third fixed port has no variable, and `ray.init` no argument for it.
    with_free_port = partial(parameter.RayParams, dashboard_agent_listen_port=0)
    with patch.dict(os.environ, environment), patch.object(parameter, "RayParams", with_free_port):
        AuthenticationTokenLoader.instance().reset_cache()
        ray.init(
            address="local",
            num_cpus=cpus,
            num_gpus=0,
            include_dashboard=False,
            _temp_dir=str(folder),
            **_QUIET,
        )


def _join(address: str) -> None:
    if address.startswith(("http://", "https://")):
        raise dfoa.InputError(f"{address} is a Jobs API address; use it with `dfoa submit`")
    if address != "auto":
        check_reachable(address)
    try:
        ray.init(address=address, **_QUIET)
        version_there = ray.remote(num_cpus=0)(lambda: metadata.version("dfoa")).remote()
        theirs = ray.get(version_there, timeout=60)
    except (ConnectionError, RuntimeError, ValueError, ray.exceptions.RayError) as error:
        cause = " ".join(str(getattr(error, "cause", error)).split())
        raise dfoa.InputError(f"cannot use the Ray cluster at {address}: {cause}") from None
    if theirs != dfoa.__version__:
        raise dfoa.InputError(f"the cluster has dfoa {theirs}, but this is {dfoa.__version__}")


def check_reachable(address: str) -> None:
    """Ray itself would go on trying for minutes."""
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        port = parts.port or {"http": 80, "https": 443}.get(parts.scheme)
        if not parts.hostname or not port:
            raise ValueError("expected HOST:PORT")
        socket.create_connection((parts.hostname, port), _CONNECT_SECONDS).close()
    except (OSError, ValueError) as error:
        raise dfoa.InputError(f"cannot reach {address}: {error}") from None


@contextmanager
def _keeping_sigterm() -> Iterator[None]:
    """`ray.init` installs a handler of its own."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)
