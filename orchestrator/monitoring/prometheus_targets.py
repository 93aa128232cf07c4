"""Telling Prometheus where a run's metrics are, by a file in a folder that its ``file_sd_configs`` watch."""

import contextlib
import fcntl
import ipaddress
import json
import os
import socket
from collections.abc import Iterator
from pathlib import Path

from ..errors import InputError

TARGETS_VARIABLE = "COCHANNEL_METRICS_TARGETS"


def targets_folder() -> Path | None:
    """The folder that ``$COCHANNEL_METRICS_TARGETS`` names, if it is set."""
    name = os.environ.get(TARGETS_VARIABLE)
    return Path(name).expanduser().absolute() if name else None


def reachable_host(bound: str, cluster: str | None) -> str:
    """What others should call a server bound to ``bound``.

    For 0.0.0.0, that is this host's address on the way to the cluster, or else its name.

    >>> reachable_host("127.0.0.1", None), reachable_host("0.0.0.0", "127.0.0.1:6379")
    ('127.0.0.1', '127.0.0.1')
    """
    if not ipaddress.ip_address(bound).is_unspecified:
        return bound
    head, _, port = (cluster or "").rpartition("://")[2].rpartition(":")
    family = socket.AF_INET6 if ":" in bound else socket.AF_INET
    if head and port.isdigit():
        with (
            contextlib.suppress(OSError, ValueError, OverflowError),
            socket.socket(family, socket.SOCK_DGRAM) as probe,
        ):
            probe.connect((head.strip("[]"), int(port)))  # chooses a route, and sends nothing
            return probe.getsockname()[0]
    return socket.gethostname()


def host_and_port(host: str, port: int) -> str:
    """As they stand in a URL.

    >>> host_and_port("::1", 9464)
    '[::1]:9464'
    """
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


@contextlib.contextmanager
def announce(folder: Path, host: str, port: int) -> Iterator[None]:
    """Keep a target file in ``folder``. It stays locked, which tells it from one left by a killed run."""
    path = folder / f"cochannel_{host}_{port}.json"
    draft = path.with_suffix(".draft")
    with contextlib.ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            _remove_abandoned(folder, host)
            # Unbuffered, or closing it on a full disk would fail a second time.
            file = stack.enter_context(draft.open("wb", buffering=0))
            stack.callback(draft.unlink, missing_ok=True)
            with contextlib.suppress(OSError):  # where locks fail, they fail for _remove_abandoned too
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            file.write(json.dumps([{"targets": [host_and_port(host, port)]}]).encode())
            draft.chmod(0o644)  # Prometheus runs as another user
            draft.replace(path)
            stack.callback(path.unlink, missing_ok=True)
        except OSError as error:
            raise InputError(
                f"{TARGETS_VARIABLE} must be a writable folder, but it is {folder}: {error.strerror}"
            ) from None
        yield


def _remove_abandoned(folder: Path, host: str) -> None:
    """Only this host's files: on a network file system, another host's lock may not be seen."""
    for path in folder.glob(f"cochannel_{host}_*.json"):
        with contextlib.suppress(OSError), path.open() as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            path.unlink()
