"""The counts of consecutive batches as one table, which is cheap to send, store and add up."""

import io
import operator
import statistics
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, reduce
from itertools import accumulate
from typing import Any

import numpy as np

from ...nodes.counts import Counts, add_padded
from ...nodes.runtime.job import Outcome
from ...numerics.arrays import Array
from ...numerics.intervals import Ratio

COUNTER_PREFIX = "counters."
_RATIO_FIELDS = tuple(field.name for field in fields(Ratio))
_BITS = tuple(f"bits.{name}" for name in _RATIO_FIELDS)
_BLOCKS = tuple(f"blocks.{name}" for name in _RATIO_FIELDS)
_AMOUNTS = ("good_bits", "air_seconds", "hertz_seconds")
#: Every table has these columns, and then one for each of the scheme's counters.
COMMON_COLUMNS = (*_BITS, *_BLOCKS, *_AMOUNTS)


@dataclass(frozen=True, eq=False)
class BatchTable:
    """A row for each of some consecutive batches of one network.

    Rows are added one after another, so even sums of floats equal those of batches counted singly.

    >>> batches = [Counts(1, Ratio.of([errors], [100]), air_seconds=0.1) for errors in (3, 0, 4)]
    >>> table = BatchTable.of(batches)
    >>> table.columns["bits.errors"]
    [3, 0, 4]
    >>> table.part(1, 3).added_to(batches[0]) == batches[0] + batches[1] + batches[2]
    True
    """

    #: A value for each batch, by dotted name. A counter is None in a batch that does not have it.
    columns: Mapping[str, Sequence[Any]]
    flow_bits: Array  #: shape (flows,), summed over the batches
    flow_errors: Array
    #: The same for each batch, compressed, since only a cut or a replay needs it. Empty for one batch.
    packed_flows: bytes = b""
    only: Counts | None = None  #: the one batch that it was made of, if so, which is quicker to add

    @classmethod
    def of(cls, batches: Sequence[Counts]) -> "BatchTable":
        """From the counts of one or more single batches, in order."""
        rows = [_flat(counts) for counts in batches]
        counters = sorted({name for counts in batches for name in counts.counters})
        names = [*COMMON_COLUMNS, *(COUNTER_PREFIX + name for name in counters)]
        columns = {name: [row.get(name) for row in rows] for name in names}
        if len(batches) == 1:
            return cls(columns, batches[0].flow_bits, batches[0].flow_errors, only=batches[0])
        flow_bits = np.stack([counts.flow_bits for counts in batches])
        flow_errors = np.stack([counts.flow_errors for counts in batches])
        return cls._with_flows(columns, flow_bits, flow_errors)

    @classmethod
    def _with_flows(cls, columns: Mapping[str, Sequence[Any]], bits: Array, errors: Array) -> "BatchTable":
        packed = _pack(bits, errors) if len(bits) > 1 else b""
        return cls(columns, bits.sum(axis=0, dtype=np.int64), errors.sum(axis=0, dtype=np.int64), packed)

    def __len__(self) -> int:
        return len(self.columns["bits.units"])

    def part(self, start: int, stop: int) -> "BatchTable":
        """The rows from ``start`` up to, but without, ``stop``. There must be at least one."""
        if stop - start == len(self):
            return self
        columns = {name: values[start:stop] for name, values in self.columns.items()}
        bits, errors = self._flows_by_batch
        return self._with_flows(columns, bits[start:stop], errors[start:stop])

    def added_to(self, counts: Counts) -> Counts:
        """``counts`` with every row added."""
        if self.only:
            return counts + self.only
        totals = _flat(counts)
        for name, (values, alone) in self._summed_columns.items():
            total = totals.get(name, 0) + alone
            if not isinstance(total, int):
                # Floats depend on the order. Not sum(): from Python 3.12 on, it rounds otherwise than + does.
                total = reduce(operator.add, values, totals.get(name, 0))
            totals[name] = total
        return _counts(
            counts.batches + len(self),
            totals,
            flow_bits=add_padded(counts.flow_bits, self.flow_bits),
            flow_errors=add_padded(counts.flow_errors, self.flow_errors),
        )

    @cached_property
    def _summed_columns(self) -> dict[str, tuple[Sequence[Any], Any]]:
        """The values that each column has, with their sum. A table is added to several totals."""
        summed = {}
        for name, values in self.columns.items():
            if name.startswith(COUNTER_PREFIX):
                values = [value for value in values if value is not None]
            if values:
                summed[name] = (values, sum(values))
        return summed

    @cached_property
    def _flows_by_batch(self) -> tuple[Array, Array]:
        file = io.BytesIO(zlib.decompress(self.packed_flows))
        bits = np.load(file, allow_pickle=False)
        errors = np.load(file, allow_pickle=False)
        return bits, errors


