"""Tones at complex baseband: an inverse FFT and a prefix for each chip, the links, an FFT and the energy.

No sender's samples are ever written out. A steady tone that fills a receiver's window lands in one cell,
so each tone is first added there. What departs from that is then added for all senders together:

- Fading and a carrier offset change a tone's gain within the window. The gain is taken at a few instants,
  each with a grid of its own, and the grids' inverse FFTs are blended by a polynomial through the instants.
- A path that is early, or later than the prefix, leaves part of its window empty and reaches into another.
  Those samples are put right one by one.

Times are in samples. A trial is alone on the air: nothing comes before its first chip or after its last.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..numerics.arrays import Array, frozen
from ..numerics.jit import kernel, lean
from .links import Links, turns
from .medium import Signals

_CELLS_AT_ONCE = 2**16  # of the grids that are transformed together: they stay in cache


class _Arrivals(NamedTuple):
    """The tones of a batch and their links to one listener, as the kernels take them."""

    tones: Array  #: uint16 (senders, several, trials, chips)
    factors: Array  #: the same and (1 or antennas,): each tone's amplitude and phase, apart from its paths
    amplitudes: Array  #: (senders, trials): 0 where nothing arrives
    weights: Array  #: (senders, trials, antennas, paths, waves)
    steering: Array  #: (tones, paths): the phase that each path's delay gives each tone
    waves: Array  #: (chips, instants, waves)
    shifts: Array  #: (senders, trials): the carrier offset, in whole tones
    #: The phase of the rest of that offset: (senders, trials, chips) and (senders, trials, instants).
    #: Both are empty if there is no offset.
    chip_turns: Array
    instant_turns: Array


@dataclass(frozen=True)
class ToneWaveform:
    """The ``baseband.Waveform`` of M-ary FSK, with an energy detector at each antenna.

    Senders give "tones", uint16 (nodes, [several,] trials, chips); an index of ``tones`` or more is silence.
    Tone k lies k - tones // 2 spacings from the carrier, and starts each chip with a new random phase.
    Listeners get "energy", float32 (listeners, trials, chips, tones), summed over their antennas. A tone
    that a carrier offset takes out of the band is lost.

    Attributes:
        tones: The tones of a chip, and so the samples of a receiver's window.
        chips: The chips of a trial.
        prefix: The samples by which each chip is longer than the window, and starts before it. What
            the echoes leave of them is shared equally between early and late senders.
        amplitude: Of a tone, in its cell.
        hop_fading: Whether each cell of each link also has a Rayleigh gain of its own.

    >>> ToneWaveform(tones=512, chips=11, prefix=52, amplitude=1.0).samples
    6204
    """

    tones: int
    chips: int
    prefix: int
    amplitude: float
    hop_fading: bool = False

    emits = "tones"

    @property
    def samples(self) -> int:
        """Complex samples in a trial."""
        return self.chips * (self.tones + self.prefix)

    @property
    def cell_energy(self) -> float:
        """The mean energy that a sender of one tone a chip puts in a cell."""
        return self.amplitude**2 / self.tones

    def zeros(self, listeners: int, trials: int, antennas: int) -> Array:
        """Empty cells: complex64 (listeners, trials, antennas, chips, tones)."""
        return np.zeros((listeners, trials, antennas, self.chips, self.tones), np.complex64)

    def add(self, cells: Array, signals: Signals, links: Links) -> None:
        """Add what arrives of ``signals`` to one listener's ``cells`` (trials, antennas, chips, tones)."""
        from scipy import fft

        trials, antennas = cells.shape[:2]
        advance = max(self.prefix - links.delays.max(), 0) / 2
        links = replace(links, delays=links.delays + advance)
        instants, blend = _interpolation(self.tones, self._instants_needed(links))
        arrivals = self._arrivals(signals["tones"], links, instants)
        lateness = np.zeros(links.amplitudes.shape) if links.lateness is None else links.lateness
        earliest = lateness.min() + links.delays.min()
        latest = lateness.max() + links.delays.max()
        overhang = earliest < 0 or latest > self.prefix
        if not (overhang or links.moving or links.delays.any()) and links.carrier is None:
            _add_flat_tones(cells, arrivals.tones, arrivals.factors, frozen(links.weights.sum(axis=(3, 4))))
            return
        if len(instants) == 1 and not overhang:
            _add_whole_tones(cells.reshape(trials, antennas, 1, self.chips, self.tones), 0, arrivals)
            return
        timing = (frozen(lateness, np.float64), frozen(links.delays, np.float64), self.prefix)
        roots = frozen(turns(np.arange(self.tones) / self.tones))
        shape = (antennas, len(instants), self.chips, self.tones)
        step = max(_CELLS_AT_ONCE // math.prod(shape), 1)
        for first in range(0, trials, step):
            grids = np.zeros((min(step, trials - first), *shape), np.complex64)
            _add_whole_tones(grids, first, arrivals)
            samples = np.asarray(fft.ifft(grids, norm="forward", overwrite_x=True))
            if overhang:
                _mend_overhangs(samples, first, arrivals, *timing, roots)
            samples *= blend[:, None, :]
            cells[first : first + step] += fft.fft(samples.sum(axis=2), norm="forward", overwrite_x=True)

    def heard(self, cells: Array) -> Signals:
        """Each cell's energy, summed over the antennas."""
        energy = np.zeros((*cells.shape[:2], self.chips, self.tones), np.float32)
        by_trial = cells.reshape(-1, cells.shape[2], self.chips * self.tones)
        _add_energies(energy.reshape(len(by_trial), -1), frozen(by_trial))
        return {"energy": energy}

    def told(self, signals: Signals, links: Links) -> Signals:
        """The "gains" (senders, trials): each link's rms size in a trial, over antennas, band and chips."""
        waves = links.waves((np.arange(self.chips) + 0.5) * (self.tones + self.prefix))
        powers = np.zeros(links.amplitudes.shape, np.float32)
        for at_chip in waves if links.moving else waves[:1]:
            powers += (abs(links.weights @ at_chip) ** 2).sum(axis=3).mean(axis=2)
        return {"gains": np.sqrt(powers / (self.chips if links.moving else 1))}

    def _instants_needed(self, links: Links) -> int:
        """Enough that the error in a tone stays under a tenth of the noise's amplitude, and under 1 %."""
        cycles = links.fading.doppler * self.tones if links.moving else 0.0
        if links.carrier is not None:
            spacings = links.carrier * self.tones
            cycles += float(abs(spacings - np.rint(spacings)).max())
        strongest = self.amplitude * float(links.amplitudes.max())
        tolerance = max(0.1 / max(strongest, 10), 1e-6)  # the floor is that of float32
        # Through n Chebyshev points, a wave of so many cycles is missed by at most 2 (π cycles / 2)^n / n!.
        count = 1
        error = math.pi * cycles
        while error > tolerance and count < self.tones:
            count += 1
            error *= math.pi * cycles / 2 / count
        return count

    def _arrivals(self, sent: Array, links: Links, instants: Array) -> _Arrivals:
        senders, trials = links.amplitudes.shape
        tones = sent.reshape(senders, -1, trials, self.chips)
        frequencies = (np.arange(self.tones) - self.tones // 2) / self.tones
        windows = np.arange(self.chips) * (self.tones + self.prefix) + self.prefix
        waves = links.waves((windows[:, None] + instants).ravel()).reshape(self.chips, len(instants), -1)
        shifts = np.zeros((senders, trials))
        chip_turns = instant_turns = np.zeros((0, 0, 0), np.complex64)
        if links.carrier is not None:
            shifts = np.rint(links.carrier * self.tones)
            chip_turns = links.rotation(windows)
            instant_turns = turns((links.carrier - shifts / self.tones)[:, :, None] * instants)
        return _Arrivals(
            frozen(tones, np.uint16),
            frozen(self._factors(tones, links, frequencies)),
            frozen(links.amplitudes, np.float32),
            frozen(links.weights),
            frozen(turns(-frequencies[:, None] * links.delays)),
            frozen(waves),
            frozen(shifts, np.int64),
            frozen(chip_turns),
            frozen(instant_turns),
        )

    def _factors(self, tones: Array, links: Links, frequencies: Array) -> Array:
        factors = links.random.phasors("tone phases", tones.shape)
        factors *= np.float32(self.amplitude)
        if links.lateness is not None:
            factors *= turns(-frequencies.take(tones, mode="clip") * links.lateness[:, None, :, None])
        if not self.hop_fading:
            return factors[..., None]
        _, several, trials, chips = tones.shape
        antennas = links.weights.shape[2]
        if several == 1:
            return factors[..., None] * links.link_random.complex_normal("hops", (1, trials, chips, antennas))
        # Tones that leave one antenna in one cell fade together.
        by_cell = links.link_random.complex_normal("hops", (self.tones, trials, chips, antennas))
        cell = np.minimum(tones, self.tones - 1)[..., None]
        return factors[..., None] * np.take_along_axis(by_cell, cell, axis=1)


def _interpolation(samples: int, count: int) -> tuple[Array, Array]:
    """``count`` instants of a window, and the weight of each at every sample: float32 (count, samples)."""
    if count >= samples:
        return np.arange(samples, dtype=np.float64), np.eye(samples, dtype=np.float32)
    points = chebyshev.chebpts1(count)
    at_points = chebyshev.chebvander(points, count - 1)
    at_samples = chebyshev.chebvander(np.linspace(-1, 1, samples), count - 1)
    blend = np.linalg.solve(at_points.T, at_samples.T)
    return (points + 1) * (samples - 1) / 2, blend.astype(np.float32)


@lean
def _at_instant(
    arrivals: _Arrivals, by_wave: Array, sender: int, trial: int, window: int, instant: int
) -> np.complex64:
    """A gain that is given by its waves, at one instant of a window and with the carrier's rotation."""
    gain = np.complex64(0)
    for wave in range(len(by_wave)):
        gain += by_wave[wave] * arrivals.waves[window, instant, wave]
    if arrivals.chip_turns.size:
        gain *= arrivals.chip_turns[sender, trial, window] * arrivals.instant_turns[sender, trial, instant]
    return gain


@kernel
def _add_flat_tones(cells: Array, tones: Array, factors: Array, gains: Array) -> None:
    """``_add_whole_tones`` where a link is one of ``gains`` (senders, trials, antennas): the usual case."""
    trials, antennas, chips, size = cells.shape
    last_factor = factors.shape[4] - 1
    for trial, antenna in np.ndindex(trials, antennas):
        grid = cells[trial, antenna]
        factor_index = np.uint64(min(antenna, last_factor))
        for sender in range(len(tones)):
            gain = gains[sender, trial, antenna]
            for row in range(tones.shape[1]):
                for chip in range(chips):
                    # Silence adds 0 to the last cell. A branch would be mispredicted under on-off keying.
                    tone = tones[sender, row, trial, chip]
                    sent = np.float32(tone < size)
                    value = gain * factors[sender, row, trial, chip, factor_index]
                    grid[chip, np.uint64(min(tone, size - 1))] += sent * value


@kernel
def _add_whole_tones(grids: Array, first: int, arrivals: _Arrivals) -> None:
    """Add each tone as if it filled its window. ``grids`` is (trials, antennas, instants, chips, tones)."""
    trials, antennas, instants, chips, size = grids.shape
    senders, several = arrivals.tones.shape[:2]
    paths, waves = arrivals.weights.shape[3:]
    last_factor = arrivals.factors.shape[4] - 1
    by_wave = np.empty(waves, np.complex64)
    for block_trial, antenna, sender in np.ndindex(trials, antennas, senders):
        trial = first + block_trial
        if arrivals.amplitudes[sender, trial] == 0:
            continue
        shift = arrivals.shifts[sender, trial]
        factor_index = min(antenna, last_factor)
        for row in range(several):
            for chip in range(chips):
                tone = np.int64(arrivals.tones[sender, row, trial, chip])
                if tone >= size or not 0 <= tone + shift < size:
                    continue
                factor = arrivals.factors[sender, row, trial, chip, factor_index]
                for wave in range(waves):
                    total = np.complex64(0)
                    for path in range(paths):
                        weight = arrivals.weights[sender, trial, antenna, path, wave]
                        total += weight * arrivals.steering[tone, path]
                    by_wave[wave] = factor * total
                for instant in range(instants):
                    gain = _at_instant(arrivals, by_wave, sender, trial, chip, instant)
                    grids[block_trial, antenna, instant, chip, tone + shift] += gain


@lean
def _add_part(samples: Array, start: float, end: float, gain: np.complex64, tone: int, roots: Array) -> None:
    """Add a tone to a window from ``start`` to ``end``. A sample that it partly covers gets that share."""
    size = len(samples)
    first = int(start)
    angle = (tone * first) % size
    for index in range(first, min(math.ceil(end), size)):
        share = np.float32(min(index + 1, end) - max(index, start))
        samples[index] += gain * roots[angle] * share
        angle += tone
        if angle >= size:
            angle -= size


@kernel
def _mend_overhangs(
    samples: Array, first: int, arrivals: _Arrivals, lateness: Array, delays: Array, prefix: int, roots: Array
) -> None:
    """Take from each window what a path leaves empty, and add it to the windows that the path reaches."""
    trials, antennas, instants, chips, size = samples.shape
    senders, several = arrivals.tones.shape[:2]
    last_factor = arrivals.factors.shape[4] - 1
    period = size + prefix
    by_wave = np.empty(arrivals.weights.shape[4], np.complex64)
    for block_trial, antenna, sender, path in np.ndindex(trials, antennas, senders, len(delays)):
        trial = first + block_trial
        delay = lateness[sender, trial] + delays[path]
        if arrivals.amplitudes[sender, trial] == 0 or 0 <= delay <= prefix:
            continue
        shift = arrivals.shifts[sender, trial]
        whole_chips = math.floor(delay / period)
        first_window = max(min(whole_chips, 0), -chips)  # both counted from the chip's own
        last_window = min(max(whole_chips + 1, 0), chips)
        for later in range(first_window, last_window + 1):
            start = min(max(delay - prefix - later * period, 0.0), size)
            end = min(max(delay + size - later * period, 0.0), size)
            sign = np.float32(1)
            if later == 0:  # the whole tone is there already
                sign = np.float32(-1)
                if delay > 0:
                    end = start
                    start = 0.0
                else:
                    start = end
                    end = float(size)
            if start >= end:
                continue
            for row in range(several):
                for chip in range(max(-later, 0), min(chips - later, chips)):
                    tone = np.int64(arrivals.tones[sender, row, trial, chip])
                    if tone >= size or not 0 <= tone + shift < size:
                        continue
                    factor = sign * arrivals.factors[sender, row, trial, chip, min(antenna, last_factor)]
                    angle = ((tone - size // 2) * later * period) % size  # its phase in the other window
                    factor *= arrivals.steering[tone, path] * roots[angle]
                    for wave in range(len(by_wave)):
                        by_wave[wave] = factor * arrivals.weights[sender, trial, antenna, path, wave]
                    for instant in range(instants):
                        gain = _at_instant(arrivals, by_wave, sender, trial, chip + later, instant)
                        window = samples[block_trial, antenna, instant, chip + later]
                        _add_part(window, start, end, gain, int(tone + shift), roots)


@kernel
def _add_energies(energy: Array, cells: Array) -> None:
    for trial, antenna in np.ndindex(cells.shape[:2]):
        for index in range(cells.shape[2]):
            cell = cells[trial, antenna, index]
            energy[trial, index] += cell.real * cell.real + cell.imag * cell.imag
