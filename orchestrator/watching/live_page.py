"""The live page's side of the metrics server: its files, and the run's state at a bounded rate."""

import importlib.util
import json
import math
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from ..execution.executors import Background
from ..monitoring.metrics_server import Reply
from ..monitoring.status import RunStatus
from .recorder import Recorder

if TYPE_CHECKING:
    from .view import View

#: The state is gathered at most this often, however many pages ask, and takes at most this share of a core.
REFRESH_SECONDS = 1.0
STATE_SHARE = 0.01
#: When the counting is over, a page that is following the run has this long to take the final state.
FAREWELL_SECONDS = 1.5
#: A run that is over sooner than this after it has opened a browser stays for the page to load.
OPENING_SECONDS = 10.0
#: A page that has not asked again this long after a new state was due is taken to have gone.
_GONE_SECONDS = 3.0
#: How long a state waits for a new picture of the air, before it goes out with the last one.
_PICTURE_SECONDS = 0.25

_FILES = ("page.html", "page.css", "page.js", "plots.js", "network.js")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


class LivePage:
    """Answers browsers from the server's threads. The driver never waits for one while it counts.

    Use it in a ``with`` that lasts as long as the run. ``batch_thread`` is where this process runs batches.
    """

    def __init__(self, status: RunStatus, batch_thread: Background, *, study: bool) -> None:
        self.url = ""
        self._status = status
        self._batch_thread = batch_thread
        self._recorder = Recorder(study=study)
        self._view: View | None = None
        self._gathering = threading.Lock()
        self._state = b""
        self._state_is_final = False
        self._fresh_until = -math.inf
        self._last_cost = 0.0
        self._ending: str | None = None
        self._ended = threading.Event()
        self._answering = threading.Condition()
        self._questions = 0  #: those that are being answered
        self._has_told_of_end = False
        self._leave_at = -math.inf
        self._is_announced = False
        self._opened_at = -math.inf

    def __enter__(self) -> "LivePage":
        self._status.on_count = self._recorder.note
        return self

    def __exit__(self, _kind: object, failure: BaseException | None, _trace: object) -> None:
        """Tell the pages how the run has ended."""
        now = time.monotonic()
        if self._questions or now < self._fresh_until + _GONE_SECONDS:
            self._leave_at = now + FAREWELL_SECONDS
        if failure is None:
            self._leave_at = max(self._leave_at, self._opened_at + OPENING_SECONDS)
            self._ending = "finished"
        else:
            self._ending = "interrupted" if isinstance(failure, KeyboardInterrupt) else "failed"
        self._ended.set()
        with self._answering:
            self._answering.wait_for(
                lambda: self._has_told_of_end and not self._questions, max(self._leave_at - now, 0)
            )

    def serve(self, name: str, send: Callable[[Reply], None]) -> bool:
        """Send the file of that ``name``, or the "state" now, or the "next". False if there is none."""
        if name in ("state", "next"):
            self._send_state(send, wait=name == "next")
            return True
        path = _file(name)
        if path:
            send(Reply(f"{_TYPES[path.suffix]}; charset=utf-8", path.read_bytes()))
        return path is not None

    def open_browser(self) -> None:
        """Once, say where the page is, and open it if this machine has a desktop or names a ``$BROWSER``."""
        if self._is_announced:
            return
        self._is_announced = True
        print(f"Watch at {self.url}", file=sys.stderr, flush=True)
        if sys.platform == "darwin" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
            self._opened_at = time.monotonic()
            threading.Thread(target=_open, args=(self.url,), name="cochannel-browser", daemon=True).start()

    def _send_state(self, send: Callable[[Reply], None], *, wait: bool) -> None:
        with self._answering:
            self._questions += 1
        try:
            if wait:
                self._ended.wait(max(self._fresh_until - time.monotonic(), 0))
            state, is_final = self._current_state()
            send(Reply("application/json", state))
            self._has_told_of_end |= is_final
        finally:
            with self._answering:
                self._questions -= 1
                self._answering.notify_all()

    def _current_state(self) -> tuple[bytes, bool]:
        with self._gathering:
            ending = self._ending
            if not self._state_is_final and (ending or time.monotonic() >= self._fresh_until):
                self._gather(ending)
            return self._state, self._state_is_final

    def _gather(self, ending: str | None) -> None:
        if self._view is None:
            from .view import View  # it loads the media, which a run on Ray has no other need of

            self._view = View(self._status, self._recorder, self._batch_thread)
        started = time.thread_time()
        patience = max((self._leave_at - time.monotonic()) / 2, _PICTURE_SECONDS)
        self._state = json.dumps(self._view.state(ending, patience), separators=(",", ":")).encode()
        cost = time.thread_time() - started
        # One slow state has probably imported something, and says little about the next.
        pause = min(cost, self._last_cost) / STATE_SHARE
        self._fresh_until = time.monotonic() + max(REFRESH_SECONDS, pause)
        self._last_cost = cost
        self._state_is_final = ending is not None


def _file(name: str) -> Path | None:
    if name in _FILES:
        return Path(__file__).with_name(name)
    # Plotly's package holds its whole JavaScript library. Finding it does not import it.
    if name == "plotly.js" and (plotly := importlib.util.find_spec("plotly")) and plotly.origin:
        return Path(plotly.origin).parent / "package_data" / "plotly.min.js"
    return None


def _open(url: str) -> None:
    """In a process of its own, so that a browser can neither write into the results nor end with the run."""
    silent = subprocess.DEVNULL
    command = [sys.executable, "-I", "-m", "webbrowser", "-t", url]
    subprocess.run(command, stdin=silent, stdout=silent, stderr=silent, start_new_session=True, check=False)
