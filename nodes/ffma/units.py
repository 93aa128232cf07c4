"""Units: the sets of users that a detector must decide together because they share information symbols.

At each bit number a unit sends one *option*, whose binary digit g is the bit of its member g.
"""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, frozen, integers_to_bits
from ...numerics.jit import kernel
from .layout import CodewordLayout


@dataclass(frozen=True, eq=False)
class Units:
    """Consecutive users in groups of ``size``. The last group may be short."""

    users: int
    size: int
    starts: Array  #: (units, bits): the first information symbol of each bit number
    sums: Array  #: (units, options, chips): each option's real sum at amplitude 1
    absent: Array  #: bool (units, options): options that set the bit of a member who is not there
    amplitude: float

    @classmethod
    def of(cls, layout: CodewordLayout, size: int) -> "Units":
        """The users of ``layout``, in units of ``size``."""
        size = min(size, layout.users)
        count = -(-layout.users // size)
        chips = np.zeros((count * size, *layout.chips.shape[1:]), np.int64)
        chips[: layout.users] = layout.chips
        options = integers_to_bits(np.arange(2**size), size)
        sums = chips.reshape(count, size, 2, -1)[:, np.arange(size), options].sum(axis=2)
        present = np.minimum(layout.users - size * np.arange(count), size)
        absent = np.arange(2**size) >= 2 ** present[:, None]
        return cls(layout.users, size, layout.starts[::size], sums, absent, layout.information_amplitude)

    def distances(self, samples: Array) -> Array:
        """Squared distances, less a constant, from (frames, N) to float32 (frames, units, bits, options).

        For a unit of one user this is the paper's complex correlation (57).
        """
        signals = self.amplitude * self.sums
        energies = np.where(self.absent, np.inf, (signals**2).sum(axis=2))
        out = np.empty((*self.starts.shape, signals.shape[1], len(samples)), np.float32)
        by_symbol = frozen(samples[:, : self.starts.max() + signals.shape[2]].T, np.float32)
        _correlate(
            out,
            by_symbol,
            frozen(self.starts),
            frozen(-2 * signals, np.float32),
            frozen(energies, np.float32),
        )
        return np.moveaxis(out, -1, 0)

    def nearest(self, samples: Array) -> Array:
        """The first of the nearest options, uint8 (frames, units, bits), for ``samples`` (frames, N)."""
        # With frames as the last axis, this is several times faster than argmin over the few options.
        first, *others = self.distances(samples).transpose(3, 1, 2, 0)
        options = np.zeros(first.shape, np.uint8)
        least = first
        for option, distances in enumerate(others, start=1):
            np.maximum(options, (distances < least) * np.uint8(option), out=options)
            least = np.minimum(least, distances)
        return np.moveaxis(options, -1, 0)

    def rule_out_absent(self, distances: Array, present: Array | None) -> None:
        """Make infinite the ``distances`` of options that set a bit of a user who did not send.

        ``present`` is bool (users, frames), or None if everyone sent.
        """
        if present is None:
            return
        options = np.arange(2**self.size)
        for member in range(self.size):
            absent_units, frames = np.nonzero(~present[member :: self.size])
            for option in np.flatnonzero((options >> member) & 1):
                distances[frames, absent_units, :, option] = np.inf

    def bits(self, options: Array) -> Array:
        """Options of shape (frames, units, bits) as the users' bits, uint8 (users, frames, bits)."""
        by_unit = options.astype(np.uint8).transpose(1, 0, 2)
        members = np.arange(self.size, dtype=np.uint8)[:, None, None]
        digits = (by_unit[:, None] >> members) & 1
        return digits.reshape(-1, *by_unit.shape[1:])[: self.users]


@kernel
def _correlate(out: Array, samples: Array, starts: Array, weights: Array, energies: Array) -> None:
    """Frames are the last axis, so that the sums over chips run in order and still fill vectors."""
    for unit in range(out.shape[0]):
        for bit in range(out.shape[1]):
            for option in range(out.shape[2]):
                for frame in range(out.shape[3]):
                    out[unit, bit, option, frame] = energies[unit, option]
                for chip in range(weights.shape[2]):
                    weight = weights[unit, option, chip]
                    symbol = starts[unit, bit] + chip
                    for frame in range(out.shape[3]):
                        out[unit, bit, option, frame] += weight * samples[symbol, frame]
