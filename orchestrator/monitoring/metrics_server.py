"""The HTTP server behind /metrics. It notes Prometheus's visits, so that a run can wait for the last."""

import contextlib
import errno
import itertools
import socket
import socketserver
import threading
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

from prometheus_client import CollectorRegistry, MetricsHandler

from ..errors import InputError

#: Prometheus sends this header with every scrape. A browser or curl does not, and is never waited for.
SCRAPE_HEADER = "X-Prometheus-Scrape-Timeout-Seconds"
#: Prometheus's default scrape interval, assumed until two scrapes have shown the real one.
LONGEST_INTERVAL_SECONDS = 60.0
LATENESS_SECONDS = 5.0


class Scrapes:
    """When the latest scrapes that were answered in full began, on the monotonic clock."""

    def __init__(self) -> None:
        self._starts: deque[float] = deque(maxlen=8)
        self._changed = threading.Condition()

    def note(self, started: float) -> None:
        with self._changed:
            self._starts.append(started)
            self._changed.notify_all()

    def next_due(self) -> float | None:
        """By when the next scrape should have come, allowing for a missed one. None if none ever came.

        >>> scrapes = Scrapes()
        >>> scrapes.note(100.0), scrapes.next_due(), scrapes.note(102.0), scrapes.next_due()
        (None, 165.0, None, 111.0)
        """
        with self._changed:
            starts = sorted(self._starts)
        if not starts:
            return None
        gaps = [later - earlier for earlier, later in itertools.pairwise(starts)]
        interval = max(gaps, default=LONGEST_INTERVAL_SECONDS)
        return starts[-1] + min(2 * interval, LONGEST_INTERVAL_SECONDS) + LATENESS_SECONDS

    def wait_for_one_after(self, moment: float, seconds: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: any(start >= moment for start in self._starts), seconds)


class MetricsServer(socketserver.ThreadingTCPServer):
    """Not an ``HTTPServer``, which asks DNS for its own name before it serves."""

    allow_reuse_address = daemon_threads = True

    def __init__(self, registry: CollectorRegistry, host: str, port: int) -> None:
        self.scrapes = scrapes = Scrapes()

        class Handler(MetricsHandler):
            timeout = 30

            def do_GET(self) -> None:
                self.registry, started = registry, time.monotonic()
                super().do_GET()
                if SCRAPE_HEADER in self.headers:
                    scrapes.note(started)

        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        # Of a name's addresses, IPv4 comes first: "localhost" should answer at 127.0.0.1.
        self.address_family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        super().__init__(address, Handler)  # pyright: ignore[reportArgumentType]

    def finish_request(self, request: Any, client_address: Any) -> None:
        with contextlib.suppress(OSError):  # a client that hangs up is not worth a traceback
            super().finish_request(request, client_address)


@contextlib.contextmanager
def listen(registry: CollectorRegistry, host: str, port: int) -> Iterator[MetricsServer]:
    """Serve ``registry`` from a thread. Port 0 takes any free one."""
    try:
        server = MetricsServer(registry, host, port)
    except (OSError, UnicodeError) as error:
        raise InputError(_refusal(error, host, port)) from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), name="metrics", daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def _refusal(error: OSError | UnicodeError, host: str, port: int) -> str:
    if isinstance(error, UnicodeError | socket.gaierror) or error.errno == errno.EADDRNOTAVAIL:
        return f"--metrics-host must be an address of this machine, or 0.0.0.0 for all, but it is {host!r}"
    cause = "it is already in use; choose another" if error.errno == errno.EADDRINUSE else error.strerror
    return f"cannot serve metrics on {host} at --metrics-port {port}: {cause}"
