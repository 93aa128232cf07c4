"""The tables of the CsDMA scenarios and of their DS-CDMA baseline."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...channel.fading import Fading, Paths
from ...channel.profiles import Profile
from ...coding.fields import is_primitive, primitive_polynomials
from ...numerics.arrays import from_decibels
from ..air_settings import AirChannel, AirSettings
from ..settings import Count, Real, Whole

CHIP_RATE = 997_500.0
BURST_SYMBOLS = 16
PHASES = 3  #: a user sends in every third frame
PERIOD_CHIPS = 1596  #: from one burst to the next in the paper, and always in the baseline
PAPER_TAPS = 5
MAX_TAPS = 8  #: the equaliser has 4^(taps - 1) states
MAX_FINGERS = 32
MAX_TIMING_CHIPS = 100
#: A receiver looks this far for a user's pilot. Farther on it would find the data, or the next slot.
MAX_SEARCH_CHIPS = 8


class CdmaChannel(AirChannel):
    """Multipath between each sender and each receiving antenna."""

    paths: Annotated[Count, Field(le=32)] = PAPER_TAPS
    """Number of paths, unless there is a profile. Their mean powers add up to 1."""
    path_spacing_chips: Annotated[Real, Field(gt=0, le=8)] = 1.0
    """Delay from one path to the next. It may be fractional."""
    delay_spread_us: Annotated[Real, Field(ge=0.001)] = 3.0
    """Path power falls as exp(-delay / this). A chip lasts 1.0025 microseconds."""
    delay_chips: Annotated[Real, Field(ge=-100, le=100)] = 0.0
    """Delay of the first path from the receiver's frame. Receivers are told its whole part."""
    fading: Literal["clarke", "per-burst", "rayleigh", "rician", "none"] = "clarke"
    """Rayleigh with Clarke's spectrum, or drawn anew for each burst; rayleigh or rician, held for a block;
    or none."""
    doppler_hz: Annotated[Real, Field(ge=0, le=1000)] = 55.59
    """Largest Doppler shift of clarke fading. The default is 60 km/h at 1 GHz."""

    def chip_paths(self) -> Paths:
        """The paths of a user who is on time, with their delays in chips."""
        profile = super().echoes()
        if profile is None:
            decay = self.delay_spread_us * 1e-6 * CHIP_RATE
            return Paths.exponential(self.paths, decay, self.path_spacing_chips, self.delay_chips)
        delays = tuple(round(self.delay_chips + delay * CHIP_RATE, 9) for delay in profile.delays)
        return Paths(delays, profile.powers)

    def echoes(self) -> Profile:
        """The paths for the air. A silent one at each end of the search widens what ``perfect`` reveals."""
        paths = self.chip_paths()
        delays = list(paths.delays)
        powers = list(paths.powers)
        if self.search_chips:
            delays += [min(delays) - self.search_chips, max(delays) + self.search_chips]
            powers += [0.0, 0.0]
        return Profile(tuple(delay / CHIP_RATE for delay in delays), tuple(powers))

    def process(self) -> Fading:
        """How each path's gain moves."""
        if self.fading == "rician":
            return Fading("rician", k_factor=from_decibels(self.k_factor_db))
        return Fading(self.fading, self.doppler_hz / CHIP_RATE if self.fading == "clarke" else 0.0)

    @property
    def timing_range_chips(self) -> tuple[float, float]:
        """The least and the greatest of the users' timing offsets."""
        offsets = self.timing_offset_us or 0.0
        if not isinstance(offsets, tuple):
            offsets = (-offsets, offsets)
        return min(offsets) * 1e-6 * CHIP_RATE, max(offsets) * 1e-6 * CHIP_RATE

    @property
    def search_chips(self) -> int:
        """How far to either side of its place a receiver looks for a user. It is told no user's offset."""
        return min(math.ceil(max(map(abs, self.timing_range_chips))), MAX_SEARCH_CHIPS)


