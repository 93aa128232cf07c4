"""The /metrics endpoint. docs/metrics.md says how to read it."""

import contextlib
import math
import re
import sys
import time
import warnings
from collections.abc import Iterator
from typing import get_args

from prometheus_client import CollectorRegistry
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ...nodes.runtime.batch import Stage
from ..errors import RunError
from ..results.labels import short_title
from .metrics_server import Page, Scrapes, listen
from .prometheus_targets import announce, host_and_port, reachable_host, targets_folder
from .status import PointState, RunStatus
from .study_status import Position

#: Only this many of a study's points have series of their own: the running ones, then the latest.
MAX_POINT_SERIES = 100
#: And only this many places on its curves, and this many answers: those that came last.
MAX_CURVE_POINTS = 300
MAX_ANSWERS = 100
#: Prometheus takes up to 10 s to act on a new target file, and then up to a scrape interval.
DISCOVERY_WAIT_SECONDS = 30.0
_BOUNDS = ("estimate", "low", "high")
_DIRECTIONS = {"to_channel": "transmit", "from_channel": "channel"}


class RunCollector(Collector):
    """Turns ``status`` into the ``cochannel_*`` series, anew for each scrape."""

    def __init__(self, status: RunStatus) -> None:
        self._status = status
        self._started = time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime())
        self._final: list[Metric] | None = None

    def collect(self) -> list[Metric]:
        return self._final or list(self._families(running=True))

    def finish(self) -> None:
        """Serve the present values from now on: the clocks stop with the run."""
        self._final = list(self._families(running=False))

    def _families(self, running: bool) -> Iterator[Metric]:
        now = self._status
        totals = now.totals
        family = self._family
        yield family("running", "1 until the run has ended and the other series are final.", running)
        # A dashboard puts this name into its queries, so it has no character that could end a string.
        words = re.sub(r"[^A-Za-z0-9-]+", " ", short_title(now.title))[:60]
        run = f"{self._started} {words.strip()}".strip()
        yield family("run_info", "1, with a name that no later run at this address has.", {(run,): 1}, "run")
        # Prometheus's conventions allow no "bits" in a name.
        yield family("payload_bytes_total", "Payload scored at destinations.", totals.bits.units / 8)
        yield family("bit_errors_total", "Wrong bits.", totals.bits.errors)
        yield family("blocks_total", "Blocks scored at destinations.", totals.blocks.units)
        yield family("block_errors_total", "Wrong blocks.", totals.blocks.errors)
        yield family("goodput_bytes_total", "Payload in correct blocks.", totals.good_bits / 8)
        yield family("batches_total", "Batches counted.", totals.batches)
        yield family("active_users", "Users with a block to send, in the latest batch.", now.active_users)
        yield family("batches_in_flight", "Batches sent and not yet back.", now.in_flight)
        yield family("actors", "Ray actors, at their most; a replacement does not add to it.", now.actors)
        yield family("hosts", "Ray hosts that may be given actors.", now.hosts)
        yield family("restarts_total", "Actors replaced after dying, stalling or being lost.", now.restarts)
        yield family("batch_retries_total", "Batches run again after a fault.", now.batch_retries)
        yield family("lag_seconds", "How far a paced run is behind the clock.", now.lag_seconds)
        yield family("air_seconds_total", "Air time emulated by this process.", now.fresh_air_seconds)
        yield family("wall_seconds_total", "Wall time since the first batch was sent.", now.wall_seconds)
        for name, text, values in (
            ("frames_total", "Frames sent.", now.frames),
            ("frame_bytes_total", "Size of the frames sent.", now.frame_bytes),
        ):
            yield family(
                name, text, {(way,): values[stage] for way, stage in _DIRECTIONS.items()}, "direction"
            )
        seconds = {(stage,): now.stage_seconds[stage] for stage in get_args(Stage)}
        yield family("stage_seconds_total", "Time at work, summed over actors.", seconds, "stage")
        yield from self._points()
        yield from self._curves()

    def _points(self) -> Iterator[Metric]:
        family = self._family
        points = self._status.points
        states = get_args(PointState)
        numbers = {(state,): points.count(state) for state in states}
        yield family("points", "Points of the study in each state.", numbers, "state")
        chosen = []
        for state in ("running", "done", "waiting"):
            chosen = points.latest(state, MAX_POINT_SERIES - len(chosen)) + chosen
        shown = {point.label or "all": point for point in chosen}
        flags = {(label, state): point.state == state for label, point in shown.items() for state in states}
        yield family("point_state", "1 for the state that a point is in.", flags, "point", "state")
        counts = {label: point.counts.bits for label, point in shown.items()}
        sizes = {(label,): bits.units / 8 for label, bits in counts.items()}
        yield family("point_payload_bytes", "Payload scored so far at a point.", sizes, "point")
        rates = {
            (label, name): value
            for label, bits in counts.items()
            if bits.units
            for name, value in zip(_BOUNDS, (bits.rate, *bits.interval()), strict=True)
        }
        yield family(
            "point_bit_error_ratio", "Bit error rate with its 95 % interval.", rates, "point", "bound"
        )

    def _curves(self) -> Iterator[Metric]:
        family = self._family
        study = self._status.study
        target = {(study.metric,): study.goal.target} if study.goal else {}
        yield family("target_error_ratio", "The error rate that a search has to meet.", target, "metric")
        rates = {
            (*_labels(position), study.metric, bound): value
            for position, ratio in study.curve_points(MAX_CURVE_POINTS).items()
            if position.axis
            for bound, value in zip(_BOUNDS, (ratio.rate, *ratio.interval()), strict=True)
        }
        text = "Error rate with its 95 % interval, where the key in axis has the number x."
        yield family("curve_error_ratio", text, rates, *Position._fields, "metric", "bound")
        answers = {
            (*_labels(position), answer.key, bound): value
            for position, answer in study.curve_answers(MAX_ANSWERS).items()
            for bound, value in zip(_BOUNDS, (answer.value, *answer.interval), strict=True)
            if math.isfinite(value)
        }
        text = "The users or the SNR that a search has found, with the ends of its 95 % interval."
        yield family("curve_answer", text, answers, *Position._fields, "sought", "bound")

    def _family(self, name: str, text: str, values: float | dict, *labels: str) -> Metric:
        kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
        family = kind(f"cochannel_{name}", text, labels=["scenario", *labels])
        for key, value in (values if isinstance(values, dict) else {(): values}).items():
            # A file's name may hold bytes that are not UTF-8, and one such label would fail the whole scrape.
            texts = [label.encode(errors="replace").decode() for label in (self._status.title, *key)]
            family.add_metric(texts, float(value))
        return family


