"""The ``cochannel_link_*`` series."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from .tally import LATENCY_BOUNDS_SECONDS, Tally

_LABELS = ("scenario", "user", "direction")
#: The name, the field of a ``Tally`` and the help text.
_SERIES = (
    ("offered_datagrams_total", "offered", "Datagrams handed to the link."),
    ("delivered_datagrams_total", "delivered", "Datagrams delivered whole."),
    ("lost_datagrams_total", "lost", "Datagrams lost on the air."),
    ("goodput_bytes_total", "delivered_bytes", "Size of the datagrams delivered."),
    ("segments_total", "segments", "Segments of data sent, repeats included."),
    ("damaged_segments_total", "damaged_segments", "Segments of data that failed the CRC."),
    ("retransmissions_total", "retransmissions", "Segments sent again."),
    ("queued_bytes", "queued_bytes", "Size of the segments that wait for their first turn on the air."),
)


class LinkCollector(Collector):
    def __init__(self, title: str, tallies: Sequence[Tally]) -> None:
        title = title.encode(errors="replace").decode()  # a file's name need not be UTF-8
        self._bearers = [([title, str(tally.user), tally.direction], tally) for tally in tallies]

    def collect(self) -> Iterator[Metric]:
        for name, field, text in _SERIES:
            kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
            family = kind(f"cochannel_link_{name}", text, labels=_LABELS)
            for labels, tally in self._bearers:
                family.add_metric(labels, getattr(tally, field))
            yield family
        drops = CounterMetricFamily(
            "cochannel_link_dropped_datagrams_total",
            "Datagrams dropped before or after the air.",
            labels=[*_LABELS, "reason"],
        )
        latency = HistogramMetricFamily(
            "cochannel_link_latency_seconds", "Wall time from offer to delivery.", labels=_LABELS
        )
        bounds = [*map(str, LATENCY_BOUNDS_SECONDS), "+Inf"]
        for labels, tally in self._bearers:
            for reason, count in tally.dropped.items():
                drops.add_metric([*labels, reason], count)
            buckets = list(zip(bounds, accumulate(tally.latencies), strict=True))
            latency.add_metric(labels, buckets, tally.latency_seconds)
        yield drops
        yield latency
