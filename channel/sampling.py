"""The waveforms as samples in time, which is where signals of different kinds meet.

Every transform keeps energy, so white noise has the same variance in a sample as in a cell.
"""

import numpy as np

from ..numerics.arrays import Array
from .baseband import BasebandMedium, Waveform
from .chip_waveform import ChipWaveform
from .medium import Signals
from .symbol_waveform import SymbolWaveform
from .tone_waveform import ToneWaveform


def add_samples(waveform: Waveform, cells: Array, samples: Array) -> None:
    """Add ``samples`` (trials, antennas, samples of a trial) to one listener's ``cells``."""
    from scipy import fft

    if isinstance(waveform, ChipWaveform):
        cells[:, :, 0, : waveform.samples] += np.real(samples)
        cells[:, :, 1, : waveform.samples] += np.imag(samples)
        return
    windows = samples.reshape(*cells.shape[:3], -1)[..., _prefix(waveform) :]
    if windows.shape[-1] > 1:
        windows = fft.fftshift(fft.fft(windows, norm="ortho"), axes=-1)
    cells += windows


def as_samples(waveform: Waveform, cells: Array) -> Array:
    """One listener's ``cells`` in time, with any prefixes: complex64 (trials, antennas, samples)."""
    from scipy import fft

    if isinstance(waveform, ChipWaveform):
        return cells[:, :, 0, : waveform.samples] + 1j * cells[:, :, 1, : waveform.samples]
    size = cells.shape[-1]
    rows = cells
    if size > 1:
        rows = np.asarray(fft.ifft(fft.ifftshift(cells, axes=-1), norm="ortho"))
    if prefix := _prefix(waveform):
        rows = rows.take(np.arange(-prefix, size), axis=-1, mode="wrap")
    return rows.reshape(*cells.shape[:2], -1)


def sent_energies(medium: BasebandMedium, signals: Signals) -> Array:
    """What each sender puts on the air in each trial, with pilots and prefixes: (senders, trials).

    It is in the units of ``medium.noise_density``.
    """
    waveform = medium.waveform
    if isinstance(waveform, ChipWaveform):
        bursts = np.square(signals["chips"]).sum(axis=(3, 4), dtype=np.float64)
        energies = np.where(signals["starts"] >= 0, bursts, 0).sum(axis=2)
    elif isinstance(waveform, ToneWaveform):
        tones = signals["tones"]
        lit = tones.reshape(len(tones), -1, *tones.shape[-2:]) < waveform.tones
        energies = lit.sum(axis=(1, 3)) * waveform.amplitude**2
    else:
        energies = np.array([_symbol_energies(signals, sender) for sender in range(len(signals["symbols"]))])
    return energies * signals.get("on", True) * (medium.overhead or 1.0)


def _symbol_energies(signals: Signals, sender: int) -> Array:
    symbols = signals["symbols"][sender] * np.float32(1)
    if "amplitudes" in signals:
        symbols = symbols * signals["amplitudes"][sender]
    return np.square(abs(symbols)).reshape(len(symbols), -1).sum(axis=1, dtype=np.float64)


def _prefix(waveform: Waveform) -> int:
    if isinstance(waveform, SymbolWaveform):
        return waveform.grid.prefix
    assert isinstance(waveform, ToneWaveform)
    return waveform.prefix
