"""Symbols on the air, on a single carrier or on OFDM."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..numerics.arrays import Array, frozen
from ..numerics.jit import kernel
from .fading import tap_shares
from .grid import Grid
from .links import Links, at_times, turns
from .medium import Signals
from .waveforms import Symbols, pair

_SENDERS_AT_ONCE = 16


@dataclass(frozen=True, eq=False)
class SymbolWaveform:
    """Senders give "symbols", and listeners get the grid as "samples": (trials, antennas, rows, columns).

    A single carrier has rectangular pulses and a matched filter. An OFDM symbol is a sum of steady tones in
    continuous time, so a delay may be any fraction of a sample. Trials are apart in time.

    Where a link only scales each cell, that is all that is computed. Otherwise the signal goes through
    the link sample by sample.
    """

    symbols: Symbols
    grid: Grid
    pilot_amplitude: float = 0.0

    @property
    def emits(self) -> str:
        return "complex symbols" if self.symbols.complex else "symbols"

    @property
    def samples(self) -> int:
        return self.grid.samples

    @property
    def cell_energy(self) -> float:
        return self.symbols.mean_energy / self.symbols.samples

    def zeros(self, listeners: int, trials: int, antennas: int) -> Array:
        return np.zeros((listeners, trials, antennas, self.grid.rows, self.grid.subcarriers), np.complex64)

    def heard(self, cells: Array) -> Signals:
        return {"samples": cells}

    def told(self, signals: Signals, links: Links) -> Signals:
        """The true "gains" of the data's cells, as pilots without noise would show them."""
        grid = self.grid
        if not (grid.ofdm or self.only_scales(links)):
            lateness = np.zeros(links.amplitudes.shape) if links.lateness is None else links.lateness
            on_time = tap_shares(lateness[:, :, None, None] + links.delays, 1).astype(np.float32)
            links = replace(links, weights=links.weights * on_time)
        return {"gains": links.response(grid.frequencies, grid.times(grid.data_rows))}

    def add(self, cells: Array, signals: Signals, links: Links) -> None:
        self._check(signals, len(cells))
        if self.only_scales(links):
            self.grid.add_data(cells, self._scaled_data(signals, links))
            if links.pilot_sets is not None:
                self._add_pilots(cells, links, links.pilot_sets)
        elif self.grid.ofdm and links.carrier is None and self._within_prefix(links):
            cells += self._moving_sum(signals, links)
        else:
            for sender in _arriving(links):
                cells += self.through(self.sent_cells(signals, sender, links), links[sender : sender + 1])

    def only_scales(self, links: Links) -> bool:
        """Whether no cell leaks into another."""
        if not self.grid.ofdm:
            return links.lateness is None and not links.delays.any()
        return links.carrier is None and not links.moving and self._within_prefix(links)

    def sent_cells(self, signals: Signals, sender: int, links: Links) -> Array:
        """One sender's data and pilots: complex64 (trials, rows, subcarriers)."""
        grid = self.grid
        data = self._data(signals, sender, links)
        cells = np.zeros((len(data), grid.rows, grid.subcarriers), np.complex64)
        grid.add_data(cells, data)
        if links.pilot_sets is not None:
            rows = grid.pilot_rows[links.pilot_sets[sender]]
            columns = grid.pilot_columns[links.pilot_sets[sender]]
            cells[:, rows[:, None], columns] = self.pilot_amplitude * grid.pilot_phasors(columns)
        return cells

    def through(self, sent: Array, link: Links) -> Array:
        """What one sender's cells become on its ``link``: (trials, antennas, rows, subcarriers)."""
        grid = self.grid
        times = self._window_times()
        if not grid.ofdm:
            samples = self._late_pulses(sent[:, :, 0], link, times)
        elif self._within_prefix(link):
            samples = self._whole_tones(sent, link, times)
        else:
            samples = self._cut_tones(sent, link, times)
        if link.carrier is not None:
            samples = samples * link.rotation(times)[0, :, None]
        windows = samples.reshape(*samples.shape[:2], grid.rows, grid.subcarriers)
        return _in_frequency(windows) if grid.ofdm else windows

    def _window_times(self) -> Array:
        """The middle of each sample in each of the receiver's windows."""
        grid = self.grid
        starts = np.arange(grid.rows) * grid.row_samples + grid.prefix
        return (starts[:, None] + np.arange(grid.subcarriers) + 0.5).ravel()

    def _moving_sum(self, signals: Signals, links: Links) -> Array:
        """OFDM under Doppler alone. Links share the fading's waves, so senders add before any transform."""
        grid = self.grid
        _, trials, antennas, _, waves = links.weights.shape
        by_wave = np.zeros((trials, grid.subcarriers, antennas * waves, grid.rows), np.complex64)
        for first in range(0, len(links.weights), _SENDERS_AT_ONCE):
            spectra = links[first : first + _SENDERS_AT_ONCE].spectra(grid.frequencies)
            spectra = spectra.reshape(len(spectra), trials, antennas * waves, -1).transpose(1, 3, 2, 0)
            sent = np.empty((trials, grid.subcarriers, spectra.shape[-1], grid.rows), np.complex64)
            for row in range(sent.shape[2]):
                sent[:, :, row] = self.sent_cells(signals, first + row, links).swapaxes(1, 2)
            by_wave += np.ascontiguousarray(spectra) @ sent
        samples = _in_time(np.moveaxis(by_wave, 1, -1)).reshape(trials, antennas, waves, -1)
        faded = (samples * links.waves(self._window_times()).T).sum(axis=2)
        return _in_frequency(faded.reshape(trials, antennas, grid.rows, grid.subcarriers))

    def _check(self, signals: Signals, trials: int) -> None:
        symbols = signals["symbols"]
        if symbols.dtype.kind == "c" and not self.symbols.complex:
            raise ValueError(
                "the symbols are complex, but the waveform is Symbols(..., complex=False): "
                "send each as two real ones, I and then Q"
            )
        if symbols.shape[1:2] != (trials,) or math.prod(symbols.shape[2:]) != self.symbols.length:
            raise ValueError(
                f"the waveform takes {self.symbols.length} symbols in each of {trials} trials, "
                f"but they have the shape {symbols.shape}"
            )
        if "amplitudes" in signals and signals["amplitudes"].shape != (len(symbols), symbols.shape[-1]):
            raise ValueError(f"the amplitudes do not fit symbols of the shape {symbols.shape}")

    def _within_prefix(self, links: Links) -> bool:
        earliest = links.delays.min() + self.grid.advance
        latest = links.delays.max() + self.grid.advance
        if links.lateness is not None:
            earliest += links.lateness.min()
            latest += links.lateness.max()
        return bool(earliest >= -1e-9 and latest <= self.grid.prefix + 1e-9)

    def _data(self, signals: Signals, sender: int, links: Links) -> Array:
        """One sender's data as it is sent: complex64 (trials, rows of data, subcarriers)."""
        symbols = signals["symbols"][sender]
        if "amplitudes" in signals:
            symbols = symbols * signals["amplitudes"][sender]
        symbols = symbols.reshape(len(symbols), -1)
        data = self._in_rows(symbols.astype(np.complex64) if self.symbols.complex else pair(symbols))
        return data if links.precoders is None else data * links.precoders[sender]

    def _in_rows(self, samples: Array) -> Array:
        grid = self.grid
        if empty := len(grid.data_rows) * grid.subcarriers - grid.data_samples:
            samples = np.concatenate([samples, np.zeros((*samples.shape[:-1], empty), np.complex64)], axis=-1)
        return samples.reshape(*samples.shape[:-1], -1, grid.subcarriers)

    def _gains(self, links: Links, rows: Array, columns: Array | slice) -> Array:
        """The gains of some cells, on links that only scale."""
        times = self.grid.times(rows)
        gains = links.response(self.grid.frequencies[columns], times)
        return gains if links.carrier is None else gains * links.rotation(times)[:, :, None, :, None]

    def _is_flat(self, links: Links) -> bool:
        """Whether links that only scale have one gain for a whole trial."""
        one_path = len(links.delays) == 1
        return one_path and not (self.grid.ofdm or links.moving) and links.carrier is None

    def _scaled_data(self, signals: Signals, links: Links) -> Array:
        grid = self.grid
        if self._is_flat(links) and not self.symbols.complex:
            return self._in_rows(self._flat_sum(signals, links))
        total = np.zeros((*links.weights.shape[1:3], len(grid.data_rows), grid.subcarriers), np.complex64)
        for sender in _arriving(links):
            gains = self._gains(links[sender : sender + 1], grid.data_rows, slice(None))[0]
            total += gains * self._data(signals, sender, links)[:, None]
        return total

    def _flat_sum(self, signals: Signals, links: Links) -> Array:
        """Real symbols under one gain a trial, added without ever being made complex."""
        length = self.symbols.length
        symbols = signals["symbols"].reshape(*links.amplitudes.shape, length)
        amplitudes = signals.get("amplitudes", np.ones((len(symbols), 1), np.float32))
        amplitudes = np.tile(amplitudes, length // amplitudes.shape[1])
        gains = links.weights[..., 0, 0]
        if links.precoders is not None:
            gains = gains * links.precoders[..., 0]
        total = np.empty((*gains.shape[1:], self.symbols.samples), np.complex64)
        _superimpose(total.view(np.float32), frozen(symbols), frozen(amplitudes, np.float32), frozen(gains))
        return total

    def _add_pilots(self, cells: Array, links: Links, sets: Array) -> None:
        grid = self.grid
        if self._is_flat(links):
            arriving = self.pilot_amplitude * links.weights[:, None, :, :, 0, 0]
            np.add.at(np.moveaxis(cells[..., 0], 2, 0), grid.pilot_rows[sets], arriving)
            return
        for sender in _arriving(links):
            rows = grid.pilot_rows[sets[sender]]
            columns = grid.pilot_columns[sets[sender]]
            gains = self._gains(links[sender : sender + 1], rows, columns)[0]
            cells[:, :, rows[:, None], columns] += gains * (
                self.pilot_amplitude * grid.pilot_phasors(columns)
            )

    def _late_pulses(self, sent: Array, link: Links, times: Array) -> Array:
        """A single carrier's samples (trials, antennas, times). Each takes in the ends of two pulses."""
        lateness = np.zeros(1) if link.lateness is None else link.lateness[0]
        total = np.zeros((*link.weights.shape[1:3], len(times)), np.complex64)
        for delay, gains in _paths(link, times):
            whole = np.floor(delay + lateness)
            part = (delay + lateness - whole).astype(np.float32)[:, None]
            pulses = _picked(sent, np.arange(-1, sent.shape[1]) - whole.astype(np.int64)[:, None])
            total += gains * ((1 - part) * pulses[:, 1:] + part * pulses[:, :-1])[:, None]
        return total

    def _whole_tones(self, sent: Array, link: Links, times: Array) -> Array:
        """OFDM's samples (trials, antennas, times), where the prefix keeps each window within its symbol."""
        spectra = link.spectra(self.grid.frequencies)[0]
        total = np.zeros((*spectra.shape[:2], len(times)), np.complex64)
        for number, wave in enumerate(link.waves(times).T):
            total += _in_time(spectra[:, :, number, None] * sent[:, None]).reshape(total.shape) * wave
        return total

    def _cut_tones(self, sent: Array, link: Links, times: Array) -> Array:
        """OFDM's samples (trials, antennas, times) for any delay: a window may take in two symbols."""
        grid = self.grid
        trials = len(sent)
        lateness = np.zeros(1) if link.lateness is None else link.lateness[0]
        total = np.zeros((*link.weights.shape[1:3], len(times)), np.complex64)
        for delay, gains in _paths(link, times):
            # The path's fraction of a sample turns the tones' phases, and its whole samples shift the signal.
            whole = np.ceil(delay + lateness + grid.advance - 1e-9)
            fraction = whole - delay - lateness
            symbols = _in_time(sent * turns(fraction[:, None, None] * grid.frequencies))
            stream = symbols.take(np.arange(-grid.prefix, grid.subcarriers), axis=-1, mode="wrap")
            places = times.astype(np.int64) - whole.astype(np.int64)[:, None]
            total += gains * _picked(stream.reshape(trials, -1), places)[:, None]
        return total


def _arriving(links: Links) -> list[int]:
    return np.flatnonzero(links.amplitudes.any(axis=1)).tolist()


def _paths(link: Links, times: Array) -> Iterator[tuple[float, Array]]:
    """Each path's delay on one sender's link, and its gains (trials, antennas, 1 or times)."""
    waves = link.waves(times) if link.moving else np.ones((1, 1), np.float32)
    for path, delay in enumerate(link.delays):
        yield delay, at_times(link.weights[0, :, :, path, :, None], waves)[..., 0]


def _in_time(cells: Array) -> Array:
    return np.fft.ifft(np.fft.ifftshift(cells, axes=-1), norm="ortho")


def _in_frequency(windows: Array) -> Array:
    return np.fft.fftshift(np.fft.fft(windows, norm="ortho"), axes=-1)


def _picked(streams: Array, places: Array) -> Array:
    """The samples of ``streams`` (trials, n) at ``places`` (1 or trials, m), and 0 outside them."""
    padded = np.pad(streams, [(0, 0), (1, 1)])
    return np.take_along_axis(padded, np.clip(places + 1, 0, padded.shape[1] - 1), axis=1)


@kernel
def _superimpose(total: Array, symbols: Array, amplitudes: Array, gains: Array) -> None:
    """Sum the symbols times the gains' real parts, and times their imaginary parts; then pair them up."""
    by_real = np.empty(total.shape[2], np.float32)
    by_imag = np.empty(total.shape[2], np.float32)
    for trial in range(len(total)):
        for antenna in range(total.shape[1]):
            by_real[:] = 0
            by_imag[:] = 0
            for sender in range(len(symbols)):
                gain = gains[sender, trial, antenna]
                if gain == 0:
                    continue
                sent = symbols[sender, trial]
                scale = amplitudes[sender]
                for index in range(len(sent)):
                    value = scale[index] * np.float32(sent[index])
                    by_real[index] += gain.real * value
                    by_imag[index] += gain.imag * value
            into = total[trial, antenna]
            for sample in range(len(into) // 2):
                into[2 * sample] = by_real[2 * sample] - by_imag[2 * sample + 1]
                into[2 * sample + 1] = by_imag[2 * sample] + by_real[2 * sample + 1]
