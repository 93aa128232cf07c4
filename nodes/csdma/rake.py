"""The baseline's waveform: random QPSK chips with a continuous pilot, and the RAKE's correlators.

A burst is the 1596 chips that CsDMA's three frames take. Symbol n of its 16 starts at chip floor(99.75 n).
Each chip has one random byte: bits 0 and 1 are the signs of the data's chip, bits 2 and 3 the pilot's.
"""

import numpy as np

from ...numerics.arrays import Array, frozen
from ...numerics.jit import kernel, lean
from ...numerics.streams import Stream
from ...numerics.vector import Vec, convert, load, load_like, multiply_add, reinterpret, splat, store, where
from ...numerics.vector_across import lane_sum
from .settings import BURST_SYMBOLS, PERIOD_CHIPS
from .system import SystemParameters

_LANES = 16
_SYMBOL_SPAN = 7 * _LANES  # whole vectors that cover a symbol's 99 or 100 chips
_DATA_CHIP = (2 * PERIOD_CHIPS / BURST_SYMBOLS) ** -0.5  # gives a symbol the energy 1 on average
_PILOT_CHIP = (2 * PERIOD_CHIPS) ** -0.5


def chip_bytes(system: SystemParameters, shared: Stream, flows: Array, trials: Array) -> Array:
    """The random chips of some blocks, each given by its flow and its trial.

    The result is uint8 (blocks, 1596 for each burst and a vector to spare).
    """
    words = (system.blocks.depth * PERIOD_CHIPS + _LANES) // 4
    return frozen(shared.each(flows * system.trials + trials).words("chips", words).view(np.uint8))


def spread(chips: Array, rows: Array, symbols: Array, pilot_ratio: float, codes: Array) -> None:
    """Write the bursts of some blocks into the ``rows`` (blocks,) of ``chips``.

    ``chips`` is float32 (any, bursts, 2, 1596), with real parts before imaginary. ``symbols`` is complex64
    (blocks, bursts, 16), ``codes`` comes from ``chip_bytes``, and a burst's pilot has the energy of
    ``pilot_ratio`` symbols.
    """
    pilot = _PILOT_CHIP * pilot_ratio**0.5
    _spread(chips, frozen(rows), frozen(symbols * np.float32(_DATA_CHIP)), pilot, codes)


def despread(
    system: SystemParameters, shared: Stream, cell: int, chips: Array, users: Array, trials: Array
) -> tuple[Array, Array]:
    """Correlate some blocks of ``cell``, each given by its user and its trial, on every finger.

    ``chips`` is what the base station heard, float32 (trials, antennas, 2, length). Returns the symbols,
    complex64 (blocks, bursts, antennas, fingers, 16), and the pilot's estimate of each finger's gain.
    """
    depth = system.blocks.depth
    fingers = system.searched_taps
    arrivals = system.lead + system.first_tap - system.search + system.lateness(shared, cell)[users, trials]
    needed = arrivals.max() + fingers + depth * PERIOD_CHIPS + _LANES
    if chips.shape[::2] != (system.trials, 2) or chips.shape[3] < needed:
        raise ValueError(f"the RAKE needs {system.trials} trials of {needed} chips, not shape {chips.shape}")
    found = np.empty((len(users), depth, chips.shape[1], fingers, 1 + BURST_SYMBOLS), np.complex64)
    codes = chip_bytes(system, shared, cell * system.users + users, trials)
    _despread(found, chips, frozen(trials), frozen(arrivals), codes)
    symbols = found[..., 1:] * np.float32(_DATA_CHIP)
    gains = found[..., 0] * np.float32(_PILOT_CHIP / system.pilot_ratio**0.5)
    return symbols, gains


