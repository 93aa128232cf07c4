"""What a run has counted. Counts add; rates are derived from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..numerics.arrays import Array
from ..numerics.intervals import Ratio


def _no_flows() -> Array:
    return np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Counts:
    """The counts of one batch, or the sum of several.

    >>> batch = Counts(batches=1, bits=Ratio.of(np.array([1, 0]), np.array([10, 10])), counters={"ties": 2})
    >>> total = batch + batch
    >>> total.bits.units, total.bits.rate, total.counters
    (40, 0.05, {'ties': 4})
    """

    batches: int = 0
    bits: Ratio = field(default_factory=Ratio)  #: ``bits.units`` bits were scored, ``bits.errors`` wrong
    blocks: Ratio = field(default_factory=Ratio)  #: the same for blocks
    good_bits: float = 0.0  #: bits in correct blocks, averaged over a flow's destinations
    air_seconds: float = 0.0
    hertz_seconds: float = 0.0  #: air time times bandwidth
    counters: Mapping[str, float] = field(default_factory=dict)  #: the scheme's own, and "failures"
    flow_bits: Array = field(default_factory=_no_flows)  #: int64 (flows,): the bits scored of each flow
    flow_errors: Array = field(default_factory=_no_flows)  #: and how many of them were wrong

    def __add__(self, other: "Counts") -> "Counts":
        names = sorted({*self.counters, *other.counters})
        return Counts(
            self.batches + other.batches,
            self.bits + other.bits,
            self.blocks + other.blocks,
            self.good_bits + other.good_bits,
            self.air_seconds + other.air_seconds,
            self.hertz_seconds + other.hertz_seconds,
            {name: self.counters.get(name, 0) + other.counters.get(name, 0) for name in names},
            add_padded(self.flow_bits, other.flow_bits),
            add_padded(self.flow_errors, other.flow_errors),
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Counts) and all(
            np.array_equal(value, getattr(other, name)) for name, value in vars(self).items()
        )


def add_padded(a: Array, b: Array) -> Array:
    """The sum of two counts by flow. Timed events can change the number of flows between batches."""
    total = np.zeros(max(len(a), len(b)), np.int64)
    total[: len(a)] += a
    total[: len(b)] += b
    return total
