"""Moving a signal into another band. What lies outside that band is removed, and never folds into it."""

import numpy as np

from ..numerics.arrays import Array


def share_in_band(centre_hz: float, width_hz: float, band_hz: float) -> float:
    """The share of a flat spectrum that lies within ``band_hz`` / 2 of the carrier. A tone has no width.

    >>> share_in_band(0, 4e6, band_hz=1e6), share_in_band(5e5, 1e6, band_hz=1e6)
    (0.25, 0.5)
    """
    if not width_hz:
        return float(-band_hz / 2 <= centre_hz < band_hz / 2)
    low = max(centre_hz - width_hz / 2, -band_hz / 2)
    high = min(centre_hz + width_hz / 2, band_hz / 2)
    return max(high - low, 0.0) / width_hz


def resampled_length(samples: int, rate: float, new_rate: float) -> int:
    """How many samples at ``new_rate`` last as long as ``samples`` at ``rate``."""
    return max(round(samples * new_rate / rate), 1)


def resampled(loop: Array, rate: float, offset_hz: float, new_rate: float) -> Array:
    """One period of a signal, moved up by ``offset_hz`` and filtered to the band of ``new_rate``.

    ``loop`` is complex (..., samples). The filter is ideal, so the power within the band is kept exactly.
    The period stays whole, which rounds the offset and the rate to one cycle in a period.

    >>> tones = np.exp(2j * np.pi * np.outer([100, 400], np.arange(1000)) / 1000)
    >>> (abs(resampled(tones, 1000, 0, new_rate=500)) ** 2).mean(axis=1).round(3)
    array([1., 0.], dtype=float32)
    """
    from scipy import fft

    old = loop.shape[-1]
    new = resampled_length(old, rate, new_rate)
    shift = round(offset_hz * old / rate)
    first = max(-(old // 2), -(new // 2) - shift)
    end = min((old + 1) // 2, (new + 1) // 2 - shift)
    spectrum = np.zeros((*loop.shape[:-1], new), np.complex64)
    if first >= end:
        return spectrum
    kept = np.arange(first, end)
    spectrum[..., kept + shift] = np.asarray(fft.fft(loop, norm="forward"))[..., kept]
    return np.asarray(fft.ifft(spectrum, norm="forward", overwrite_x=True))


def cuts(loop: Array, starts: Array, length: int) -> Array:
    """``length`` samples of a repeating signal (..., period) from each start: (..., starts, length).

    >>> cuts(np.arange(4), np.array([1, 3]), 3)
    array([[1, 2, 3],
           [3, 0, 1]])
    """
    places = starts[:, None] + np.arange(length)
    return loop.take(places % loop.shape[-1], axis=-1)
