"""Bursts of chips on the air, as they are."""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array, frozen
from .fading import Paths, tap_shares
from .links import Links, turns
from .medium import Signals
from .multipath import Bursts, empty_chips
from .multipath_kernels import LANES, add_bursts


@dataclass(frozen=True, eq=False)
class ChipWaveform:
    """The signals of ``MultipathMedium``, over any link. A trial has ``samples`` chips.

    The "taps" of a listener with perfect knowledge are those that ``paths`` reach from a sender on time.
    """

    samples: int
    paths: Paths

    emits = "chips"
    cell_energy = 0.0  # a scheme with its own pilots also measures its own interference

    def zeros(self, listeners: int, trials: int, antennas: int) -> Array:
        return empty_chips(listeners, trials, antennas, self.samples)

    def heard(self, cells: Array) -> Signals:
        return {"chips": cells}

    def add(self, cells: Array, signals: Signals, links: Links) -> None:
        chips = signals["chips"]
        starts = np.asarray(signals["starts"], np.int64)
        if chips.ndim != 5 or chips.shape[:4] != (*starts.shape, 2) or starts.shape[1] != len(cells):
            raise ValueError(f"the chips, {chips.shape}, do not fit their starts, {starts.shape}")
        if links.carrier is not None:
            chips = self._rotated(chips, starts, links.carrier)
        first_tap = self.paths.first_tap
        taps = self.paths.taps
        delays = np.broadcast_to(links.delays - first_tap, (*starts.shape[:2], len(links.delays)))
        if links.lateness is not None:
            # Whole chips move the bursts, and the rest reaches one more tap. No start may turn negative.
            whole = np.floor(links.lateness).astype(np.int64)
            starts = np.where(starts < 0, starts, starts + (whole - whole.min())[:, :, None])
            first_tap += int(whole.min())
            delays = delays + (links.lateness - whole)[:, :, None]
            taps += 1
        bursts = Bursts(starts, chips.shape[4], first_tap, links.fading, self.samples)
        chips = frozen(chips, np.float32)
        for trial in range(len(cells)):
            senders = np.flatnonzero(links.amplitudes[:, trial])
            if not len(senders):
                continue
            by_tap = _on_taps(links.weights[senders, trial], delays[senders, trial], taps).swapaxes(1, 2)
            weights = np.zeros((len(senders) + LANES, *by_tap.shape[1:3], 2, taps), np.float32)
            weights[: len(senders), :, :, 0] = np.real(by_tap)
            weights[: len(senders), :, :, 1] = np.imag(by_tap)
            arriving = (frozen(senders), frozen(np.zeros_like(senders)), frozen(weights))
            add_bursts(
                cells[None], trial, chips, *arriving, bursts.starts, first_tap, bursts.kind, bursts.knots
            )

    def told(self, signals: Signals, links: Links) -> Signals:
        starts = np.asarray(signals["starts"], np.int64)
        bursts = Bursts(starts, signals["chips"].shape[4], self.paths.first_tap, links.fading, self.samples)
        lateness = np.zeros(starts.shape[:2]) if links.lateness is None else links.lateness
        delays = links.delays - self.paths.first_tap + lateness[:, :, None]
        by_tap = _on_taps(links.weights, delays, self.paths.taps)
        taps = bursts.middles()[bursts.kind][:, :, None] @ by_tap
        if links.carrier is not None:  # a pilot in the burst would show the carrier's phase there
            middles = starts + signals["chips"].shape[4] / 2
            taps *= turns(links.carrier[:, :, None] * (middles - self.samples / 2))[:, :, None, :, None]
        return {"taps": taps.transpose(1, 0, 3, 2, 4)}

    def _rotated(self, chips: Array, starts: Array, carrier: Array) -> Array:
        """The chips as their senders' carriers turn them."""
        rates = carrier[:, :, None, None]
        phasors = turns(rates * (starts[..., None] - self.samples / 2)) * turns(
            rates * np.arange(chips.shape[4])
        )
        turned = (chips[..., 0, :] + 1j * chips[..., 1, :]) * phasors
        return np.stack([turned.real, turned.imag], axis=3)


def _on_taps(weights: Array, delays: Array, taps: int) -> Array:
    """Weights (..., antennas, paths, waves) with delays (..., paths) become (..., antennas, waves, taps)."""
    return weights.swapaxes(-1, -2) @ tap_shares(delays, taps).astype(np.complex64)[..., None, :, :]
