"""A run with timed events: each phase's own error rate, as a table and on a time line."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes

from ...nodes.claims import Table
from ...nodes.counts import Counts
from ...nodes.scheme import Picture
from ..results.labels import COLOURS, RATE_NAMES, event_name
from ..results.point_record import PointRecord
from ..results.result import rate_text
from ..scenario import Scenario
from ..scenario.timeline import Timeline
from .drawing import set_logarithmic

#: With more phases than this, their numbers would overlap on the figure.
_MOST_NUMBERED = 24


@dataclass(frozen=True, eq=False)
class _Phase:
    number: int  #: how many events have taken effect
    name: str
    start_seconds: float
    counts: Counts

    @property
    def end_seconds(self) -> float:
        return self.start_seconds + self.counts.air_seconds


def phase_items(scenario: Scenario, record: PointRecord, where: str) -> list[Picture | Table]:
    """The time line and the table of one stored point, which lies ``where``. Without events, nothing."""
    phases = list(_phases(scenario, record)) if scenario.events else []
    if not phases:
        return []
    rows = [
        [
            phase.number,
            f"{phase.start_seconds:.6g}",
            f"{phase.end_seconds:.6g}",
            f"{phase.counts.bits.units:,}",
            rate_text(phase.counts.bits),
            rate_text(phase.counts.blocks),
            "; ".join(filter(None, [phase.name, phase.counts.bits.caveat()])),
        ]
        for phase in phases
    ]
    header = ["Phase", "From (s)", "To (s)", "Bits", "BER [95 %]", "BLER [95 %]", "What changed"]
    return [
        Picture(f"Error rate of each phase{where}", lambda axes: _draw(axes, phases)),
        Table(f"Phases{where}", header, rows),
    ]


def _phases(scenario: Scenario, record: PointRecord) -> Iterator[_Phase]:
    """An event that the next one overtook before any batch began is named with that one."""
    timeline = Timeline(scenario)
    firsts = [phase.first_batch for phase in timeline.phases]
    ends = [*firsts[1:], record.total.batches]
    starts = timeline.start_seconds()
    changes = {}
    for number, given in enumerate([{}, *(event.given for event in scenario.events)]):
        changes.update(given)
        counts = record.counts_between(firsts[number], ends[number])
        if counts.batches:
            yield _Phase(number, event_name(changes) if changes else "the start", starts[number], counts)
            changes = {}


def _draw(axes: Axes, phases: Sequence[_Phase]) -> None:
    scored = [phase for phase in phases if phase.counts.bits.units]
    with_errors = [phase for phase in scored if phase.counts.bits.errors]
    clean = [phase for phase in scored if not phase.counts.bits.errors]
    bounds = [phase.counts.bits.interval()[1] for phase in clean]
    set_logarithmic(axes, [*(phase.counts.bits.rate for phase in with_errors), *bounds])
    if with_errors:
        # NaN breaks the line between phases.
        seconds = [at for phase in with_errors for at in (phase.start_seconds, phase.end_seconds, math.nan)]
        rates = [phase.counts.bits.rate for phase in with_errors for _ in range(3)]
        axes.plot(seconds, rates, color=COLOURS[0], linewidth=1.2, label="error rate")
        intervals = [phase.counts.bits.interval() for phase in with_errors for _ in range(3)]
        lows, highs = zip(*intervals, strict=True)
        axes.fill_between(seconds, lows, highs, color=COLOURS[0], alpha=0.25, lw=0, label="95 % interval")
    if clean:
        middles = [(phase.start_seconds + phase.end_seconds) / 2 for phase in clean]
        axes.plot(middles, bounds, "v", color=COLOURS[0], fillstyle="none", label="no errors: upper bound")
    axes.vlines(
        [phase.start_seconds for phase in phases[1:]],
        0,
        1,
        transform=axes.get_xaxis_transform(),
        color=COLOURS[1],
        linewidth=0.6,
        linestyle=":",
        label="event",
    )
    for phase in phases if len(phases) <= _MOST_NUMBERED else ():
        middle = (phase.start_seconds + phase.end_seconds) / 2
        axes.text(
            middle, 0.98, str(phase.number), transform=axes.get_xaxis_transform(), ha="center", va="top"
        )
    axes.set(xlabel="Air time (s)", ylabel=RATE_NAMES["ber"], xlim=(0, phases[-1].end_seconds))
    axes.grid(True, axis="y", color="#e4e4e4", linewidth=0.5)
    axes.legend()
