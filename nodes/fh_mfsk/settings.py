"""The tables of the ``fh-mfsk`` scheme."""

from typing import Annotated, Literal

from pydantic import Field

from ...coding.fields import prime_factors
from ..air_settings import AirChannel, AirSettings
from ..jamming import JammedChannel
from ..settings import Count, Real, Whole

MAX_TABLE_TONES = 1024
MAX_JOINT_CHIPS = 32
MAX_SIGNATURE_CELLS = 2**22

#: The most levels of received energy that the noisy detectors tell apart (see energy_laws.py).
MOST_RUNGS = 64


class FhMfskSettings(AirSettings):
    """The ``[scheme]`` table: the signal, and how it is decoded."""

    bits_per_word: Annotated[Count, Field(le=15)] = 9
    """K. There are 2^K tones."""
    tones: Annotated[Whole, Field(ge=2, le=2**15)] | None = None
    """Another number of tones, in place of 2^K. A word then has floor(log2 tones) bits."""
    chips: Annotated[Count, Field(le=255)] = 11
    """L, the tones that a user sends for one word."""
    decoder: Literal["conventional", "timor", "joint"] = "timor"
    """conventional, timor (needs algebraic addresses) or joint (needs the uplink)."""
    addresses: Literal["algebraic", "permutation", "random"] = "algebraic"
    """algebraic (two words share at most one cell), permutation (and none repeats a tone) or random."""
    mode: Literal["data", "presence"] = "data"
    """data, or presence: each user owns one permutation word, and its one bit is whether it sends."""
    active_users: Count | None = None
    """Presence mode: how many users send in each word. By default half of them, rounded up."""
    link: Literal["uplink", "downlink"] = "uplink"
    """uplink (the base station decodes everyone) or downlink (each mobile decodes its own copy)."""
    threshold: Annotated[Real, Field(gt=0, le=1e30)] | None = None
    """The energy over N0, as a mean over the antennas, above which a cell counts as lit. By default, the
    conventional decoder's best."""
    allowed_misses: Annotated[Whole, Field(ge=0)] = 0
    """Timor's test: how many dark cells an interferer's pattern may have. Presence mode: a signature."""
    candidates: Annotated[Count, Field(le=256)] = 32
    """Joint decoder: the messages kept for each user."""
    rounds: Annotated[Count, Field(le=1000)] = 20
    """Joint decoder: rounds of belief propagation."""
    user_rate: Annotated[Real, Field(ge=1e-3, le=1e12)] = 32000.0
    """Bits per second of one user. It sets air time and bandwidth."""

    @property
    def tone_count(self) -> int:
        """The tones of a chip, whichever key gave them."""
        return self.tones or 2**self.bits_per_word

    @property
    def bits(self) -> int:
        """The bits that one word carries."""
        return 1 if self.mode == "presence" else self.tone_count.bit_length() - 1

    def check(self) -> None:
        """Raise a ValueError that names the key, if these keys describe no signal or no decoder."""
        if self.mode == "presence":
            self._check_presence()
        if self.addresses != "random":
            self._check_field()
        elif self.decoder == "timor":
            raise ValueError(
                "scheme.decoder must be conventional or joint for random addresses, but it is timor"
            )
        if self.decoder == "joint" and self.link == "downlink":
            raise ValueError("scheme.link must be uplink for the joint decoder, but it is downlink")
        if self.decoder == "joint" and self.chips > MAX_JOINT_CHIPS:
            rule = f"at most {MAX_JOINT_CHIPS} for the joint decoder"
            raise ValueError(f"scheme.chips must be {rule}, but it is {self.chips}")
        if self.allowed_misses >= self.chips:
            rule = f"fewer than the {self.chips} chips"
            raise ValueError(f"scheme.allowed_misses must be {rule}, but it is {self.allowed_misses}")

    def _check_field(self) -> None:
        tones = self.tone_count
        primes = prime_factors(tones)
        if len(primes) > 1:
            rule = f"a prime power for {self.addresses} addresses"
            raise ValueError(f"scheme.tones must be {rule}, but it is {tones}")
        if primes[0] not in (2, tones) and tones > MAX_TABLE_TONES:
            rule = f"a prime, a power of 2, or at most {MAX_TABLE_TONES}"
            raise ValueError(f"scheme.tones must be {rule}, but it is {tones}")
        if self.addresses == "permutation" and self.chips > tones:
            raise ValueError(f"scheme.chips must be at most the {tones} tones, but it is {self.chips}")
        if self.addresses == "algebraic" and self.chips >= tones:
            raise ValueError(f"scheme.chips must be fewer than the {tones} tones, but it is {self.chips}")

    def _check_presence(self) -> None:
        if self.addresses != "permutation":
            raise ValueError(
                f"scheme.addresses must be permutation in presence mode, but it is {self.addresses}"
            )
        if self.decoder == "joint":
            raise ValueError("scheme.decoder must not be joint in presence mode, which has its own detector")
        if self.chips < 2:
            raise ValueError("scheme.chips must be at least 2 for signatures to differ, but it is 1")
        cells = self.tone_count * (self.tone_count - 1) * self.chips
        if cells > MAX_SIGNATURE_CELLS:
            rule = f"at most {MAX_SIGNATURE_CELLS} cells in all, tones·(tones - 1)·chips"
            raise ValueError(f"scheme.tones and scheme.chips must give signatures of {rule}, not {cells}")


class FhMfskChannel(JammedChannel, AirChannel):
    """The ``[channel]`` table."""

    model: Literal["clean", "awgn", "rayleigh"] | None = None
    """clean, awgn, or rayleigh (a new gain for every hop). By default clean, or awgn if an SNR is given or
    the air needs one."""
