"""The time-frequency grid of M-ary FSK: tones in, lit cells or cell energies out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from ..numerics.arrays import Array, frozen
from ..numerics.jit import kernel
from .crisscross import JAMMED_LINES, Disturbances, covered, read_cells
from .medium import Air, Signals

ToneModel = Literal["clean", "awgn", "rayleigh"]
#: The shape of a batch of grids: words, chips, tones.
Grid = tuple[int, int, int]
#: In place of a tone: past the last tone of any grid, so nothing is sent.
SILENCE = np.uint16(2**16 - 1)


@dataclass(frozen=True)
class ToneMedium:
    """A channel that works on the grid of tones and chips itself. A word is a trial.

    Senders give "tones": uint16 (nodes, ..., words, chips). An index of ``tones`` or more is silence.
    They may add "on", Boolean (nodes, words), to be silent in some words.
    Tones that one node sends in the same cell are added at its antenna, the same for every listener.
    Jammers give "rows" (nodes, words, tones) or "columns" (nodes, words, chips).

    Attributes:
        tones: How many tones a chip has.
        model: With ``clean``, listeners get "lit", packed as by ``pack_cells``: a cell is lit if anyone
            sends in it. Otherwise they get "energy", float32 (listeners, words, chips, tones): the
            squared size of the sum of the cell's tones and of noise with variance 1. In every chip each
            link has a new random phase (``awgn``) or a new complex Gaussian gain (``rayleigh``).
        snr: The mean energy of one tone over N0, as a ratio. A clean channel has none.
        disturbances: The jammers' power, and the chances of fades and flips.
    """

    tones: int
    model: ToneModel = "clean"
    snr: float | None = None
    disturbances: Disturbances = field(default_factory=Disturbances)

    accepts: ClassVar[tuple[str, ...]] = ("tones", *JAMMED_LINES)

    @property
    def is_gaussian_adder(self) -> bool:
        """Whether a listener's cells are the sum of the tones, at equal gains, and of white noise."""
        return self.model == "awgn" and not self.disturbances.p_fade

    def propagate(self, air: Air) -> Signals:
        sent = {name: _tones_sent(signals) for name, signals in air.sent.items() if "tones" in signals}
        words, chips = next(iter(sent.values())).shape[-2:]
        shape = (words, chips, self.tones)
        faded = self.disturbances.fades(air, (words, 1, self.tones))
        if self.model == "clean":
            return {"lit": self._lit_cells(air, sent, shape, faded)}
        variance = None
        if (lines := _jammed_lines(air, shape)) is not None:
            rows, columns = lines
            variance = self.disturbances.noise_variance((rows + columns).astype(np.float32))
        if self.model == "rayleigh":
            return {"energy": self._faded_energies(air, sent, shape, faded, variance)}
        return {"energy": self._summed_energies(air, sent, shape, faded, variance)}

    def _lit_cells(self, air: Air, sent: Mapping[str, Array], shape: Grid, faded: Array | None) -> Array:
        words, chips, _ = shape
        lit = np.zeros((words, chips, -(-self.tones // 64)), np.uint64)
        for tones in sent.values():
            _light(lit, _one_by_one(tones), self.tones)
        hit = None
        if (lines := _jammed_lines(air, shape)) is not None:
            rows, columns = lines
            whole_chip = pack_cells(np.ones(self.tones, np.bool_))
            hit = pack_cells(rows) | np.where(columns, whole_chip, np.uint64(0))
        flipped = self.disturbances.flips(air, shape)
        read = read_cells(
            lit,
            faded=None if faded is None else pack_cells(faded),
            flipped=None if flipped is None else pack_cells(flipped),
            hit=hit,
        )
        return np.broadcast_to(read, (len(air.ids), *lit.shape))

    def _faded_energies(
        self, air: Air, sent: Mapping[str, Array], shape: Grid, faded: Array | None, variance: Array | None
    ) -> Array:
        """Independent complex Gaussians add up to one whose variance is the sum of theirs: draw that one."""
        power = np.zeros(shape, np.float32)
        for name, tones in sent.items():
            if _is_lone_tones(tones):
                _add_powers(power, _one_by_one(tones), self._amplitudes(air, name, tones))
            else:
                for radiated in self._radiated(air, name, tones):
                    power += _energy(radiated)
        noise_power = 1 if variance is None else variance
        energy = air.noise.exponential("energy", shape)
        for listener, gain in enumerate(_listener_gains(air, words=shape[0])):
            arriving = power if faded is None else power * ~faded[listener]
            energy[listener] *= noise_power + arriving * (gain**2)[:, None, None]
        return energy

    def _summed_energies(
        self, air: Air, sent: Mapping[str, Array], shape: Grid, faded: Array | None, variance: Array | None
    ) -> Array:
        cells = air.noise.complex_normal("noise", shape)
        if variance is not None:
            cells *= np.sqrt(variance)
        noise = cells if faded is None else cells.copy()
        gains = _listener_gains(air, words=shape[0])
        for name, tones in sent.items():
            if _is_lone_tones(tones):
                amplitudes = self._amplitudes(air, name, tones)
                phases = air.noise.child(name).phasors("phase", _one_by_one(tones).shape)
                for heard, phase, gain in zip(cells, phases, gains, strict=True):
                    _add_tones(heard, _one_by_one(tones), amplitudes * gain, phase)
            else:
                for node, radiated in enumerate(self._radiated(air, name, tones)):
                    phases = air.noise.child(name, node).phasors("link phase", shape[:2])
                    for heard, phase, gain in zip(cells, phases, gains, strict=True):
                        heard += radiated * (gain[:, None] * phase)[..., None]
        if faded is not None:
            np.copyto(cells, noise, where=faded)
        return _energy(cells)

    def _radiated(self, air: Air, population: str, tones: Array) -> Iterator[Array]:
        """Each node's cells as they leave its antenna: its tones added, each with a phase of its own."""
        _, several, words, chips = tones.shape
        for node, amplitudes in enumerate(self._amplitudes(air, population, tones)):
            cells = np.zeros((words, chips, self.tones), np.complex64)
            phases = air.random.child("sender", population, node).phasors("phase", tones.shape[1:])
            _add_tones(cells, tones[node], np.tile(amplitudes, (several, 1)), phases)
            yield cells

    def _amplitudes(self, air: Air, population: str, tones: Array) -> Array:
        """float32 (nodes, words): the SNR's amplitude, with each node's near-far gain."""
        assert self.snr is not None
        amplitudes = np.full((len(tones), tones.shape[2]), np.sqrt(self.snr), np.float32)
        if (gains := air.gains(population)) is not None:
            amplitudes *= gains
        return amplitudes


def _tones_sent(signals: Signals) -> Array:
    """uint16 (nodes, several, words, chips), with silence where a node is not "on"."""
    tones = signals["tones"]
    tones = tones.reshape(len(tones), -1, *tones.shape[-2:])
    if "on" in signals:
        tones = np.where(signals["on"][:, None, :, None], tones, SILENCE)
    return frozen(tones, np.uint16)


def _is_lone_tones(tones: Array) -> bool:
    """Whether each node sends one tone at a time, so that its phase and its link's are one draw."""
    return tones.shape[1] == 1


def _one_by_one(tones: Array) -> Array:
    return tones.reshape(-1, *tones.shape[2:])


def _energy(cells: Array) -> Array:
    return np.real(cells) ** 2 + np.imag(cells) ** 2


def _jammed_lines(air: Air, shape: Grid) -> tuple[Array, Array] | None:
    """The jammers on each tone (words, 1, tones) and each chip (words, chips, 1), if there is a jammer."""
    if all("tones" in signals for signals in air.sent.values()):
        return None
    words, chips, tones = shape
    rows = covered(air.sent.values(), "rows", words, tones)
    columns = covered(air.sent.values(), "columns", words, chips)
    return rows[:, None, :], columns[:, :, None]


def _listener_gains(air: Air, words: int) -> Array:
    gains = air.gains(air.listeners)
    return np.ones((len(air.ids), words), np.float32) if gains is None else gains[air.ids]


def pack_cells(lit: Array) -> Array:
    """Booleans (..., tones) as uint64 (..., ceil(tones / 64)), tone t in bit t mod 64 of word t div 64."""
    packed = np.zeros((*lit.shape[:-1], -(-lit.shape[-1] // 64) * 8), np.uint8)
    packed[..., : -(-lit.shape[-1] // 8)] = np.packbits(lit, axis=-1, bitorder="little")
    return packed.view(np.uint64)


def unpack_cells(packed: Array, tones: int) -> Array:
    """The inverse of ``pack_cells``, for a grid of that many ``tones``.

    >>> unpack_cells(pack_cells(np.array([False, True, True])), 3)
    array([False,  True,  True])
    """
    return np.unpackbits(frozen(packed).view(np.uint8), axis=-1, count=tones, bitorder="little").view(bool)


@kernel
def _light(lit: Array, tones: Array, count: int) -> None:
    for first in range(0, tones.shape[1], 16):  # a few words at a time, so that their grids stay in cache
        for sender in range(len(tones)):
            for word in range(first, min(first + 16, tones.shape[1])):
                for chip in range(tones.shape[2]):
                    tone = np.uint64(tones[sender, np.uint64(word), chip])
                    if tone < np.uint64(count):
                        bit = np.uint64(1) << (tone & np.uint64(63))
                        lit[np.uint64(word), chip, tone >> np.uint64(6)] |= bit


@kernel
def _add_powers(power: Array, tones: Array, amplitudes: Array) -> None:
    for word in range(tones.shape[1]):
        for sender in range(len(tones)):
            amplitude = amplitudes[sender, word]
            for chip in range(tones.shape[2]):
                tone = tones[sender, word, chip]
                if tone < power.shape[2]:
                    power[word, chip, tone] += amplitude * amplitude


@kernel
def _add_tones(cells: Array, tones: Array, amplitudes: Array, phases: Array) -> None:
    for word in range(tones.shape[1]):
        for sender in range(len(tones)):
            for chip in range(tones.shape[2]):
                tone = tones[sender, word, chip]
                if tone < cells.shape[2]:
                    cells[word, chip, tone] += amplitudes[sender, word] * phases[sender, word, chip]
