"""One batch, run again inline with all its signals kept."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...nodes.counts import Counts
from ...nodes.runtime.batch import Batch, Draws
from ...nodes.runtime.scorer import bit_errors
from ...nodes.runtime.step_runner import NodeError
from ...nodes.scheme import Scheme, Trace
from ...numerics.arrays import Array
from ..errors import RunError
from ..results.journal import encode_counts
from ..results.result import json_ready
from ..results.tables import aligned
from ..running.point import label
from ..scenario.timeline import Timeline
from .choice import Choice

_SHOWN_ROWS = 20
_SHOWN_BLOCKS = 8


@dataclass(frozen=True)
class Failure:
    """The blocks of one user that one node got wrong."""

    user: int
    population: str
    node: int
    blocks: Sequence[int]
    bit_errors: int


@dataclass(frozen=True, eq=False)
class Replay:
    choice: Choice
    scheme: Scheme  #: with the settings that timed events have put in force
    trace: Trace
    counts: Counts
    failures: Sequence[Failure]

    @classmethod
    def of(cls, choice: Choice) -> "Replay":
        phase = Timeline(choice.scenario).at(choice.batch)
        batch = Batch(choice.batch)
        try:
            trace, outcome = phase.job.trace(batch)
        except NodeError as error:
            failure = RunError(str(error))
            failure.add_note(error.args[1])
            raise failure from error
        draws = Draws(choice.scenario.seed, trace.network.traffic, batch)
        return cls(choice, phase.scenario.scheme, trace, outcome.counts, _failures(trace, draws))

    @property
    def matches_journal(self) -> bool | None:
        """None if no journal holds this batch."""
        if self.choice.recorded is None:
            return None
        return json_ready(encode_counts(self.choice.recorded)) == json_ready(encode_counts(self.counts))

    @cached_property
    def focus(self) -> Failure:
        """What to draw and capture: the earliest failure, or else the first block of the first receiver."""
        first = next(p for p in self.trace.network.populations if p.decodes is not None)
        assert first.decodes is not None
        sound = Failure(int(first.decodes[0, 0]), first.name, 0, [0], 0)
        return min(self.failures, key=lambda failure: failure.blocks[0], default=sound)

    def focus_bits(self) -> tuple[Array, Array]:
        """That block, as sent and as decoded."""
        focus = self.focus
        decodes = self.trace.network.population(focus.population).decodes
        assert decodes is not None
        row = focus.node * decodes.shape[1] + int(np.argmax(decodes[focus.node] == focus.user))
        decoded = self.trace.decoded[focus.population].bits[row, focus.blocks[0]]
        return self.trace.payload[focus.user, focus.blocks[0]], decoded

    def to_dict(self) -> dict[str, Any]:
        choice = self.choice
        bits = self.counts.bits
        blocks = self.counts.blocks
        found = {"scenario": choice.scenario.name, "seed": choice.scenario.seed, "point": choice.point}
        found |= {"batch": choice.batch, "bits": bits.units, "bit_errors": bits.errors}
        found |= {"blocks": blocks.units, "block_errors": blocks.errors, "counters": self.counts.counters}
        found |= {"matches_journal": self.matches_journal, "failures": list(map(asdict, self.failures))}
        return json_ready(found)

    def __str__(self) -> str:
        choice = self.choice
        bits = self.counts.bits
        blocks = self.counts.blocks
        about = [label(choice.point), f"seed {choice.scenario.seed}", f"batch {choice.batch}"]
        remark = f" ({choice.remark})" if choice.remark else ""
        journal = {True: "has exactly these counts", None: "none holds this batch"}
        if choice.recorded:
            journal[False] = (
                f"DIFFERS: {choice.recorded.bits.errors:,} wrong bits of {choice.recorded.bits.units:,}"
            )
        lines = [
            f"{choice.scenario.name}: {', '.join(filter(None, about))}{remark}",
            f"  wrong bits    {bits.errors:,} of {bits.units:,}",
            f"  wrong blocks  {blocks.errors:,} of {blocks.units:,}",
            f"  journal       {journal[self.matches_journal]}",
        ]
        rows = [
            [
                failure.user,
                f"{failure.population} {failure.node}",
                failure.bit_errors,
                _listed(failure.blocks),
            ]
            for failure in self.failures[:_SHOWN_ROWS]
        ]
        if rows:
            lines += ["", aligned(["user", "decoded by", "wrong bits", "failed blocks"], rows)]
        if more := len(self.failures) - len(rows):
            lines.append(f"and {more:,} more rows; --json lists them all")
        return "\n".join(lines)


def _failures(trace: Trace, draws: Draws) -> list[Failure]:
    found = []
    for name, decoded in trace.decoded.items():
        decodes = trace.network.population(name).decodes
        assert decodes is not None
        errors = bit_errors(draws, decodes.ravel(), decoded).reshape(*decodes.shape, -1)
        for node, column in np.argwhere(errors.any(axis=2)).tolist():
            row = errors[node, column]
            found.append(
                Failure(int(decodes[node, column]), name, node, np.flatnonzero(row).tolist(), int(row.sum()))
            )
    return sorted(found, key=lambda failure: (failure.user, failure.population, failure.node))


def _listed(blocks: Sequence[int]) -> str:
    more = len(blocks) - _SHOWN_BLOCKS
    return ", ".join(map(str, blocks[:_SHOWN_BLOCKS])) + (f" and {more:,} more" if more > 0 else "")
