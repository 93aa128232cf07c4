"""What a medium is given, and what it must give back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array
from ..numerics.streams import Stream

#: Arrays by kind of signal, such as "symbols" or "tones". Each has one row per node and becomes a frame.
Signals = Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Meter:
    """The nodes that a call works on, and the scheme's own counters for them."""

    ids: Array  #: consecutive node numbers within one population
    readings: dict[str, list[float]] = field(default_factory=dict, kw_only=True)

    def count(self, name: str, per_node: ArrayLike) -> None:
        """Add ``per_node``, one number for each of ``ids``, to the counter ``name``.

        Its total, in ``Counts.counters``, is then exact however the nodes are grouped.

        >>> meter = Meter(np.arange(2))
        >>> meter.count("iterations", [3, 5])
        >>> meter.readings
        {'iterations': [3, 5]}
        """
        values = np.asarray(per_node)
        if values.shape != self.ids.shape:
            raise ValueError(f"counter {name} needs shape {self.ids.shape}, one per node, not {values.shape}")
        self.readings.setdefault(name, []).extend(values.tolist())


@dataclass(frozen=True, eq=False)
class Air(Meter):
    """One slot of one batch, as the channel sees it for the listeners ``ids``. It holds no payload."""

    listeners: str  #: the population that ``ids`` belong to
    sent: Mapping[str, Signals]  #: by sending population, in the slot's order, with all its nodes in order
    random: Stream  #: the channel's own for this slot, the same for every listener: bind it with ``each``
    shared: Stream  #: what all nodes also know in this batch
    #: A population's near-far amplitude gains, float32 (nodes, trials), or None if they are all 1.
    #: Only users have them. They apply to a user's links whether it sends or listens.
    gains: Callable[[str], Array | None]
    start_seconds: float = field(default=0.0, kw_only=True)  #: the air time at which the batch starts

    @property
    def noise(self) -> Stream:
        """The channel's stream with one row for each of these listeners."""
        return self.random.child("listener", self.listeners).each(self.ids)


class Medium(Protocol):
    """The physics of a slot. A listener's row must not depend on who else is in ``air.ids``.

    A medium may list what it ``accepts``, such as ``("symbols",)``: a network whose transmitters declare
    something else is then refused. It may also say that it ``is_gaussian_adder``, so that studies draw the
    Gaussian channel's limits beside its results.
    """

    def propagate(self, air: Air) -> Signals:
        """Apply each link, add the senders in node order, add noise: one row for each listener."""
        ...
