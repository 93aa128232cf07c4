"""The settings of FH-MFSK, and the network they describe."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, model_validator

from ...coding.fields import prime_factors
from ...numerics.arrays import from_decibels
from ..counts import Counts
from ..grid_picture import draw_grid, telling_frame
from ..jamming import JammedChannel
from ..network import Network, Population, Receiver, Slot, Traffic, Transmitter, base_stations, users
from ..scheme import MAX_USERS, Limit, Picture, Scheme, Trace
from ..settings import Count, Decibels, Real, Settings, Whole, without_effect
from .bounds import best_threshold, conventional_bound, timor_bound
from .false_alarms import detection_rates, false_alarm_chance

if TYPE_CHECKING:
    from ...channel.tones import ToneMedium

MAX_TABLE_TONES = 1024
MAX_JOINT_CHIPS = 32
MAX_SIGNATURE_CELLS = 2**22
DEFAULT_TONE_SNR_DB = 25.0


class Signal(Settings):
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
    """The energy over N0 above which a cell counts as lit. By default, the conventional decoder's best."""
    allowed_misses: Annotated[Whole, Field(ge=0)] = 0
    """Timor's test: how many dark cells an interferer's pattern may have. Presence mode: a signature."""
    candidates: Annotated[Count, Field(le=256)] = 32
    """Joint decoder: the messages kept for each user."""
    rounds: Annotated[Count, Field(le=1000)] = 20
    """Joint decoder: rounds of belief propagation."""
    user_rate: Annotated[Real, Field(ge=1e-3, le=1e12)] = 32000.0
    """Bits per second of one user. It sets air time and bandwidth."""


class ToneChannel(JammedChannel):
    model: Literal["clean", "awgn", "rayleigh"] | None = None
    """clean, awgn or rayleigh. By default clean, or awgn if an SNR is given."""


