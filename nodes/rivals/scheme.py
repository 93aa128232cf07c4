"""The four rivals as schemes: J users send K bits each to one base station in N real symbols."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from ...channel.waveforms import Symbols
from ...coding.convolutional import ConvolutionalCode
from ...coding.recurrences import common_factor
from ...numerics.arrays import from_decibels
from ...numerics.streams import Stream
from ..air import SymbolScheme
from ..counts import Counts
from ..framing import uses_ofdm
from ..network import Network, Traffic
from ..scheme import Limit
from ..settings import Decibels, without_effect
from . import defaults
from .settings import ConvolutionalSettings, FrameSettings, PolarSettings, SpreadingSettings
from .theory import idma_repetition_ber
from .uncoded import Uncoded

# What needs numba is imported only to build a network, so that reading a scenario stays quick.
if TYPE_CHECKING:
    from ...coding.polar import PolarCode
    from ...coding.short_code import ShortCode
    from .detection import Detector
    from .user import User

#: Users times symbols, for the schemes in which everyone spreads over the whole frame.
MAX_CHIPS = 2**24
_VECTOR_FRAMES = 16  # the detectors work on this many frames at once
_BATCH_BITS = 51_200
_BATCH_CHIPS = 2**23
_MOST_FILTER_CHIPS = 1024  # the MMSE filter's work grows with the cube of this


class Rival(SymbolScheme):
    """What the rivals share. Chips have amplitude 1, and the noise is set from the energy really sent."""

    snr_key: ClassVar[str | None] = "ebn0_db"

    ebn0_db: Decibels = 5.0
    """The mean energy that a user sends in a frame, over K and over N0."""
    scheme: FrameSettings = FrameSettings()

    @property
    def energy(self) -> float:
        """The mean over users of the energy in one frame."""
        raise NotImplementedError

    @property
    def coded_bits(self) -> int:
        """The length n of a user's code, before any spreading."""
        raise NotImplementedError

    @property
    def noise_variance(self) -> float:
        """N0/2, when a chip has amplitude 1."""
        return self.energy / self.scheme.bits / (2 * from_decibels(self.ebn0_db))

    @property
    def detector_bytes(self) -> int:
        """Roughly what the detector holds for one frame."""
        return 64 * self.scheme.length

    @property
    def sample_gain_bytes(self) -> int:
        """What it holds besides for each real symbol and antenna, where every sample has gains of its own."""
        return 0

    def _faded_detector_bytes(self) -> int:
        antennas = self.scheme.antennas
        each = 64 + 8 * antennas  # the samples, and a covariance over the antennas
        if self.channel.fading_kind == "clarke" or uses_ofdm(self):
            each += self.sample_gain_bytes
        return self.detector_bytes + each * antennas * self.scheme.length

    def user_and_detector(self) -> tuple["User", "Detector"]:
        """The users' transmitter, and the base station's detector."""
        raise NotImplementedError

    def network(self) -> Network:
        from .base_station import BaseStation

        length = self.scheme.length
        bits = self.scheme.bits
        radio = self.radio(Symbols(length, self.symbol_rate, self.energy, bits=bits), 2 * self.noise_variance)
        frames = min(_BATCH_BITS // (self.users * bits), _BATCH_CHIPS // (self.users * length))
        frames = _VECTOR_FRAMES * max(frames // _VECTOR_FRAMES, 1)
        signal_bytes = (self.users + 8) * length
        user, detector = self.user_and_detector()
        if radio.plain:
            frames = radio.trials(frames, signal_bytes)
            if frames > _VECTOR_FRAMES:  # one vector is as small as a detector's own arrays get
                frames = radio.trials(frames, signal_bytes + self.detector_bytes)
            base_station = BaseStation(detector, noise_variance=self.noise_variance)
        else:
            frames = radio.trials(frames, signal_bytes + self._faded_detector_bytes())
            base_station = BaseStation(detector, front_end=radio.front_end)
        return radio.uplink(Traffic(self.users, frames, bits), user, base_station)

    def snr(self) -> Mapping[str, float]:
        esn0_db = self.ebn0_db + 10 * math.log10(self.scheme.bits / self.scheme.length)
        return {"ebn0_db": self.ebn0_db, "esn0_db": esn0_db}

    def figures(self, counts: Counts) -> Mapping[str, float]:
        figures = {
            **super().figures(counts),
            "code_n": self.coded_bits,
            "code_k": self.scheme.bits,
            "energy_per_bit": self.energy / self.scheme.bits,
        }
        if "iterations" in counts.counters:
            figures["mean_iterations"] = counts.counters["iterations"] / (
                counts.blocks.trials * self.stations
            )
        return figures

    def _require_length(self, symbols: int, purpose: str) -> None:
        if self.scheme.length < symbols:
            raise ValueError(
                f"scheme.length must be at least {symbols} {purpose}, but it is {self.scheme.length}"
            )

    def _passes(self, iterations: int) -> int:
        """A lone user has nobody to cancel."""
        return iterations if self.users > 1 else 1


class _ConvolutionalRival(Rival):
    """A rival with a tail-biting convolutional code."""

    scheme: ConvolutionalSettings = ConvolutionalSettings()

    @property
    def _default_generators(self) -> tuple[int, ...]:
        raise NotImplementedError

    @property
    def _generators(self) -> tuple[int, ...]:
        if self.scheme.generators is None:
            return self._default_generators
        return tuple(int(digits, 8) for digits in self.scheme.generators)

    def _tail_biting_code(self) -> ConvolutionalCode:
        bits = self.scheme.bits
        code = ConvolutionalCode(self._generators, tail_biting=True)
        if bits < code.memory:
            raise ValueError(
                f"scheme.bits must be at least the code's memory, {code.memory}, but it is {bits}"
            )
        if reduce(common_factor, code.generators, 1 << bits | 1) != 1:
            raise ValueError(
                f"scheme.generators must have no common factor with x^{bits} + 1, or two messages share "
                f"a tail-biting codeword, but they are {', '.join(self.scheme.generators or ())}"
            )
        return code

    def warnings(self) -> Sequence[str]:
        return [*super().warnings(), *self.scheme.generator_warnings()]

    def resolved(self) -> Mapping[str, Any]:
        return {**super().resolved(), "scheme.generators": [f"{number:o}" for number in self._generators]}


class NomaCc(_ConvolutionalRival):
    """NOMA with a convolutional code: each triple of users has a part of the frame, and two chips a bit."""

    name: ClassVar[str] = "noma-cc"

    @property
    def _default_generators(self) -> tuple[int, ...]:
        triples = math.ceil(self.users / 3)
        return defaults.generators(self.scheme.bits, self.scheme.length // (2 * self.scheme.bits * triples))

    @property
    def code(self) -> ConvolutionalCode:
        """Each user's code."""
        if max(self._generators) == 1:
            raise ValueError(
                "scheme.generators must not all be 1: of the rivals, only idma runs with no code"
            )
        return self._tail_biting_code()

    @property
    def coded_bits(self) -> int:
        return self.code.length(self.scheme.bits)

    @property
    def energy(self) -> float:
        """Every third user's signature has one chip that is 0."""
        return self.coded_bits * (2 - self.users // 3 / self.users)

    @model_validator(mode="after")
    def _holds_a_triple(self) -> Self:
        self._require_length(2 * self.coded_bits, "for two chips on each coded bit")
        return self

    def user_limit(self) -> Limit:
        outputs = len(self.scheme.generators) if self.scheme.generators else 2
        return Limit(3 * (self.scheme.length // (2 * outputs * self.scheme.bits)), "places in triples")

    def user_and_detector(self) -> tuple["User", "Detector"]:
        from .noma import NomaDetector, triples
        from .user import User

        design = Stream.from_seed(self.scheme.code_seed).child(self.name)
        chip_map = triples(design, self.users, self.coded_bits, self.scheme.length)
        detector = NomaDetector(self.code, chip_map.carried[:, ::2], self._passes(self.scheme.iterations))
        return User(self.code, chip_map), detector


class Idma(_ConvolutionalRival):
    """Interleave-division multiple access: a convolutional code, repetition and an interleaver per user."""

    name: ClassVar[str] = "idma"

    @property
    def _default_generators(self) -> tuple[int, ...]:
        return defaults.idma_generators(self.scheme.length, self.scheme.bits, self.users)

    @property
    def code(self) -> ConvolutionalCode | Uncoded:
        """Each user's code, before the repetition. Generators that are all 1 would only repeat too."""
        return Uncoded() if max(self._generators) == 1 else self._tail_biting_code()

    @property
    def coded_bits(self) -> int:
        return self.code.length(self.scheme.bits)

    @property
    def energy(self) -> float:
        return self.scheme.length

    @property
    def detector_bytes(self) -> int:
        return self.users * (4 * self.scheme.length + 16 * self.coded_bits)

    @property
    def sample_gain_bytes(self) -> int:
        return 32 * self.users

    @model_validator(mode="after")
    def _holds_a_codeword(self) -> Self:
        self._require_length(self.coded_bits, "to hold a codeword")
        return self

    def user_limit(self) -> Limit:
        return _spread_limit(self.scheme)

    def theory(self) -> Mapping[str, float]:
        repetitions, left_over = divmod(self.scheme.length, self.scheme.bits)
        if (
            not isinstance(self.code, Uncoded)
            or left_over
            or self.channel.gain_error_db
            or not self.plain_air
        ):
            return {}
        ber = idma_repetition_ber(self.users, repetitions, from_decibels(self.ebn0_db))
        return {"SNR evolution: long frames, many passes": ber}

    def user_and_detector(self) -> tuple["User", "Detector"]:
        from .idma import IdmaDetector, interleaved
        from .user import User

        design = Stream.from_seed(self.scheme.code_seed).child(self.name)
        chip_map = interleaved(design, self.users, self.coded_bits, self.scheme.length)
        detector = IdmaDetector(self.code, chip_map, self.scheme.bits, self._passes(self.scheme.iterations))
        return User(self.code, chip_map), detector


def _spread_limit(settings: FrameSettings) -> Limit:
    return Limit(min(MAX_CHIPS // settings.length, 4096), "users that the receiver's memory holds")


class _PolarRival(Rival):
    """A rival with a CRC-aided polar code."""

    scheme: PolarSettings = PolarSettings()

    @property
    def _least_coded_bits(self) -> int:
        """A default CRC gives way to a short code; one that was asked for does not."""
        return self.scheme.bits + (self.scheme.crc_bits or 0)

    @property
    def _crc_bits(self) -> int:
        if self.scheme.crc_bits is None:
            return defaults.crc_bits(self.coded_bits, self.scheme.bits)
        return self.scheme.crc_bits

    @property
    def _tries_every_codeword(self) -> bool:
        """With so few codewords, a list of them all is both better and faster."""
        return self.scheme.bits <= defaults.LONGEST_SHORT_MESSAGE

    def _polar_code(self) -> "PolarCode | ShortCode":
        from ...coding.polar import PolarCode
        from ...coding.short_code import ShortCode

        code = PolarCode(
            self.coded_bits,
            self.scheme.bits,
            crc_bits=self._crc_bits,
            list_size=self.scheme.list_size,
            adaptive=self.scheme.list_decoder == "adaptive",
        )
        return ShortCode(code.encode(np.eye(code.k))) if self._tries_every_codeword else code

    def warnings(self) -> Sequence[str]:
        idle = ["scheme.list_size", "scheme.list_decoder"] if self._tries_every_codeword else []
        why = "on so short a message, which is decoded by trying every codeword"
        return [*super().warnings(), *without_effect(self, idle, why)]


class PolarSpreading(_PolarRival):
    """CRC-aided polar codes on random signatures, with MMSE detection and soft cancellation."""

    name: ClassVar[str] = "polar-spreading"

    scheme: SpreadingSettings = SpreadingSettings()

    @property
    def chips(self) -> int:
        """Chips in a signature."""
        settings = self.scheme
        most = max(settings.length // self._least_coded_bits, 1)
        return settings.spreading or min(defaults.spreading(settings.length, settings.bits, self.users), most)

    @property
    def coded_bits(self) -> int:
        """Off white noise it is even, so that the filter sees whole complex symbols."""
        symbols = self.scheme.length // self.chips
        return symbols if self.plain_air else symbols - symbols % 2

    @property
    def energy(self) -> float:
        return self.coded_bits * self.chips

    @property
    def detector_bytes(self) -> int:
        return 40 * self.users * self.coded_bits

    @property
    def sample_gain_bytes(self) -> int:
        return self.users * (32 + 24 // self.chips)

    @model_validator(mode="after")
    def _holds_a_codeword(self) -> Self:
        least = self._least_coded_bits
        if not self.plain_air:
            least += least % 2
            if self.chips * self.scheme.antennas > _MOST_FILTER_CHIPS:
                raise ValueError(
                    f"scheme.spreading times scheme.antennas must be at most {_MOST_FILTER_CHIPS}, "
                    f"but they are {self.chips} and {self.scheme.antennas}"
                )
        purpose = f"for {least} bits, CRC included, at a scheme.spreading of {self.chips}"
        self._require_length(least * self.chips, purpose)
        return self

    def user_limit(self) -> Limit:
        return _spread_limit(self.scheme)

    def resolved(self) -> Mapping[str, Any]:
        return {**super().resolved(), "scheme.spreading": self.chips, "scheme.crc_bits": self._crc_bits}

    def user_and_detector(self) -> tuple["User", "Detector"]:
        from .polar_spreading import PolarSpreadingDetector, RandomSpreading
        from .user import User

        code = self._polar_code()
        design = Stream.from_seed(self.scheme.code_seed).child(self.name)
        spreading = RandomSpreading.drawn(design, self.users, self.chips, code.n)
        detector = PolarSpreadingDetector(code, spreading, self._passes(self.scheme.iterations))
        return User(code, spreading.chip_map(self.scheme.length, paired=not self.plain_air)), detector


class Tdma(_PolarRival):
    """Plain TDMA: each user has N // J symbols to itself, and a code of that length."""

    name: ClassVar[str] = "tdma"

    @property
    def coded_bits(self) -> int:
        return max(self.scheme.length // self.users, 1)

    @property
    def energy(self) -> float:
        return self.coded_bits

    @property
    def _is_polar(self) -> bool:
        return not self._tries_every_codeword or self.scheme.crc_bits is not None

    @model_validator(mode="after")
    def _holds_a_codeword(self) -> Self:
        self._require_length(self._least_coded_bits, "for scheme.bits and any CRC")
        return self

    def user_limit(self) -> Limit:
        return Limit(self.scheme.length // self._least_coded_bits, "time slots")

    def resolved(self) -> Mapping[str, Any]:
        crc = {"scheme.crc_bits": self._crc_bits} if self._is_polar else {}
        return {**super().resolved(), **crc}

    def user_and_detector(self) -> tuple["User", "Detector"]:
        from ...coding.short_code import ShortCode
        from .tdma import TdmaDetector, time_slots
        from .user import User

        code = self._polar_code() if self._is_polar else ShortCode.searched(self.coded_bits, self.scheme.bits)
        return User(code, time_slots(self.users, code.n, self.scheme.length)), TdmaDetector(code, self.users)
