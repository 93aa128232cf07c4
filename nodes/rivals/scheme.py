"""The four rivals as schemes: J users send K bits each to one base station in N real symbols."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from ...coding.convolutional import ConvolutionalCode
from ...coding.recurrences import common_factor
from ...numerics.arrays import from_decibels
from ...numerics.streams import Stream
from ..counts import Counts
from ..network import Network, Traffic
from ..scheme import Limit, Scheme
from ..settings import Decibels, SymbolRate
from ..uplink import uplink
from . import defaults
from .settings import ConvolutionalSettings, FrameSettings, PolarSettings, SpreadingSettings

if TYPE_CHECKING:
    from ...coding.polar import PolarCode
    from ...coding.short_code import ShortCode
    from .detection import Detector
    from .user import User

#: Users times symbols, for the schemes in which everyone spreads over the whole frame.
MAX_CHIPS = 2**24


class Rival(Scheme):
    """What the rivals share. Chips have amplitude 1, and the noise is set from the energy really sent."""

    snr_key: ClassVar[str | None] = "ebn0_db"

    ebn0_db: Decibels = 5.0
    """The mean energy that a user sends in a frame, over K and over N0."""
    symbol_rate: SymbolRate = 1e6
    """Real symbols a second. It sets only air time and goodput."""
    scheme: FrameSettings = FrameSettings()

    @property
    def energy(self) -> float:
        """The mean over users of the energy in one frame."""
        raise NotImplementedError

    @property
    def noise_variance(self) -> float:
        return self.energy / self.scheme.bits / (2 * from_decibels(self.ebn0_db))

    @property
    def receiver_bytes(self) -> int:
        """Roughly what the receiver holds for one frame."""
        return 64 * self.scheme.length

    def radios(self) -> tuple["User", "Detector"]:
        """The users, and the base station's detector."""
        raise NotImplementedError

    def network(self) -> Network:
        from ...channel.awgn import AwgnMedium
        from .base_station import BaseStation

        length = self.scheme.length
        bits = self.scheme.bits
        # Whole vectors of 16 frames, of about 50,000 bits or 8 million chips in all.
        vectors = min(3200 // (self.users * bits), 2**19 // (self.users * length))
        size = (self.users + 8) * length
        frames = self.trials(16 * max(vectors, 1), size)
        if frames > 16:  # one vector is as small as a receiver's own arrays get
            frames = self.trials(frames, size + self.receiver_bytes)
        user, detector = self.radios()
        base_station = BaseStation(detector, self.noise_variance)
        return uplink(
            Traffic(self.users, frames, bits),
            user,
            base_station,
            AwgnMedium(self.noise_variance),
            air_seconds=frames * length / self.symbol_rate,
            bandwidth_hz=self.symbol_rate / 2,
        )

    def snr(self) -> Mapping[str, float]:
        esn0_db = self.ebn0_db + 10 * math.log10(self.scheme.bits / self.scheme.length)
        return {"ebn0_db": self.ebn0_db, "esn0_db": esn0_db}

    def figures(self, counts: Counts) -> Mapping[str, float]:
        figures = {"energy_per_bit": self.energy / self.scheme.bits}
        if "iterations" in counts.counters:
            figures["mean_iterations"] = counts.counters["iterations"] * self.users / counts.blocks.units
        return figures

    def _needs(self, symbols: int, purpose: str) -> None:
        if self.scheme.length < symbols:
            raise ValueError(
                f"scheme.length must be at least {symbols} {purpose}, but it is {self.scheme.length}"
            )


def _tail_biting(settings: ConvolutionalSettings, default: tuple[int, ...]) -> ConvolutionalCode:
    given = tuple(int(digits, 8) for digits in settings.generators or ())
    code = ConvolutionalCode(given or default, tail_biting=True)
    if settings.bits < code.memory:
        raise ValueError(
            f"scheme.bits must be at least the code's memory, {code.memory}, but it is {settings.bits}"
        )
    if reduce(common_factor, code.generators, 1 << settings.bits | 1) != 1:
        raise ValueError(
            f"scheme.generators must have no common factor with x^{settings.bits} + 1, or two messages share "
            f"a tail-biting codeword, but they are {', '.join(settings.generators or ())}"
        )
    return code


def _generators(code: ConvolutionalCode) -> Mapping[str, Any]:
    return {"scheme.generators": [f"{generator:o}" for generator in code.generators]}


def _crc_bits(settings: PolarSettings, length: int) -> int:
    return defaults.crc_bits(length, settings.bits) if settings.crc_bits is None else settings.crc_bits


def _polar(settings: PolarSettings, length: int) -> "PolarCode | ShortCode":
    from ...coding.polar import PolarCode
    from ...coding.short_code import ShortCode

    code = PolarCode(
        length, settings.bits, crc_bits=_crc_bits(settings, length), list_size=settings.list_size
    )
    # With so few codewords, a list of them all is both better and faster.
    return ShortCode(code.encode(np.eye(code.k))) if code.k <= defaults.LONGEST_SHORT_MESSAGE else code


def _idle_list_size(settings: PolarSettings) -> Sequence[str]:
    if settings.bits > defaults.LONGEST_SHORT_MESSAGE or settings.list_size == PolarSettings().list_size:
        return ()
    return ["scheme.list_size has no effect: so short a message is decoded by trying every codeword"]


class NomaCc(Rival):
    """NOMA with a convolutional code: each triple of users has a part of the frame, and two chips a bit."""

    name: ClassVar[str] = "noma-cc"

    scheme: ConvolutionalSettings = ConvolutionalSettings()

    @property
    def code(self) -> ConvolutionalCode:
        outputs = self.scheme.length // (2 * self.scheme.bits * -(-self.users // 3))
        return _tail_biting(self.scheme, defaults.generators(self.scheme.bits, outputs))

    @property
    def energy(self) -> float:
        """Every third user's signature has one chip that is 0."""
        return self.code.length(self.scheme.bits) * (2 - self.users // 3 / self.users)

    @model_validator(mode="after")
    def _holds_a_triple(self) -> Self:
        self._needs(2 * self.code.length(self.scheme.bits), "for two chips on each coded bit")
        return self

    def user_limit(self) -> Limit:
        outputs = len(self.scheme.generators or ()) or 2
        return Limit(3 * (self.scheme.length // (2 * outputs * self.scheme.bits)), "places in triples")

    def resolved(self) -> Mapping[str, Any]:
        return _generators(self.code)

    def radios(self) -> tuple["User", "Detector"]:
        from .noma import NomaDetector, triples
        from .user import User

        code = self.code
        settings = self.scheme
        design = Stream.from_seed(settings.code_seed).child(self.name)
        chip_map = triples(design, self.users, code.length(settings.bits), settings.length)
        return User(code, chip_map), NomaDetector(code, chip_map.carried[:, ::2], settings.iterations)


class Idma(Rival):
    """Interleave-division multiple access: a convolutional code, repetition and an interleaver per user."""

    name: ClassVar[str] = "idma"

    scheme: ConvolutionalSettings = ConvolutionalSettings()

    @property
    def code(self) -> ConvolutionalCode:
        return _tail_biting(
            self.scheme, defaults.idma_generators(self.scheme.length, self.scheme.bits, self.users)
        )

    @property
    def energy(self) -> float:
        return self.scheme.length

    @model_validator(mode="after")
    def _holds_a_codeword(self) -> Self:
        self._needs(self.code.length(self.scheme.bits), "to hold a codeword")
        return self

    def user_limit(self) -> Limit:
        return _spread_limit(self.scheme)

    def resolved(self) -> Mapping[str, Any]:
        return _generators(self.code)

    @property
    def receiver_bytes(self) -> int:
        return self.users * (4 * self.scheme.length + 16 * self.code.length(self.scheme.bits))

    def radios(self) -> tuple["User", "Detector"]:
        from .idma import IdmaDetector, interleaved
        from .user import User

        code = self.code
        settings = self.scheme
        design = Stream.from_seed(settings.code_seed).child(self.name)
        chip_map = interleaved(design, self.users, code.length(settings.bits), settings.length)
        return User(code, chip_map), IdmaDetector(code, chip_map, settings.bits, settings.iterations)


class PolarSpreading(Rival):
    """CRC-aided polar codes on random signatures, with MMSE detection and soft cancellation."""

    name: ClassVar[str] = "polar-spreading"

    scheme: SpreadingSettings = SpreadingSettings()

    @property
    def chips(self) -> int:
        settings = self.scheme
        most = max(settings.length // (settings.bits + (settings.crc_bits or 0)), 1)
        return settings.spreading or min(defaults.spreading(settings.length, settings.bits, self.users), most)

    @property
    def energy(self) -> float:
        return self.scheme.length // self.chips * self.chips

    @model_validator(mode="after")
    def _holds_a_codeword(self) -> Self:
        least = self.scheme.bits + (self.scheme.crc_bits or 0)
        self._needs(
            least * self.chips, f"for {least} bits, CRC included, at a scheme.spreading of {self.chips}"
        )
        return self

    def user_limit(self) -> Limit:
        return _spread_limit(self.scheme)

    def warnings(self) -> Sequence[str]:
        return _idle_list_size(self.scheme)

    def resolved(self) -> Mapping[str, Any]:
        crc_bits = _crc_bits(self.scheme, self.scheme.length // self.chips)
        return {"scheme.spreading": self.chips, "scheme.crc_bits": crc_bits}

    @property
    def receiver_bytes(self) -> int:
        return 40 * self.users * (self.scheme.length // self.chips)

    def radios(self) -> tuple["User", "Detector"]:
        from .polar_spreading import PolarSpreadingDetector, RandomSpreading
        from .user import User

        settings = self.scheme
        code = _polar(settings, settings.length // self.chips)
        design = Stream.from_seed(settings.code_seed).child(self.name)
        spreading = RandomSpreading.drawn(design, self.users, self.chips, code.n)
        detector = PolarSpreadingDetector(code, spreading, settings.iterations)
        return User(code, spreading.chip_map(settings.length)), detector


def _spread_limit(settings: FrameSettings) -> Limit:
    return Limit(min(MAX_CHIPS // settings.length, 4096), "users that the receiver's memory holds")


class Tdma(Rival):
    """Plain TDMA: each user has N // J symbols to itself, and a code of that length."""

    name: ClassVar[str] = "tdma"

    scheme: PolarSettings = PolarSettings()

    @property
    def energy(self) -> float:
        return max(self.scheme.length // self.users, 1)

    @property
    def _is_polar(self) -> bool:
        return self.scheme.bits > defaults.LONGEST_SHORT_MESSAGE or self.scheme.crc_bits is not None

    @model_validator(mode="after")
    def _holds_a_codeword(self) -> Self:
        self._needs(self.scheme.bits + (self.scheme.crc_bits or 0), "for scheme.bits and any CRC")
        return self

    def user_limit(self) -> Limit:
        return Limit(self.scheme.length // (self.scheme.bits + (self.scheme.crc_bits or 0)), "time slots")

    def warnings(self) -> Sequence[str]:
        return _idle_list_size(self.scheme)

    def resolved(self) -> Mapping[str, Any]:
        slot = self.scheme.length // self.users
        return {"scheme.crc_bits": _crc_bits(self.scheme, slot)} if self._is_polar else {}

    def radios(self) -> tuple["User", "Detector"]:
        from ...coding.short_code import ShortCode
        from .tdma import TdmaDetector, time_slots
        from .user import User

        settings = self.scheme
        slot = self.scheme.length // self.users
        code = _polar(settings, slot) if self._is_polar else ShortCode.searched(slot, settings.bits)
        return User(code, time_slots(self.users, code.n, settings.length)), TdmaDetector(code, self.users)