class FhMfsk(Scheme):
    """Frequency-hopped multilevel FSK: each user sends a word as one tone in each of L chips."""

    name: ClassVar[str] = "fh-mfsk"
    snr_key: ClassVar[str | None] = "snr_db"

    users: Annotated[Count, Field(le=MAX_USERS)] = 345
    """Number of users."""
    snr_db: Decibels | None = None
    """Mean energy of one tone over N0. A noisy channel takes 25 dB unless this or ebn0_db is given."""
    ebn0_db: Decibels | None = None
    """The same per bit: Eb is L/K times the energy of a tone."""
    scheme: Signal = Signal()
    channel: ToneChannel = ToneChannel()

    @property
    def tones(self) -> int:
        return self.scheme.tones or 2**self.scheme.bits_per_word

    @property
    def bits(self) -> int:
        return 1 if self.scheme.mode == "presence" else self.tones.bit_length() - 1

    @property
    def senders(self) -> int:
        """How many users send in each word."""
        if self.scheme.mode == "data":
            return self.users
        return self.scheme.active_users or (self.users + 1) // 2

    @property
    def model(self) -> Literal["clean", "awgn", "rayleigh"]:
        return self.channel.model or ("clean" if self.snr_db is None and self.ebn0_db is None else "awgn")

    @model_validator(mode="after")
    def _is_defined(self) -> "FhMfsk":
        signal, tones = self.scheme, self.tones
        if self.snr_db is not None and self.ebn0_db is not None:
            raise ValueError(f"give snr_db or ebn0_db, not both; they are {self.snr_db} and {self.ebn0_db}")
        if self.channel.p_flip and self.model != "clean":
            raise ValueError(f"channel.p_flip must be 0 on a noisy channel, but it is {self.channel.p_flip}")
        if signal.mode == "presence":
            self._check_presence()
        if signal.addresses != "random":
            if len(primes := prime_factors(tones)) > 1:
                raise ValueError(
                    f"scheme.tones must be a prime power for {signal.addresses} addresses, but it is {tones}"
                )
            if primes[0] not in (2, tones) and tones > MAX_TABLE_TONES:
                rule = f"a prime, a power of 2, or at most {MAX_TABLE_TONES}"
                raise ValueError(f"scheme.tones must be {rule}, but it is {tones}")
            if signal.addresses == "permutation" and signal.chips > tones:
                raise ValueError(f"scheme.chips must be at most the {tones} tones, but it is {signal.chips}")
            if signal.addresses == "algebraic" and signal.chips >= tones:
                raise ValueError(
                    f"scheme.chips must be fewer than the {tones} tones, but it is {signal.chips}"
                )
        elif signal.decoder == "timor":
            raise ValueError(
                "scheme.decoder must be conventional or joint for random addresses, but it is timor"
            )
        if signal.decoder == "joint" and signal.link == "downlink":
            raise ValueError("scheme.link must be uplink for the joint decoder, but it is downlink")
        if signal.decoder == "joint" and signal.chips > MAX_JOINT_CHIPS:
            rule = f"at most {MAX_JOINT_CHIPS} for the joint decoder"
            raise ValueError(f"scheme.chips must be {rule}, but it is {signal.chips}")
        if signal.allowed_misses >= signal.chips:
            rule = f"fewer than the {signal.chips} chips"
            raise ValueError(f"scheme.allowed_misses must be {rule}, but it is {signal.allowed_misses}")
        self._words()
        return self

    def _check_presence(self) -> None:
        signal, tones = self.scheme, self.tones
        if signal.addresses != "permutation":
            raise ValueError(
                f"scheme.addresses must be permutation in presence mode, but it is {signal.addresses}"
            )
        if signal.decoder == "joint":
            raise ValueError("scheme.decoder must not be joint in presence mode, which has its own detector")
        if signal.chips < 2:
            raise ValueError("scheme.chips must be at least 2 for signatures to differ, but it is 1")
        if (cells := tones * (tones - 1) * signal.chips) > MAX_SIGNATURE_CELLS:
            rule = f"at most {MAX_SIGNATURE_CELLS} cells in all, tones·(tones - 1)·chips"
            raise ValueError(f"scheme.tones and scheme.chips must give signatures of {rule}, not {cells}")
        if self.senders > self.users:
            rule = f"at most the {self.users} users"
            raise ValueError(f"scheme.active_users must be {rule}, but it is {self.senders}")

    def user_limit(self) -> Limit | None:
        if self.scheme.mode == "presence":
            return Limit(min(self.tones * (self.tones - 1), MAX_USERS), "signatures")
        if self.scheme.addresses == "random":
            return None
        return Limit(self.tones - (self.scheme.addresses == "permutation"), "addresses")

    def warnings(self) -> Sequence[str]:
        given = {
            "snr_db": self.snr_db,
            "ebn0_db": self.ebn0_db,
            "channel.gain_error_db": self.channel.gain_error_db or None,
        }
        unused = [key for key, value in given.items() if value is not None and self.model == "clean"]
        found = [f"{key} has no effect on a clean channel; set channel.model" for key in unused]
        if self.model == "clean":
            found += without_effect(self, ["channel.jnr_db", "scheme.threshold"], "on a clean channel")
        if self.scheme.tones:
            found += without_effect(self, ["scheme.bits_per_word"], "when scheme.tones is set")
        decoder, idle = self.scheme.decoder, ["scheme.candidates", "scheme.rounds"]
        if decoder == "joint":
            idle = ["scheme.threshold"] * (self.model != "clean")
        if self.scheme.mode == "data":
            found += without_effect(self, ["scheme.active_users"], "in data mode")
            idle += ["scheme.allowed_misses"] * (decoder != "timor")
        return found + without_effect(self, idle, f"when scheme.decoder is {decoder}")

    def network(self) -> Network:
        from ...channel.tones import ToneMedium
        from .presence import Roll

        signal, channel, words = self.scheme, self.channel, self._words()
        snr, jnr = from_decibels(self._tone_snr_db()), from_decibels(channel.jnr_db)
        medium = ToneMedium(self.tones, self.model, snr, jnr, channel.p_fade, channel.p_flip)
        transmitter, receiver = self._ends(medium)
        flows = np.arange(self.users)
        if signal.link == "uplink":
            sender, listener = users(self.users, transmitter), base_stations(flows, receiver)
        else:
            sender = Population("base_stations", "base_station", 1, transmitter, sends=flows[None])
            listener = Population("users", "user", self.users, receiver=receiver, decodes=flows[:, None])
        sending = [sender, *channel.jammers(words, self.tones, signal.chips)]
        size = self.users, words, self.bits
        word_seconds = self.bits / signal.user_rate
        return Network(
            Traffic(*size) if signal.mode == "data" else Roll(*size, senders=self.senders),
            [*sending, listener],
            [Slot([population.name for population in sending], [listener.name], medium)],
            air_seconds=words * word_seconds,
            bandwidth_hz=self.tones * signal.chips / word_seconds,
        )

    def _ends(self, medium: "ToneMedium") -> tuple[Transmitter, Receiver]:
        from .addresses import Addresses
        from .decoders import CONVENTIONAL
        from .jammed_lines import JammedLines
        from .nodes import Hopper, JointReceiver, RowReceiver
        from .presence import Announcer, PresenceReceiver

        signal, channel, threshold = self.scheme, self.channel, self._threshold() or 0.0
        if signal.mode == "presence":
            signatures = Addresses.signatures(self.users, signal.chips, self.tones)
            return Announcer(signatures), PresenceReceiver(signatures, threshold, signal.allowed_misses)
        addresses = getattr(Addresses, signal.addresses)(self.users, signal.chips, self.tones)
        if signal.decoder == "joint":
            jamming = JammedLines(medium, channel.p_row, channel.p_col) if channel.disturbed else None
            return Hopper(addresses), JointReceiver(
                addresses, medium, signal.candidates, signal.rounds, jamming
            )
        misses = signal.allowed_misses if signal.decoder == "timor" else CONVENTIONAL
        return Hopper(addresses), RowReceiver(addresses, threshold, misses)

    def resolved(self) -> Mapping[str, Any]:
        return {"channel.model": self.model}

    def snr(self) -> Mapping[str, float]:
        tone = self._tone_snr_db()
        return {} if self.model == "clean" else {"esn0_db": tone, "ebn0_db": tone + self._chips_per_bit_db()}

    def theory(self) -> Mapping[str, float]:
        if self.model != "clean" or self.scheme.decoder == "joint" or self.channel.disturbed:
            return {}
        if self.scheme.mode == "presence":
            chance = self._false_alarm_chance()
            return {} if chance is None else {"exact": chance * (1 - self.senders / self.users)}
        if self.scheme.decoder == "timor" and self.scheme.allowed_misses == 0:
            return {"Timor's bound": timor_bound(self.users, self.tones, self.scheme.chips)}
        return {"conventional bound": conventional_bound(self.users, self.tones, self.scheme.chips)}

    def figures(self, counts: Counts) -> Mapping[str, float]:
        figures = {"threshold": threshold} if (threshold := self._threshold()) else {}
        if self.scheme.mode == "presence":
            figures |= detection_rates(counts)
            if (chance := self._false_alarm_chance()) is not None:
                figures["exact_false_alarm_rate"] = chance
        return figures

    def pictures(self, trace: Trace) -> Sequence[Picture]:
        from ...channel.crisscross import covered
        from ...channel.tones import detect_cells, unpack_cells

        if not self.channel.disturbed:
            return ()
        (slot,), words = trace.network.slots, trace.network.traffic.trials
        rows = covered(trace.sent.values(), "rows", words, self.tones)
        columns = covered(trace.sent.values(), "columns", words, self.scheme.chips)
        word = telling_frame(rows, columns)
        grids = detect_cells(trace.heard[0, slot.listeners[0]], self._cell_threshold())
        lit = unpack_cells(grids[0, word], self.tones).T
        sent = trace.sent[0, slot.senders[0]]["tones"][0, 0, word] == np.arange(self.tones)[:, None]
        draw = partial(draw_grid, lit=lit, sent=sent, rows=rows[word], columns=columns[word])
        return [Picture("One received word, with what the first user sent", draw)]

    def _false_alarm_chance(self) -> float | None:
        """Only where the formula applies."""
        plain = self.model == "clean" and not (self.channel.disturbed or self.scheme.allowed_misses)
        if plain and self.senders < self.users:
            return false_alarm_chance(self.tones, self.scheme.chips, self.senders)
        return None

    def _chips_per_bit_db(self) -> float:
        return 10 * math.log10(self.scheme.chips / self.bits * (self.senders / self.users))

    def _tone_snr_db(self) -> float:
        if self.ebn0_db is not None:
            return self.ebn0_db - self._chips_per_bit_db()
        return DEFAULT_TONE_SNR_DB if self.snr_db is None else self.snr_db

    def _threshold(self) -> float | None:
        if self.model == "clean" or self.scheme.decoder == "joint":
            return None
        return self._cell_threshold()

    def _cell_threshold(self) -> float:
        snr, fading = from_decibels(self._tone_snr_db()), self.model == "rayleigh"
        return self.scheme.threshold or best_threshold(
            self.senders, self.tones, self.scheme.chips, snr, fading
        )

    def _words(self) -> int:
        """Words in a batch, from rough costs of one word in nanoseconds and bytes."""
        signal, channel, cells = self.scheme, self.channel, self.tones * self.scheme.chips
        noisy = self.model != "clean" or channel.p_flip or channel.p_fade  # each listener has its own draws
        grids = self.users if signal.link == "downlink" else 1
        searched = self.tones if signal.decoder == "timor" else self.users
        work = 8 * self.users * signal.chips + cells * (searched / 200 + grids * (4 if noisy else 0.3))
        size = 12 * self.users * signal.chips + grids * cells * (16 if noisy else 1 / 8)
        if signal.decoder == "joint":
            work += (
                self.users
                * (cells + 4 * signal.rounds * signal.candidates * signal.chips)
                / (1 if noisy else 16)
            )
            size += 40 * cells + 2 * self.users * signal.candidates
        if channel.disturbed:
            extra = 8 * self.tones + (600 * cells if signal.decoder == "joint" else 0)
            work, size = work + extra, size + extra
        return self.trials(min(6e7 / work, 4096), size)
