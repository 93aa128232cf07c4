"""The crisscross channel: a grid of tones (rows) and time slots (columns) that is hit along whole lines.

``Disturbances`` says what jammers, fades and misreadings do to such a grid, for every medium that has one.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from ..numerics.arrays import Array, frozen
from ..numerics.jit import kernel
from .medium import Air, Signals

#: The signals of a narrowband jammer and of an impulse source.
JAMMED_LINES = ("rows", "columns")


@dataclass(frozen=True)
class Disturbances:
    """What the channel does to a grid of tones, besides adding noise. Each listener has its own draws.

    Attributes:
        jnr: The power that one jammer puts in a cell that it covers, over the noise's. None if there is
            no jammer, or no noise to compare it with.
        p_fade: The chance that a tone loses the users' signals for a whole frame. The jammers' remain.
        p_flip: The chance that a cell is misread, on a channel without noise.

    >>> Disturbances(jnr=100).noise_variance(np.array([0, 1, 2]))
    array([  1, 101, 201])
    """

    jnr: float | None = None
    p_fade: float = 0.0
    p_flip: float = 0.0

    @property
    def accepts(self) -> tuple[str, ...]:
        """What the jammers emit."""
        return JAMMED_LINES

    def apply(self, air: Air, cells: Array) -> Array:
        """Fade and jam complex cells, (listeners, frames, antennas, slots, tones), for a baseband medium.

        A tone fades at all the antennas, and each antenna has its own draw of the jammers' noise.
        """
        frames = cells.shape[1]
        slots, tones = cells.shape[3:]
        if (faded := self.fades(air, (frames, 1, 1, tones))) is not None:
            np.copyto(cells, 0, where=faded)
        if self.jnr is None:
            return cells
        rows = covered(air.sent.values(), "rows", frames, tones)
        columns = covered(air.sent.values(), "columns", frames, slots)
        # Only the covered lines are drawn.
        draws = int(np.count_nonzero(rows) * slots + np.count_nonzero(columns) * tones)
        if draws:
            noise = air.noise.complex_normal("jamming", (cells.shape[2], draws), self.jnr)
            _add_on_lines(cells, frozen(rows), frozen(columns), frozen(noise))
        return cells

    def fades(self, air: Air, shape: tuple[int, ...]) -> Array | None:
        """Which tones fade, Boolean (listeners, *shape), or None if none ever does."""
        return air.noise.chance("fades", self.p_fade, shape) if self.p_fade else None

    def flips(self, air: Air, shape: tuple[int, ...]) -> Array | None:
        """Which cells are misread, Boolean (listeners, *shape), or None if none ever is."""
        return air.noise.chance("flips", self.p_flip, shape) if self.p_flip else None

    def noise_variance(self, jammers: Array) -> Array:
        """The variance of unit noise together with that many ``jammers``, which send Gaussian noise."""
        return 1 + (self.jnr or 0) * jammers


@kernel
def _add_on_lines(cells: Array, rows: Array, columns: Array, noise: Array) -> None:
    """Deal ``noise``, (listeners, antennas, draws), out to the cells of the covered lines."""
    listeners, frames, antennas, slots, tones = cells.shape
    for listener, antenna in np.ndindex(listeners, antennas):
        draws = noise[listener, antenna]
        used = 0
        for frame in range(frames):
            grid = cells[listener, frame, antenna]
            for tone in range(tones):
                for slot in range(slots if rows[frame, tone] else 0):
                    grid[slot, tone] += np.sqrt(np.float32(rows[frame, tone])) * draws[used]
                    used += 1
            for slot in range(slots):
                for tone in range(tones if columns[frame, slot] else 0):
                    grid[slot, tone] += np.sqrt(np.float32(columns[frame, slot])) * draws[used]
                    used += 1


def covered(sent: Iterable[Signals], kind: str, frames: int, lines: int) -> Array:
    """How many of the senders cover each line, as uint8 (frames, lines).

    Args:
        sent: The signals of each sending population. Those without ``kind`` are passed over.
        kind: "rows" for tones, or "columns" for time slots.
        frames: The frames in the batch.
        lines: The rows or columns of one frame.

    >>> covered([{"rows": np.array([[[True, False]]])}, {}], "rows", 1, 2)
    array([[1, 0]], dtype=uint8)
    """
    total = np.zeros((frames, lines), np.uint8)
    for signals in sent:
        if kind in signals:
            total += signals[kind].sum(axis=0, dtype=np.uint8)
    return total


def read_cells(
    lit: Array, *, faded: Array | None, flipped: Array | None, hit: Array | None, forced: Array | None = None
) -> Array:
    """What a detector reads on a channel without noise: tones fade, cells flip, and then jammers hit.

    A cell that is ``hit`` reads as ``forced``, or as lit if that is None. The arrays broadcast against
    each other, and are either all Boolean or all packed into words. None stands for no such cell.

    >>> lit, hit = np.array([True, True, False]), np.array([False, True, False])
    >>> read_cells(lit, faded=np.array(True), flipped=None, hit=hit)
    array([False,  True, False])
    """
    if faded is not None:
        lit = lit & ~faded
    if flipped is not None:
        lit = lit ^ flipped
    if hit is None:
        return lit
    if forced is None:
        return lit | hit
    return (lit & ~hit) | (forced & hit)


@dataclass(frozen=True)
class CrisscrossMedium:
    """The "users" send Boolean "cells", (users, frames, tones, slots), each in a band of its own.

    They may add "on", Boolean (users, frames), to be silent in some frames. Jammers send "rows", over all
    the bands, or "columns". A listener hears (users, frames, tones, slots).

    Attributes:
        mode: In ``stuck`` mode the listener gets Boolean "cells", of which the covered ones read 1. In
            ``scramble`` mode those are fair bits. In ``energy`` mode it gets float32 "energy",
            |√snr·cell + noise|², where the noise has variance 1 and the jammers add to it.
        disturbances: The jammers' power, and the chances of fades and flips.
        snr: The energy of a lit cell over N0, as a ratio. Only ``energy`` mode has one.
    """

    mode: Literal["stuck", "scramble", "energy"]
    disturbances: Disturbances
    snr: float | None = None

    accepts: ClassVar[tuple[str, ...]] = ("cells", *JAMMED_LINES)

    def propagate(self, air: Air) -> Signals:
        cells = air.sent["users"]["cells"]
        if "on" in air.sent["users"]:
            cells = cells & air.sent["users"]["on"][:, :, None, None]
        users, frames, tones, slots = cells.shape
        rows = covered(air.sent.values(), "rows", frames, users * tones)
        rows = rows.reshape(frames, users, tones).swapaxes(0, 1)
        columns = covered(air.sent.values(), "columns", frames, slots)
        faded = self.disturbances.fades(air, (users, frames, tones))
        if faded is not None:
            faded = np.repeat(faded[..., None], slots, axis=-1)
        heard_shape = (len(air.ids), *cells.shape)
        if self.mode == "energy":
            arriving = read_cells(cells, faded=faded, flipped=None, hit=None)
            return {"energy": self._energies(air, np.broadcast_to(arriving, heard_shape), rows, columns)}
        hit = np.repeat(rows > 0, slots, axis=2).reshape(cells.shape)  # faster than broadcasting short rows
        hit |= np.repeat(columns[:, None] > 0, tones, axis=1)
        flipped = self.disturbances.flips(air, cells.shape)
        forced = air.noise.bits("scramble", cells.shape).view(np.bool_) if self.mode == "scramble" else None
        read = read_cells(cells, faded=faded, flipped=flipped, hit=hit, forced=forced)
        return {"cells": np.broadcast_to(read, heard_shape)}

    def _energies(self, air: Air, arriving: Array, rows: Array, columns: Array) -> Array:
        assert self.snr is not None
        gains = air.gains("users")
        amplitudes = math.sqrt(self.snr) * (np.ones(rows.shape[:2]) if gains is None else gains)
        most_jammers = int(rows.max()) + int(columns.max())
        deviations = np.sqrt(self.disturbances.noise_variance(np.arange(most_jammers + 1.0)))
        return _noisy_energies(
            frozen(arriving.view(np.uint8)),
            frozen(amplitudes, np.float64),
            frozen(rows),
            frozen(columns),
            frozen(deviations),
            frozen(air.noise.complex_normal("noise", arriving.shape[1:])),
        )


@kernel
def _noisy_energies(
    lit: Array, amplitudes: Array, rows: Array, columns: Array, deviations: Array, noise: Array
) -> Array:
    """(listeners, users, frames, tones, slots). ``deviations[n]`` scales the noise under n jammers."""
    energy = np.empty(noise.shape, np.float32)
    for listener, user, frame, tone in np.ndindex(noise.shape[:4]):
        amplitude = amplitudes[user, frame]
        on_row = np.uint64(rows[user, frame, tone])
        for slot in range(noise.shape[4]):
            cell = listener, user, frame, tone, slot
            deviation = deviations[on_row + np.uint64(columns[frame, slot])]
            real = amplitude * lit[cell] + deviation * noise[cell].real
            energy[cell] = real**2 + (deviation * noise[cell].imag) ** 2
    return energy
