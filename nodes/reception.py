"""What a receiver of symbols works on, whatever the air, and the front end that makes it."""

from dataclasses import dataclass, replace

import numpy as np

from ..channel.estimator import Estimator
from ..channel.grid import Grid
from ..channel.medium import Signals
from ..channel.waveforms import Symbols, pair, unpair
from ..numerics.arrays import Array
from .network import Turn

#: One sender, or several, which adds a first axis to the result.
Senders = int | slice | Array
_LEAST_NOISE = 1e-20


@dataclass(frozen=True, eq=False)
class Reception:
    """One node's view of a slot: ``samples`` is the sum of ``gains`` times each sender's samples, and noise.

    Pilots and prefixes are gone, and OFDM is undone. The methods take and give a scheme's own symbols, of
    shape (trials, length): real ones, unless its waveform is complex.

    >>> gains = np.array([1j, 2], np.complex64).reshape(1, 1, 2, 1)  # one sender, one trial, two antennas
    >>> samples = gains[0] * pair([1, -1])
    >>> reception = Reception(Symbols(2, 1e6), samples, gains, np.ones(1, np.float32), np.ones((1, 1)))
    >>> reception.llrs(0)
    array([[ 20., -20.]], dtype=float32)
    """

    waveform: Symbols
    samples: Array  #: complex64 (trials, antennas, n)
    gains: Array  #: complex64 (senders, trials, antennas, 1 or n), true or estimated; 0 for the absent
    noise: Array  #: float32 (trials,): complex variance, with other cells and the estimates' errors in it
    mean_gains: Array  #: float32 (senders, trials): amplitudes without fading; 0 for the absent
    gain_errors: Array | None = None

    @property
    def present(self) -> Array:
        """bool (senders, trials): who is neither idle, nor out of reach, nor silenced by inversion."""
        return self.mean_gains > 0

    @property
    def errors(self) -> Array:
        """float32 (senders, trials): the variance of each gain's error. ``noise`` already counts it."""
        return np.zeros_like(self.mean_gains) if self.gain_errors is None else self.gain_errors

    def matched(self, sender: Senders) -> tuple[Array, Array]:
        """The antennas combined for ``sender``: z, the sum of conj(gain) sample, and w, that of |gain|².

        A symbol x gives z = w x plus noise, so -ln p(samples | x) is (w |x|² - 2 Re(conj(z) x)) / ``noise``
        but for a constant. Other senders are not allowed for.
        """
        combined, weights = self._combined(sender)
        return combined, np.broadcast_to(weights, combined.shape)

    def _combined(self, sender: Senders) -> tuple[Array, Array]:
        """As ``matched``, but where the gains hold still the weights' last axis has length 1."""
        gains = self.gains[sender]
        combined = self._own_symbols(_sum_of_antennas(gains.conj() * self.samples))
        weights = _sum_of_antennas(np.real(gains) ** 2 + np.imag(gains) ** 2)
        if not self.waveform.complex and weights.shape[-1] > 1:
            weights = np.repeat(weights, 2, axis=-1)[..., : self.waveform.length]
        return combined, weights

    def equalised(self, sender: Senders) -> tuple[Array, Array]:
        """Unbiased estimates of the symbols of ``sender``, and the variance of the noise in each."""
        combined, weights = self._combined(sender)
        noise = self.noise[:, None] / (1 if self.waveform.complex else 2)
        weights = np.maximum(weights, np.maximum(noise, 1) * np.float32(1e-30))
        return combined * (1 / weights), np.broadcast_to(noise / weights, combined.shape)

    def llrs(self, sender: Senders) -> Array:
        """ln P(+1) / P(-1) for real symbols of amplitude 1, as float32."""
        if self.waveform.complex:
            raise ValueError("llrs is for real symbols; demap what equalised gives")
        weights = self.gains[sender].conj() * (4 / self.noise[:, None, None])
        return self._own_symbols(_sum_of_antennas(weights * self.samples))

    def without(self, sender: Senders, symbols: Array) -> "Reception":
        """A copy in which the ``symbols`` of ``sender``, decided or expected, are cancelled."""
        sent = np.asarray(symbols, np.complex64) if self.waveform.complex else pair(symbols)
        arriving = self.gains[sender] * sent[..., None, :]
        return replace(self, samples=self.samples - arriving.reshape(-1, *self.samples.shape).sum(axis=0))

    def common(self) -> tuple[Array, Array]:
        """Where all gains are equal: the noisy sum of the senders' symbols, and its variance (trials,)."""
        gain = float(self.mean_gains.max()) or 1.0
        antennas = self.samples.shape[1]
        total = _sum_of_antennas(self.samples) * np.float32(1 / (antennas * gain))
        return self._own_symbols(total), self.noise / (
            antennas * gain**2 * (1 if self.waveform.complex else 2)
        )

    def _own_symbols(self, samples: Array) -> Array:
        return samples if self.waveform.complex else unpair(samples, self.waveform.length)


