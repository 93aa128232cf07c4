"""What became of one user's datagrams in one direction."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, get_args

Direction = Literal["forward", "reverse"]
DropReason = Literal["oversized", "queue_full", "overrun", "no_peer"]
LATENCY_BOUNDS_SECONDS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0)
ADVICE = "most segments are damaged: try a higher SNR, a code, fewer users or a lower --segment-bytes"


@dataclass(eq=False)
class Tally:
    """Every datagram offered is delivered, lost, dropped, or still ``pending``."""

    user: int
    direction: Direction
    ideal: bool = False
    offered: int = 0
    delivered: int = 0
    lost: int = 0
    dropped: dict[DropReason, int] = field(default_factory=lambda: dict.fromkeys(get_args(DropReason), 0))
    delivered_bytes: int = 0
    queued_bytes: int = 0
    segments: int = 0  #: that carried data, repeats included
    damaged_segments: int = 0
    retransmissions: int = 0
    bits: int = 0  #: of those segments
    bit_errors: int = 0
    air_seconds: float = 0.0
    latency_seconds: float = 0.0  #: summed over the datagrams delivered
    #: How many latencies fell under each bound and over the one before; the last has no bound.
    latencies: list[int] = field(default_factory=lambda: [0] * (len(LATENCY_BOUNDS_SECONDS) + 1))

    @property
    def pending(self) -> int:
        return self.offered - self.delivered - self.lost - sum(self.dropped.values())

    @property
    def loss(self) -> float | None:
        """Of the datagrams whose fate the air has decided."""
        decided = self.lost + self.delivered + self.dropped["no_peer"]
        return self.lost / decided if decided else None

    @property
    def goodput(self) -> float | None:
        """Bits delivered for each second of air time."""
        return 8 * self.delivered_bytes / self.air_seconds if self.air_seconds else None

    @property
    def mean_latency_seconds(self) -> float | None:
        return self.latency_seconds / self.delivered if self.delivered else None

    @property
    def hopeless(self) -> bool:
        """Whether so many segments are damaged that ``ADVICE`` is due."""
        return self.segments >= 30 and self.damaged_segments > 0.8 * self.segments

    def refuse(self, reason: DropReason, datagrams: int = 1) -> None:
        self.offered += datagrams
        self.dropped[reason] += datagrams

    def arrive(self, size: int, seconds: float, taken: bool) -> None:
        """A whole datagram came out, and the peer has ``taken`` it or was not there."""
        if not taken:
            self.dropped["no_peer"] += 1
            return
        self.delivered += 1
        self.delivered_bytes += size
        self.latency_seconds += seconds
        self.latencies[bisect_left(LATENCY_BOUNDS_SECONDS, seconds)] += 1

    def to_dict(self) -> dict[str, Any]:
        counts = {name: value for name, value in asdict(self).items() if not name.startswith("latenc")}
        derived = ("pending", "loss", "goodput", "mean_latency_seconds")
        return counts | {name: getattr(self, name) for name in derived}


def tally_table(tallies: Sequence[Tally]) -> tuple[list[str], list[list[object]]]:
    """A header, and a row for each tally."""

    def shown(value: float | None, form: str) -> str:
        return "-" if value is None else form.format(value)

    header = ["user", "direction", "offered", "delivered", "lost", "pending", "loss", "goodput"]
    rows: list[list[object]] = [
        [
            tally.user,
            tally.direction + " (ideal)" * tally.ideal,
            *(f"{count:,}" for count in (tally.offered, tally.delivered, tally.lost, tally.pending)),
            shown(tally.loss, "{:.1%}"),
            shown(tally.goodput, "{:,.0f} bit/s"),
            shown(tally.mean_latency_seconds, "{:.3f} s"),
            ", ".join(f"{count:,} {why}" for why, count in tally.dropped.items() if count) or 0,
        ]
        for tally in tallies
    ]
    return [*header, "mean latency", "dropped"], rows