@lean
def _signs(codes: Array, at: int) -> tuple[Vec, Vec, Vec, Vec]:
    """±1 for the real and imaginary parts of 16 data chips and 16 pilot chips."""
    one = splat(np.float32(1))
    bits = convert(load_like(codes, at, one), np.uint32)
    return (
        one ^ reinterpret(bits << 31, np.float32),
        one ^ reinterpret(bits >> 1 << 31, np.float32),
        one ^ reinterpret(bits >> 2 << 31, np.float32),
        one ^ reinterpret(bits >> 3 << 31, np.float32),
    )


@kernel
def _spread(chips: Array, rows: Array, symbols: Array, pilot: float, codes: Array) -> None:
    for block in range(len(rows)):
        for burst in range(chips.shape[1]):
            out = (rows[block] * chips.shape[1] + burst) * 2 * PERIOD_CHIPS
            for n in range(BURST_SYMBOLS):
                x = symbols[block, burst, n]
                end = (n + 1) * PERIOD_CHIPS // BURST_SYMBOLS
                for step in range(n * PERIOD_CHIPS // BURST_SYMBOLS, end, _LANES):
                    chip = min(step, end - _LANES)
                    a, b, c, d = _signs(codes, block * codes.shape[1] + burst * PERIOD_CHIPS + chip)
                    store(chips, out + chip, a * x.real - b * x.imag + c * pilot)
                    store(chips, out + PERIOD_CHIPS + chip, a * x.imag + b * x.real + d * pilot)


@lean
def _correlate(sums: tuple, real: Vec, imag: Vec, signs: Array, at: int) -> tuple[Vec, Vec]:
    """Add chips times the conjugate of the code at ``at``."""
    a = load(signs, at)
    b = load(signs, at + _LANES)
    return sums[0] + multiply_add(real, a, imag * b), sums[1] + multiply_add(imag, a, -(real * b))


@kernel
def _despread(found: Array, chips: Array, trials: Array, arrivals: Array, codes: Array) -> None:
    """``found[..., 0]`` is the pilot's correlation over a burst, and the rest each symbol's."""
    antennas = chips.shape[1]
    length = chips.shape[3]
    signs = np.empty(BURST_SYMBOLS * _SYMBOL_SPAN * 4, np.float32)
    lanes = load(np.arange(_LANES).astype(np.int32), 0)
    zero = splat(np.float32(0))
    for block in range(len(found)):
        for burst in range(found.shape[1]):
            for n in range(BURST_SYMBOLS):
                start = n * PERIOD_CHIPS // BURST_SYMBOLS
                end = (n + 1) * PERIOD_CHIPS // BURST_SYMBOLS
                for step in range(0, _SYMBOL_SPAN, _LANES):
                    four = _signs(codes, block * codes.shape[1] + burst * PERIOD_CHIPS + start + step)
                    for part in range(4):
                        kept = where(lanes < end - start - step, four[part], 0)
                        store(signs, 4 * (n * _SYMBOL_SPAN + step) + part * _LANES, kept)
            for antenna in range(antennas):
                first = (
                    (trials[block] * antennas + antenna) * 2 * length + arrivals[block] + burst * PERIOD_CHIPS
                )
                for finger in range(found.shape[3]):
                    pilot = (zero, zero)
                    for n in range(BURST_SYMBOLS):
                        data = (zero, zero)
                        start = first + finger + n * PERIOD_CHIPS // BURST_SYMBOLS
                        for step in range(0, _SYMBOL_SPAN, _LANES):
                            real = load(chips, start + step)
                            imag = load(chips, start + step + length)
                            at = 4 * (n * _SYMBOL_SPAN + step)
                            data = _correlate(data, real, imag, signs, at)
                            pilot = _correlate(pilot, real, imag, signs, at + 2 * _LANES)
                        found[block, burst, antenna, finger, 1 + n] = complex(
                            lane_sum(data[0]), lane_sum(data[1])
                        )
                    found[block, burst, antenna, finger, 0] = complex(lane_sum(pilot[0]), lane_sum(pilot[1]))
