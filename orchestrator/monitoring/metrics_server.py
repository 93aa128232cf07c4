"""The HTTP server behind /metrics and the live page.

It notes Prometheus's visits, so that a run can wait for the last.
"""

import contextlib
import errno
import itertools
import socket
import socketserver
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from email.message import Message
from typing import Any, NamedTuple, Protocol

from prometheus_client import CollectorRegistry, MetricsHandler

from ..errors import InputError

#: Prometheus sends this header with every scrape. A browser or curl does not, and is never waited for.
SCRAPE_HEADER = "X-Prometheus-Scrape-Timeout-Seconds"
#: Prometheus's default scrape interval, assumed until two scrapes have shown the real one.
LONGEST_INTERVAL_SECONDS = 60.0
LATENESS_SECONDS = 5.0
#: Every path serves the metrics, so the page's files and its state are told apart by a query.
_PAGE_PREFIX = "/?live="
_PAGE_HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    # The browser itself then refuses any request to another origin, and any script in a user's text.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self' 'unsafe-inline'; "
        "img-src data: blob:; base-uri 'none'; form-action 'none'"
    ),
}


class Reply(NamedTuple):
    """An answer to a browser."""

    content_type: str
    body: bytes


class Page(Protocol):
    """What the server needs of the live page."""

    url: str  #: it is told this once the server listens

    def serve(self, name: str, send: Callable[[Reply], None]) -> bool:
        """Send what has that ``name``, and return False if nothing has."""
        ...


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

    def __init__(self, registry: CollectorRegistry, host: str, port: int, page: Page | None) -> None:
        self.scrapes = scrapes = Scrapes()

        class Handler(MetricsHandler):
            timeout = 30

            def do_GET(self) -> None:
                if page and (name := _page_part(self.path, self.headers)):
                    if not page.serve(name, self._send):
                        self.send_error(404)
                    return
                started = time.monotonic()
                self.registry = registry
                super().do_GET()
                if SCRAPE_HEADER in self.headers:
                    scrapes.note(started)

            def _send(self, reply: Reply) -> None:
                self.send_response(200)
                self.send_header("Content-Type", reply.content_type)
                self.send_header("Content-Length", str(len(reply.body)))
                for name, value in _PAGE_HEADERS.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(reply.body)

        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        # Of a name's addresses, IPv4 comes first: "localhost" should answer at 127.0.0.1.
        self.address_family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        super().__init__(address, Handler)  # pyright: ignore[reportArgumentType]

    def finish_request(self, request: Any, client_address: Any) -> None:
        with contextlib.suppress(OSError):  # a client that hangs up is not worth a traceback
            super().finish_request(request, client_address)


def _page_part(path: str, headers: Message) -> str | None:
    """What a request wants of the live page. None if it is for the metrics."""
    if SCRAPE_HEADER in headers:
        return None
    if path.startswith(_PAGE_PREFIX):
        return path.removeprefix(_PAGE_PREFIX)
    accepted = headers.get("Accept", "")
    # Java's HTTP client asks for HTML unless it is told otherwise.
    is_scraper = "text/plain" in accepted or headers.get("User-Agent", "").startswith("Java")
    return "page.html" if path == "/" and "text/html" in accepted and not is_scraper else None


@contextlib.contextmanager
def listen(
    registry: CollectorRegistry, host: str, port: int, page: Page | None = None
) -> Iterator[MetricsServer]:
    """Serve ``registry`` and ``page`` from a thread. Port 0 takes any free one."""
    try:
        server = MetricsServer(registry, host, port, page)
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