class UplinkChannel(CdmaChannel):
    """Multipath, and delays that the base station knows."""

    max_lateness_chips: Annotated[Whole, Field(ge=0, le=100)] = 0
    """Each user is late by a uniform 0 to this many chips, drawn for each block. Its receiver knows."""


class CdmaSettings(AirSettings):
    """What CsDMA and its baseline have in common."""

    antennas: Annotated[Count, Field(le=8)] = 2
    """Receiving antennas, with independent fading and noise."""
    pilot_ratio: Annotated[Real, Field(ge=0.01, le=10_000)] = 10.0
    """A: the energy of a burst's pilot over that of one of its 16 data symbols."""
    interleaver_depth: Annotated[Count, Field(le=100)] = 12
    """D: bursts in a block, which then holds 16 D - 8 information bits."""
    coded: bool = True
    """Use the rate-1/2 convolutional code. Without it a block holds 32 D bits."""
    estimator: Literal["ls", "pilots", "mmse", "wiener", "perfect"] = "ls"
    """Taps from the burst's pilot (ls, or pilots), the same shrunk (mmse), from all pilots of a block
    (wiener), or the true ones (perfect)."""
    receiver_taps: Count | None = None
    """Taps of the equaliser, or fingers of the RAKE. By default, as many as the channel has, up to 5."""
    voice_activity: Annotated[Real, Field(ge=1e-3, le=1)] = 1.0
    """The chance that a user talks during a block, as the key activity. A silent user sends no pilot."""

    @property
    def bits_per_symbol(self) -> int:
        """Information bits in a QPSK symbol, with the code's tail left out."""
        return 1 if self.coded else 2


@dataclass(frozen=True)
class FrameFormat:
    """The sizes of a CsDMA frame and of its slots. ``CodeShiftSettings`` explains each field.

    >>> frame = CodeShiftSettings().frame
    >>> frame.frame_chips, frame.slots, frame.slot_shifts
    (532, 17, 30)
    """

    master_code: str
    code_length: int
    prefix_chips: int
    pilot_gap_shifts: int
    guard_shifts: int

    @property
    def slot_shifts(self) -> int:
        """Shifts in one slot: the pilot, the gap, the data and the guard."""
        return 1 + self.pilot_gap_shifts + BURST_SYMBOLS + self.guard_shifts

    @property
    def slots(self) -> int:
        """Slots in one frame."""
        return self.code_length // self.slot_shifts

    @property
    def window_chips(self) -> int:
        """The chips that the receiver correlates. The m-sequence has an extra one."""
        return self.code_length + 1 if self.master_code == "m-sequence" else self.code_length

    @property
    def frame_chips(self) -> int:
        """The chips that are sent. The m-sequence's extra chip has a prefix of its own."""
        prefixes = 2 if self.master_code == "m-sequence" else 1
        return self.window_chips + prefixes * self.prefix_chips