class RunningTotals:
    """The counts after each row of ``table``, starting from ``before``. They leave out the flows."""

    def __init__(self, before: Counts, table: BatchTable) -> None:
        self._batches = before.batches
        self._start = _flat(before)
        self._sums = {}
        for name, values in table.columns.items():
            numbers = [value or 0 for value in values]
            self._sums[name] = list(accumulate(numbers, initial=self._start.get(name, 0)))

    def after(self, row: int) -> Counts:
        """The totals once rows 0 to ``row`` have been added."""
        totals = self._start | {name: sums[row + 1] for name, sums in self._sums.items()}
        return _counts(self._batches + row + 1, totals)


@dataclass(frozen=True, eq=False)
class RangeOutcome:
    """The counts of consecutive batches, and what they cost together. The costs are by stage."""

    table: BatchTable
    batch_seconds: float  #: the median time of a batch
    active_users: float  #: flows with a block to send, in the last batch
    seconds: Mapping[str, float]
    frames: Mapping[str, int]
    frame_bytes: Mapping[str, int]
    compile_seconds: float = 0.0  #: which ``seconds`` leave out

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> "RangeOutcome":
        """From the outcomes of one or more batches, in order."""
        return cls(
            table=BatchTable.of([outcome.counts for outcome in outcomes]),
            batch_seconds=statistics.median_low(sum(outcome.seconds.values()) for outcome in outcomes),
            active_users=outcomes[-1].active_users,
            seconds=_by_stage([outcome.seconds for outcome in outcomes]),
            frames=_by_stage([outcome.frames for outcome in outcomes]),
            frame_bytes=_by_stage([outcome.frame_bytes for outcome in outcomes]),
            compile_seconds=sum(outcome.compile_seconds for outcome in outcomes),
        )


def _by_stage(costs: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    totals = dict(costs[0])
    for more in costs[1:]:
        for stage, cost in more.items():
            totals[stage] = totals.get(stage, 0) + cost
    return totals


def _flat(counts: Counts) -> dict[str, Any]:
    row: dict[str, Any] = dict(zip(_BITS, vars(counts.bits).values(), strict=True))
    row.update(zip(_BLOCKS, vars(counts.blocks).values(), strict=True))
    for name in _AMOUNTS:
        row[name] = float(getattr(counts, name))
    for name, value in counts.counters.items():
        row[COUNTER_PREFIX + name] = value
    return row


def _counts(batches: int, row: Mapping[str, Any], **flows: Array) -> Counts:
    counters = sorted(name for name in row if name.startswith(COUNTER_PREFIX))
    return Counts(
        batches=batches,
        bits=Ratio(*[row[name] for name in _BITS]),
        blocks=Ratio(*[row[name] for name in _BLOCKS]),
        good_bits=row["good_bits"],
        air_seconds=row["air_seconds"],
        hertz_seconds=row["hertz_seconds"],
        counters={name.removeprefix(COUNTER_PREFIX): row[name] for name in counters},
        **flows,
    )


def _pack(*arrays: Array) -> bytes:
    """One .npy file after another, each in the smallest type that holds it, compressed by zlib."""
    file = io.BytesIO()
    for array in arrays:
        np.save(file, array.astype(np.min_scalar_type(array.max(initial=0))))
    return zlib.compress(file.getvalue(), level=1)