def _sum_of_antennas(values: Array) -> Array:
    return values[..., 0, :] if values.shape[-2] == 1 else values.sum(axis=-2)


@dataclass(frozen=True, eq=False)
class FrontEnd:
    """The part of a receiver before its detector. Take it from ``Radio.front_end``."""

    waveform: Symbols
    grid: Grid | None = None  #: None on the plain adder channel
    estimator: Estimator | None = None
    pilot_amplitude: float = 0.0
    leakage: float = 0.0  #: the share of each sender's power that is expected to act as noise
    noise_density: float = 0.0
    senders: int = 1  #: on the plain adder channel, which tells a listener nothing

    def receive(self, turn: Turn, slot: int = 0, row: int = 0) -> Reception:
        """What the node ``turn.ids[row]`` makes of what it heard in ``slot``."""
        return self.of_signals(turn.heard[slot], row)

    def of_signals(self, signals: Signals, row: int = 0) -> Reception:
        """The same from one row of what was heard, as a ``Trace`` holds it for pictures."""
        heard = {kind: signal[row] for kind, signal in signals.items()}
        if self.grid is None:
            return self._plain(heard["symbols"])
        cells = heard["samples"]
        mean_gains = heard["mean_gains"]
        errors = None
        if self.estimator is not None:
            gains, errors = self._estimated(self.grid, self.estimator, heard)
        elif "gains" in heard:
            gains = heard["gains"]
        else:
            gains = np.tile(mean_gains.astype(np.complex64)[:, :, None, None, None], (cells.shape[1], 1, 1))
        unknown = self.leakage * mean_gains**2 + (0 if errors is None else errors)
        noise = heard["noise"] + unknown.sum(axis=0) * (self.waveform.mean_energy / self.waveform.samples)
        noise = np.maximum(noise, _LEAST_NOISE, dtype=np.float32)
        samples = np.ascontiguousarray(self.grid.data(cells))
        return Reception(self.waveform, samples, self.grid.by_sample(gains), noise, mean_gains, errors)

    def _plain(self, symbols: Array) -> Reception:
        trials = len(symbols)
        samples = pair(symbols.reshape(trials, 1, -1))
        gains = np.ones((self.senders, trials, 1, 1), np.complex64)
        noise = np.full(trials, max(self.noise_density, _LEAST_NOISE), np.float32)
        return Reception(self.waveform, samples, gains, noise, np.ones((self.senders, trials), np.float32))

    def _estimated(self, grid: Grid, estimator: Estimator, heard: Signals) -> tuple[Array, Array]:
        sets = heard["pilot_sets"]
        rows = grid.pilot_rows[sets][:, :, None]
        columns = grid.pilot_columns[sets][:, None, :]
        pilots = heard["samples"][:, :, rows, columns] / (self.pilot_amplitude * grid.pilot_phasors(columns))
        powers = heard["mean_gains"] ** 2
        noise = heard["pilot_noise"] + (max(self.noise_density, _LEAST_NOISE) / self.pilot_amplitude**2)
        return estimator.estimate(np.moveaxis(pilots, 2, 0), sets, powers, noise + self.leakage * powers)