class CodeShiftSettings(CdmaSettings):
    """The master code, the slots and the receiver."""

    master_code: Literal["m-sequence", "chu", "alltop"] = "m-sequence"
    """The paper's binary code with its extra chip, or a polyphase code (Alltop's is the quadratic one)."""
    code_length: Annotated[Whole, Field(ge=17, le=4095)] = 511
    """N: chips, and so shifts, of the master code. An m-sequence has 2^m - 1."""
    generator: Annotated[Count, Field(le=2**16)] | None = None
    """The first cell's primitive polynomial (529 or 0o1021: x^9 + x^4 + 1) or root; by default the least."""
    prefix_chips: Annotated[Whole, Field(ge=0, le=256)] = 10
    """Length of the cyclic prefix. The binary code has two."""
    pilot_gap_shifts: Annotated[Whole, Field(ge=0)] = 9
    """Empty shifts between a slot's pilot and its data."""
    guard_shifts: Annotated[Whole, Field(ge=0)] = 4
    """Empty shifts between a slot's data and the next slot's pilot."""
    turbo_passes: Annotated[Whole, Field(ge=0, le=16)] = 0
    """Times that the decoder's beliefs go back to the channel estimate and the equaliser. The paper has 0."""
    slot_assignment: Literal["fixed", "talk-spurt"] = "fixed"
    """A slot for every user, as in the paper, or only for those who talk. A block with no slot is lost."""

    @property
    def frame(self) -> FrameFormat:
        """The sizes that follow from these keys."""
        return FrameFormat(
            self.master_code, self.code_length, self.prefix_chips, self.pilot_gap_shifts, self.guard_shifts
        )

    def generators(self, most: int) -> list[int]:
        """Up to ``most`` different polynomials or roots, starting with ``generator``."""
        length = self.code_length
        if self.master_code == "m-sequence":
            others = primitive_polynomials(length.bit_length(), most=most)
        else:
            others = [root for root in range(1, length) if math.gcd(root, length) == 1]
        return list(dict.fromkeys([self.generator or others[0], *others]))[:most]

    @property
    def octal_generator(self) -> int | None:
        """The polynomial that ``generator`` would be, were its digits octal, if that would fit too."""
        digits = str(self.generator)
        if self.master_code != "m-sequence" or not set(digits) <= set("01234567"):
            return None
        return int(digits, 8) if self._makes_m_sequence(int(digits, 8)) else None

    def _makes_m_sequence(self, polynomial: int) -> bool:
        return polynomial.bit_length() == self.code_length.bit_length() + 1 and is_primitive(polynomial)

    @model_validator(mode="after")
    def _is_cyclically_orthogonal(self) -> Self:
        length = self.code_length
        given = self.generator
        fault = None
        if self.master_code == "m-sequence":
            if length & (length + 1):
                fault = f"scheme.code_length must be 2^m - 1 for an m-sequence, but it is {length}"
            elif given and not self._makes_m_sequence(given):
                rule = f"a primitive polynomial of degree {length.bit_length()}"
                if self.octal_generator:
                    rule += f" (for the octal {given} of the tables, write 0o{given})"
                fault = f"scheme.generator must be {rule}, but it is {given}"
        elif self.master_code == "alltop" and length % 2 == 0:
            fault = f"scheme.code_length must be odd for Alltop's code, but it is {length}"
        elif given and (given >= length or math.gcd(given, length) != 1):
            fault = f"scheme.generator must be a root below {length} with no factor of it, but it is {given}"
        if fault:
            raise ValueError(f"{fault}: the code must be cyclically orthogonal")
        return self

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if not self.frame.slots:
            raise ValueError(
                f"scheme.code_length must be at least the {self.frame.slot_shifts} shifts of one slot "
                "(a pilot, scheme.pilot_gap_shifts, 16 symbols and scheme.guard_shifts), "
                f"but it is {self.code_length}"
            )
        if self.prefix_chips > self.code_length:
            raise ValueError(
                f"scheme.prefix_chips must be at most {self.code_length}, but it is {self.prefix_chips}"
            )
        if (self.receiver_taps or 0) > MAX_TAPS:
            raise ValueError(
                f"scheme.receiver_taps must be at most {MAX_TAPS}, an equaliser of {4 ** (MAX_TAPS - 1)} "
                f"states, but it is {self.receiver_taps}"
            )
        if self.turbo_passes and not self.coded:
            raise ValueError(
                f"scheme.turbo_passes must be 0 without scheme.coded, but it is {self.turbo_passes}"
            )
        return self


class DownlinkSettings(CodeShiftSettings):
    """The master code, the slots, the receiver, and the powers of the slots."""

    antennas: Annotated[Count, Field(le=8)] = 1
    """Receiving antennas, with independent fading and noise."""
    measured_users: Count | None = None
    """Only this many listen and count in rates and goodput; 3 is one in each gated frame. By default, all."""
    other_slots_db: Annotated[Real, Field(ge=-60, le=60)] = 0.0
    """Near-far: how much stronger the slots of the users who are not measured are."""
    pilot_signs: Literal["alternate", "same"] = "alternate"
    """Pilots of the same sign add up on the binary code's extra chip."""
