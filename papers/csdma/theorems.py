"""What Li Ping states about his waveforms. These checks count no errors."""

import math
from collections.abc import Iterator

import numpy as np

from ...coding.master_codes import BinaryCode, PolyphaseCode, alltop_sequence, chu_sequence
from ...nodes.claims import Finding, Table
from ...nodes.csdma.settings import BURST_SYMBOLS, CHIP_RATE, PHASES, CodeShiftSettings
from ..verdicts import exactly
from .leakage import same_cell_leakage

ROUNDING = 1e-5  #: of an amplitude in single precision, after a transform
#: The paper's example code.
GENERATOR = 529
SHIFTS = 511
PREFIX_CHIPS = 10
PILOT_SHIFTS = 10  #: of a slot, before its data

_STILL = {"doppler_hz": 0}
_ONE_PATH = {"fading": "none", "paths": 1}
CHANNELS = {
    "five still taps": _STILL,
    "five still taps, 6 chips late": {**_STILL, "delay_chips": 6},
    "60 km/h": {},
    "120 km/h": {"doppler_hz": 111.18},
    "one path, 1 chip past the prefix": {**_ONE_PATH, "delay_chips": 11},
    "one path, 5 chips past the prefix": {**_ONE_PATH, "delay_chips": 15},
    "one path, 10 chips past the prefix": {**_ONE_PATH, "delay_chips": 20},
}


def findings() -> Iterator[Finding | Table]:
    code = BinaryCode(GENERATOR, PREFIX_CHIPS)
    settings = CodeShiftSettings()
    yield cyclic_delays(code)
    yield fast_correlation(code)
    yield frame(settings)
    yield processing_gain(code, settings)
    yield from orthogonality()


def cyclic_delays(binary: BinaryCode) -> Finding:
    chu = PolyphaseCode(chu_sequence(SHIFTS), PREFIX_CHIPS)
    alltop = PolyphaseCode(alltop_sequence(SHIFTS), PREFIX_CHIPS)
    worst = 0.0
    for code in (binary, chu, alltop):
        for delay in range(PREFIX_CHIPS + 1):
            outputs = code.correlate(np.roll(code.signatures(), delay, axis=1))
            worst = max(worst, abs(outputs - np.roll(np.eye(SHIFTS), delay, axis=1)).max())
    return Finding(
        "A delay within the prefix moves each shift onto one other (equation 3)",
        "exactly",
        f"off by at most {worst:.0e}, for the binary, Chu and Alltop codes",
        exactly(worst < ROUNDING),
    )


def fast_correlation(code: BinaryCode) -> Finding:
    references = code.references()
    worst = abs(code.correlate(np.eye(references.shape[1])) - references.T).max()
    return Finding(
        "The Hadamard transform equals the bank of correlators",
        "exactly",
        f"off by at most {worst:.0e}",
        exactly(worst < ROUNDING),
    )


def frame(settings: CodeShiftSettings) -> Finding:
    chips = settings.frame.frame_chips
    bit_rate = CHIP_RATE / chips * BURST_SYMBOLS
    users = PHASES * settings.frame.slots
    return Finding(
        "The frame, the ungated rate and a full cell",
        "532 chips, 30 kbit/s, 51 users",
        f"{chips} chips, {bit_rate / 1000:g} kbit/s, {users} users",
        exactly((chips, bit_rate, users) == (532, 30_000, 51)),
    )


def processing_gain(code: BinaryCode, settings: CodeShiftSettings) -> Finding:
    slot_starts = settings.frame.slot_shifts * np.arange(settings.frame.slots)
    data_shifts = slot_starts[:, None] + PILOT_SHIFTS + np.arange(BURST_SYMBOLS)
    leaks = []  # for each other code, from each of its slots into each of ours
    for generator in settings.generators(7)[1:]:
        bursts = BinaryCode(generator, PREFIX_CHIPS).signatures()[data_shifts]
        outputs = code.correlate(bursts)[..., data_shifts]
        leaks.append((abs(outputs) ** 2).sum(axis=(1, 3)) / BURST_SYMBOLS)
    mean_db = -10 * math.log10(np.mean(leaks))
    worst_db = -10 * math.log10(np.max(leaks))
    expected_db = 10 * math.log10(SHIFTS / BURST_SYMBOLS)
    return Finding(
        "Another cell's burst is weakened by N/m (to 0.1 dB)",
        f"{expected_db:.2f} dB",
        f"{mean_db:.2f} dB on average over six other codes; {worst_db:.1f} dB for the worst pair of slots",
        exactly(abs(mean_db - expected_db) < 0.1),
    )


def orthogonality() -> Iterator[Finding | Table]:
    leaks = {name: same_cell_leakage(channel) for name, channel in CHANNELS.items()}
    still = leaks["five still taps"]
    late = leaks["five still taps, 6 chips late"]
    yield Finding(
        "Multipath with still taps causes no same-cell interference",
        "none",
        f"{_describe(still)} with still taps; {_describe(leaks['60 km/h'])} at 60 km/h",
        exactly(still < ROUNDING**2),
    )
    yield Finding(
        "A timing error that fits in the prefix does no harm",
        "none",
        f"{_describe(late)}, 6 chips late",
        exactly(late < ROUNDING**2),
    )
    rows = [[name, _describe(leak)] for name, leak in leaks.items()]
    yield Table("A user's energy outside its slot", ["channel", "leakage"], rows)


def _describe(leak: float) -> str:
    return "rounding only" if leak < ROUNDING**2 else f"{10 * math.log10(leak):.1f} dB"
