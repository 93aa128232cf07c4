"""The butterfly scheme: its keys, its network and its figures."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, model_validator

from ...channel.waveforms import Symbols
from ...numerics.arrays import Array, from_decibels
from ..air import SymbolScheme
from ..code_settings import SeededCodeSettings
from ..counts import Counts
from ..network import Network, Traffic
from ..radio import Radio
from ..scheme import Limit, Picture, Trace
from ..settings import Decibels, Whole, without_effect
from .alphabets import Alphabet
from .pairs import element_pairs
from .pictures import first_relay_picture
from .plan import RelayingPlan
from .settings import LINK_KINDS, ButterflyChannel, Method, Pairs, RelayingSettings
from .theory import routing_error_rate

MAX_SOURCES = 10
#: The same where relay 1 must search the 4^users sums of two messages together.
MAX_SOURCES_IN_PAIRS = 8
_MERSENNE_EXPONENTS = (2, 3, 5, 7)
#: Signals add in float32, where a still stronger link would round a weak one away.
_HIGHEST_SNR_DB = 100.0


def _link_power(snr_db: float) -> float:
    return 0.0 if snr_db == -math.inf else from_decibels(min(snr_db, _HIGHEST_SNR_DB))


@cache
def _bare_plan(method: Method, family: Pairs, sources: int) -> RelayingPlan:
    """The plan without its channel codes, which is enough to count slots, symbols and energy."""
    return RelayingPlan.of(method, element_pairs(family, sources), {})


class Butterfly(SymbolScheme):
    """Every destination wants one bit from every source, through two relays and its own source's link."""

    name: ClassVar[str] = "ffma-butterfly"
    snr_key: ClassVar[str | None] = "snr_db"
    energy_convention: ClassVar[str] = "all that the sources and both relays send, over the sources' bits"

    users: Annotated[Whole, Field(ge=2)] = 3
    """Number of sources, and of destinations."""
    snr_db: Decibels = 10.0
    """Of each link: the energy of a symbol of amplitude 1, over N0."""
    scheme: RelayingSettings = RelayingSettings()
    channel: ButterflyChannel = ButterflyChannel()

    @model_validator(mode="after")
    def _is_defined(self) -> "Butterfly":
        if self.users > MAX_SOURCES:
            return self  # the limit on users is the clearer message
        self.channel.check(self.users)
        if self._family == "prime" and self.users not in _MERSENNE_EXPONENTS:
            raise ValueError(
                f"scheme.pairs is 'prime', so 2^users - 1 must be prime and users must be 2, 3, 5 or 7, "
                f"but it is {self.users}"
            )
        if self._family == "prime" and self.users > 2 and self.scheme.code == "ldpc":
            raise ValueError(
                f"scheme.code is 'ldpc', which exists over GF(2) and GF(3), but scheme.pairs = "
                f"'prime' works in GF({2**self.users - 1}): choose 'ternary' or 'binary'"
            )
        dimension = self.scheme.code_size[1]
        if self._family == "ternary" and self.scheme.code == "ldpc" and dimension < 8:
            key = (
                f"the k of {self.scheme.own_code_key}"
                if self.scheme.own_code_key
                else "scheme.information_length"
            )
            raise ValueError(  # Eb/N0 takes parity symbols to be uniform
                f"{key} must be at least 8 over GF(3), for the stated energy to hold, but it is {dimension}"
            )
        return self

    @property
    def _links_with_own_snr(self) -> int:
        return sum(getattr(self.channel, f"{kind}_snr_db") is not None for kind in LINK_KINDS)

    @property
    def _family(self) -> Pairs:
        if self.scheme.method == "routing":
            return "binary"  # it sends plain bits, whatever scheme.pairs says
        return self.scheme.pairs or ("binary" if self.users == 2 else "ternary")

    @property
    def _rate(self) -> float:
        n, k = self.scheme.code_size
        return k / n

    @property
    def _messages(self) -> int:
        """The messages in a trial."""
        if self.scheme.code == "ldpc":
            return self.scheme.code_size[1]
        return 1 if self.plain_air else self.scheme.packet_messages

    @property
    def _symbols_per_chip(self) -> int:
        """The real symbols that each chip of a word takes in a trial."""
        return self.scheme.code_size[0] if self.scheme.code == "ldpc" else self._messages

    @property
    def _costs(self) -> RelayingPlan:
        return _bare_plan(self.scheme.method, self._family, self.users)

    @property
    def _unit_energy(self) -> float:
        """The energy with which a symbol of amplitude 1 is sent."""
        return self.users / self._costs.mean_energy(self._rate) if self.scheme.equal_energy else 1.0

    def _amplitudes(self) -> dict[str, Array]:
        """Of the links of each kind, in noise with N0 = 1."""
        unit_energy = self._unit_energy
        amplitudes = {}
        for kind in LINK_KINDS:
            snrs_db = self.channel.snrs_db(kind, self.users, self.snr_db)
            powers = np.array([_link_power(snr_db) * unit_energy for snr_db in snrs_db])
            # Rounded as the medium rounds them, so that the receivers' constellations are those on the air.
            amplitudes[kind] = np.sqrt(powers).astype(np.float32).astype(np.float64)
        return amplitudes

    def _radio(self, alphabets: Sequence[Alphabet], senders: int) -> Radio:
        """For a slot in which ``senders`` nodes, with ``alphabets`` on average, send at once."""
        energy = self._messages * np.mean([alphabet.mean_energy(self._rate) for alphabet in alphabets])
        length = alphabets[0].chips * self._symbols_per_chip
        waveform = Symbols(length, self.symbol_rate, energy=float(energy), bits=self._messages)
        return self.radio(waveform, 1.0, senders=senders)

    def _source_radio(self) -> Radio:
        return self._radio(self._costs.sources, self.users if self.scheme.method == "ffma" else 1)

    def network(self) -> Network:
        from .wiring import Wiring  # it loads numba, which `cochannel show` does without

        settings = self.scheme
        self._check_whole_samples()
        pairs = element_pairs(self._family, self.users)
        coded = settings.code == "ldpc"
        fields = {pairs.prime} if settings.method == "ffma" else {pairs.prime, 2}
        codes = {order: settings.channel_code(order) for order in fields if coded}
        plan = RelayingPlan.of(settings.method, pairs, codes, self._messages)
        source_radio = self._source_radio()
        relay_radio = self._radio([plan.relayed], senders=1)
        iterations = settings.iterations if coded else 0
        wiring = Wiring(plan, self._amplitudes(), iterations, source_radio, relay_radio)

        symbols = plan.chips * self._symbols_per_chip
        samples = (self.users + 1) * symbols
        work = samples * (len(plan.relayed.words) + (200 if coded else 20))
        fewest = 16 / plan.relayed.chips  # a codeword for each of the decoder's lanes
        bytes_per_trial = (64 if coded else 16) * samples
        bytes_per_trial += self.users * source_radio.bytes_per_trial  # the radio counts one listener
        trials = source_radio.trials(max(2**24 / work, fewest), bytes_per_trial)
        if self.plain_air:
            air_seconds = trials * symbols / self.symbol_rate
        else:
            air_seconds = plan.source_slots * source_radio.air_seconds(trials)
            air_seconds += 2 * plan.relay_slots * relay_radio.air_seconds(trials)
        return Network(
            Traffic(self.users, trials, bits=1, blocks_per_trial=self._messages, joint_blocks=True),
            wiring.populations(),
            wiring.slots(),
            air_seconds=air_seconds,
            bandwidth_hz=source_radio.bandwidth_hz,
        )

    def _check_whole_samples(self) -> None:
        """On complex baseband, relay 1 detects all that the sources put in a sample together."""
        if self.plain_air or self.scheme.method != "ffma" or self.scheme.code == "none":
            return
        n, k = self.scheme.code_size
        if n % 2 or k % 2:
            key = self.scheme.own_code_key or ("scheme.length" if n % 2 else "scheme.information_length")
            raise ValueError(
                f"{key} gives a ({n}, {k}) code, but with {self.air_keys()[0]} set both must be even: "
                "relay 1 detects the two symbols of a complex sample together"
            )

    def user_limit(self) -> Limit:
        settings = self.scheme
        if settings.method == "ffma" and not self.plain_air:
            if settings.code == "ldpc":
                return Limit(MAX_SOURCES_IN_PAIRS, "relay 1 searches the 4^users sums of two messages")
            return Limit(MAX_SOURCES - 1, "with 10, relay 1 would search the 4^10 sums of two messages")
        return Limit(MAX_SOURCES, "every node searches all 2^users messages")

    def warnings(self) -> Sequence[str]:
        settings = self.scheme
        found = [*super().warnings(), *settings.code_warnings()]
        if settings.code == "none":
            keys = [f"scheme.{key}" for key in SeededCodeSettings.model_fields]
            found += without_effect(self, keys, "when scheme.code is 'none'")
        if settings.own_code_key:
            lengths = ["scheme.length", "scheme.information_length"]
            found += without_effect(self, lengths, f"when {settings.own_code_key} gives the code")
        if settings.code == "ldpc" or self.plain_air:
            found += without_effect(self, ["scheme.packet_messages"], "with a code, or in plain air")
        if settings.method == "routing":
            found += without_effect(self, ["scheme.pairs"], "on routing, which sends plain bits")
        if self._links_with_own_snr == len(LINK_KINDS):
            found += without_effect(self, ["snr_db"], "when every link has its own SNR")
        return found

    def resolved(self) -> Mapping[str, Any]:
        return {**super().resolved(), "scheme.pairs": self._family}

    def snr(self) -> Mapping[str, float]:
        snrs = {"snr_db": self.snr_db} if self._links_with_own_snr < len(LINK_KINDS) else {}
        if not self._links_with_own_snr:
            per_bit = self._unit_energy * self._costs.mean_energy(self._rate) / self.users
            snrs["ebn0_db"] = self.snr_db + 10 * math.log10(per_bit)
        return snrs

    def theory(self) -> Mapping[str, float]:
        plain = self.scheme.code == "none" and self.plain_air and not self.channel.gain_error_db
        if self.scheme.method == "routing" and plain:
            return {"exact": routing_error_rate(self._amplitudes())}
        return {}

    def figures(self, counts: Counts) -> Mapping[str, float]:
        messages = counts.blocks.units / self.users
        if self.plain_air:
            symbols_per_message = self._costs.chips / self._rate
        else:
            symbols_per_message = counts.air_seconds * self.symbol_rate / messages
        figures = {
            **super().figures(counts),
            "slots": self._costs.slots,
            "symbols_per_message": symbols_per_message,
            "energy_per_message": self._unit_energy * counts.counters["energy"] / messages,
            "good_bits_per_slot": counts.good_bits / (messages * self._costs.slots),
        }
        if self.scheme.code == "ldpc":
            figures["code_n"], figures["code_k"] = self.scheme.code_size
        return figures

    def pictures(self, trace: Trace) -> Sequence[Picture]:
        radio = self._source_radio()
        return [
            first_relay_picture(trace, self._costs.sources[0].chips, None if radio.plain else radio.front_end)
        ]
