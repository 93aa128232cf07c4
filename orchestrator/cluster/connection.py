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
from .versions import joining_failure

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
        self.address = address
        self.sessions = 0
        is_borrowed = caller_has_ray()
        self.private = None if address or is_borrowed else PrivateRay()
        self._undo = contextlib.ExitStack()
        self._opening = threading.Lock()
        self._joining = threading.Lock()
        self._opened = is_borrowed
        self._closed = False

    def open(self) -> None:
        """Join Ray. It raises an InputError or a RunError that says why it cannot."""
        with self._opening:
            if self._opened:
                return
            import ray

            address = self.private.address() if self.private else reachable_address(self.address or "auto")
            with self._joining:
                if self._closed:
                    raise RunError("the run ended while Ray was starting")
                self._undo.enter_context(_driver_settings(self.private))
                self._undo.callback(ray.shutdown)
                try:
                    ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False)
                except (ConnectionError, RuntimeError) as error:
                    raise joining_failure(address, error) from error
                self._opened = True

    def close(self) -> None:
        """Leave Ray, unless it is the caller's, and end it if it is private."""
        try:
            with self._joining:
                self._closed = True
                self._undo.close()
        finally:
            if self.private:
                self.private.stop()


@contextlib.contextmanager
def _driver_settings(private: PrivateRay | None) -> Iterator[None]:
    """Ray reads some switches once, on import. The caller may have imported it, so they are set in place."""
    from ray._private import ray_constants, worker
    from ray._raylet import AuthenticationTokenLoader, Config  # pyright: ignore[reportAttributeAccessIssue]

    # Ray's handler would print a C++ stack trace on SIGTERM, and under `uv run` Ray would upload the folder.
    constants: dict[str, Any] = {
        "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": True,
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": False,
    }
    variables = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_IGNORE_UNHANDLED_ERRORS": "1"}
    if private:
        constants["ENABLE_RAY_CLUSTER"] = False
        variables |= QUIET_AND_LOCAL | {"RAY_AUTH_TOKEN": private.token}

    def read_environment() -> None:
        Config.initialize("")  # which has the mode of authentication
        AuthenticationTokenLoader.instance().reset_cache()

    # Ray would announce each lost process or host on standard output, where the result goes.
    notices = mock.patch.object(worker, "print_to_stdstream", _log_notice)
    try:
        with mock.patch.multiple(ray_constants, **constants), notices, _environment(variables):
            read_environment()
            yield
    finally:
        read_environment()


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
    """A context with this process's connection: to ``address``, the caller's Ray, or a private one."""
    global _shared, _leaving
    with _sharing:
        if _leaving:
            _leaving.join()
        _shared = _shared or Connection(address)
        connection = _shared
        if address and address != connection.address and connection.sessions:
            raise InputError(f"--address is {address}, but another run in this process uses another Ray")
        connection.sessions += 1
    hurried = False
    try:
        yield connection
    except KeyboardInterrupt:
        hurried = not connection.private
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
