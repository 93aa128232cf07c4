"""This process's one connection to Ray: the caller's, a cluster's, or a private one.

Sessions share it, and the last to leave closes it, unless it was the caller's.
"""

import contextlib
import logging
import os
import sys
import threading
from collections.abc import Iterator, Mapping
from typing import Any
from unittest import mock

from ..errors import InputError, RunError
from .preflight import reachable_address
from .private_ray import QUIET_AND_LOCAL, PrivateRay

#: Ray's shutdown waits a minute for a head that is gone. An interrupted run waits this long for it.
_HURRIED_SECONDS = 1.5


def caller_has_ray() -> bool:
    """Whether Ray is running in this process without our having started it."""
    ray = sys.modules.get("ray")
    ours = _shared or (_leaving and _leaving.is_alive())
    return ray is not None and not ours and ray.is_initialized()


class Connection:
    """Making one starts a private Ray if it is needed. ``open`` blocks until Ray can be used."""

    def __init__(self, address: str | None) -> None:
        self.address, self.sessions = address, 0
        self._borrowed = caller_has_ray()
        self._private = None if address or self._borrowed else PrivateRay()
        self._undo, self._opening = contextlib.ExitStack(), threading.Lock()
        self._joining = threading.Lock()
        self._opened, self._closed = self._borrowed, False

    @property
    def is_private(self) -> bool:
        return self._private is not None

    def open(self) -> None:
        with self._opening:
            if self._opened:
                return
            import ray

            address = self._private.address() if self._private else reachable_address(self.address or "auto")
            with self._joining:
                if self._closed:
                    raise RunError("the run ended while Ray was starting")
                self._undo.enter_context(_driver_settings(self._private))
                self._undo.callback(ray.shutdown)
                try:
                    ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False)
                except (ConnectionError, RuntimeError) as error:
                    cause = " ".join(str(error).split())
                    kind = InputError if cause.startswith("Version mismatch") else RunError
                    raise kind(f"cannot join Ray at {address}: {cause}") from error
                self._opened = True

    def close(self) -> None:
        try:
            with self._joining:
                self._closed = True
                self._undo.close()
        finally:
            if self._private:
                self._private.stop()


@contextlib.contextmanager
def _driver_settings(private: PrivateRay | None) -> Iterator[None]:
    """Ray reads some switches once, on import. The caller may have imported it, so they are set in place."""
    from ray._private import ray_constants, worker
    from ray._raylet import AuthenticationTokenLoader  # pyright: ignore[reportAttributeAccessIssue]

    # Ray's handler would print a C++ stack trace on SIGTERM, and under `uv run` Ray would upload the folder.
    constants: dict[str, Any] = {
        "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": True,
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": False,
    }
    variables = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_IGNORE_UNHANDLED_ERRORS": "1"}
    if private:
        constants["ENABLE_RAY_CLUSTER"] = False
        variables |= QUIET_AND_LOCAL | {"RAY_AUTH_TOKEN": private.token}
    forget_token = AuthenticationTokenLoader.instance().reset_cache
    # Ray would announce each lost process or host on standard output, where the result goes.
    notices = mock.patch.object(worker, "print_to_stdstream", _log_notice)
    with mock.patch.multiple(ray_constants, **constants), notices, _environment(variables):
        forget_token()
        try:
            yield
        finally:
            forget_token()


def _log_notice(notice: Mapping[str, Any], **_: object) -> None:
    logging.getLogger("cochannel.cluster").debug("Ray: %s", " ".join(notice["lines"]))


@contextlib.contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            os.environ.pop(name, None)
        os.environ.update(before)


_shared: Connection | None = None
_leaving: threading.Thread | None = None
_sharing = threading.Lock()


@contextlib.contextmanager
def connect(address: str | None) -> Iterator[Connection]:
    global _shared, _leaving
    with _sharing:
        if _leaving:
            _leaving.join()
        connection = _shared = _shared or Connection(address)
        if address and address != connection.address and connection.sessions:
            raise InputError(f"--address is {address}, but another run in this process uses another Ray")
        connection.sessions += 1
    hurried = False
    try:
        yield connection
    except KeyboardInterrupt:
        hurried = not connection.is_private
        raise
    finally:
        with _sharing:
            connection.sessions -= 1
            if not connection.sessions:
                _shared = None
                if hurried:
                    _leaving = threading.Thread(target=connection.close, name="cochannel-leave", daemon=True)
                    _leaving.start()
                    _leaving.join(_HURRIED_SECONDS)
                else:
                    connection.close()