def _labels(position: Position) -> tuple[str, ...]:
    return tuple("" if part is None else str(part) for part in position)


@contextlib.contextmanager
def serve_metrics(
    status: RunStatus,
    host: str,
    port: int,
    *,
    wait_seconds: float | None = None,
    cluster: str | None = None,
    page: Page | None = None,
) -> Iterator[CollectorRegistry]:
    """Serve ``status`` from a registry of its own, so that runs in one process stay apart.

    When the run has ended or failed, wait up to ``wait_seconds`` for Prometheus to take the final values;
    by default, only if one is known to be watching. A signal or bad input never waits.
    """
    registry = CollectorRegistry()
    collector = RunCollector(status)
    folder = targets_folder()
    registry.register(collector)
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(listen(registry, host, port, page))
        bound, port = server.socket.getsockname()[:2]
        host = reachable_host(bound, cluster)
        if page:
            page.url = f"http://{host_and_port(host, port)}/"
        if folder:
            stack.enter_context(announce(folder, host, port))

        def hand_over() -> None:
            collector.finish()
            _wait_for_last_scrape(server.scrapes, wait_seconds, announced=folder is not None)

        try:
            yield registry
        except RunError:
            hand_over()
            raise
        hand_over()


def _wait_for_last_scrape(scrapes: Scrapes, seconds: float | None, announced: bool) -> None:
    ended = time.monotonic()
    if seconds is None:
        if (due := scrapes.next_due()) is not None:
            seconds = due - ended
        else:
            seconds = DISCOVERY_WAIT_SECONDS if announced else 0.0
    if seconds <= 0:
        return
    if sys.stderr.isatty():
        print(f"Waiting up to {seconds:.0f} s for Prometheus to take the final totals.", file=sys.stderr)
    if not scrapes.wait_for_one_after(ended, seconds):
        warnings.warn(
            f"Prometheus did not take the final totals within {round(seconds, 1):g} s; see --metrics-wait",
            stacklevel=1,
        )
