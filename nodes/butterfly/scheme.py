"""The butterfly scheme: its keys, its network and its figures."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, model_validator

from ...numerics.arrays import Array, from_decibels
from ..code_settings import SeededCodeSettings
from ..counts import Counts
from ..network import Network, Traffic
from ..scheme import Limit, Picture, Scheme, Trace
from ..settings import Decibels, SymbolRate, Whole, without_effect
from .pairs import element_pairs
from .plan import RelayingPlan
from .settings import LINK_KINDS, ButterflyChannel, Method, Pairs, RelayingSettings
from .theory import routing_error_rate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_SOURCES = 10
_MERSENNE_EXPONENTS = (2, 3, 5, 7)
#: Signals add in float32, where a still stronger link would round a weak one away.
_HIGHEST_SNR_DB = 100.0


@cache
def _bare_plan(method: Method, family: Pairs, sources: int) -> RelayingPlan:
    """The plan without its channel codes, which is enough to count slots, symbols and energy."""
    return RelayingPlan.of(method, element_pairs(family, sources), {})


class Butterfly(Scheme):
    """Every destination wants one bit from every source, through two relays and its own source's link."""

    name: ClassVar[str] = "ffma-butterfly"
    snr_key: ClassVar[str | None] = "snr_db"

    users: Annotated[Whole, Field(ge=2)] = 3
    """Number of sources, and of destinations."""
    snr_db: Decibels = 10.0
    """Of each link: the energy of a symbol of amplitude 1, over N0."""
    symbol_rate: SymbolRate = 1e6
    """Real symbols a second. It sets only air time and goodput."""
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
        if self._family == "ternary" and self.scheme.code == "ldpc" and self.scheme.information_length < 8:
            raise ValueError(  # Eb/N0 takes parity symbols to be uniform
                "scheme.information_length must be at least 8 over GF(3), for the stated energy to hold, "
                f"but it is {self.scheme.information_length}"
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
        coded = self.scheme.code == "ldpc"
        return self.scheme.information_length / self.scheme.length if coded else 1.0

    @property
    def _costs(self) -> RelayingPlan:
        return _bare_plan(self.scheme.method, self._family, self.users)

    @property
    def _unit_energy(self) -> float:
        """The energy with which a symbol of amplitude 1 is sent."""
        return self.users / self._costs.mean_energy(self._rate) if self.scheme.equal_energy else 1.0

    def _amplitudes(self) -> dict[str, Array]:
        def amplitude(snr_db: float) -> float:
            power = 0 if snr_db == -math.inf else from_decibels(min(snr_db, _HIGHEST_SNR_DB))
            return math.sqrt(power * self._unit_energy)

        snrs = {kind: self.channel.snrs_db(kind, self.users, self.snr_db) for kind in LINK_KINDS}
        # Rounded as the medium rounds them, so that the receivers' constellations are the ones on the air.
        return {kind: np.array([float(np.float32(amplitude(v))) for v in snrs[kind]]) for kind in snrs}

    def network(self) -> Network:
        from .wiring import Wiring  # it loads numba, which `cochannel show` does without

        settings = self.scheme
        pairs = element_pairs(self._family, self.users)
        coded = settings.code == "ldpc"
        fields = {pairs.prime} if settings.method == "ffma" else {pairs.prime, 2}
        codes = {order: settings.seeded(order) for order in fields if coded}
        plan = RelayingPlan.of(settings.method, pairs, codes)
        amplitudes = self._amplitudes()
        messages, symbols = (settings.information_length, settings.length) if coded else (1, 1)
        samples = (self.users + 1) * plan.chips * symbols
        work = samples * (len(plan.relayed.words) + (200 if coded else 20))
        fewest = 16 / plan.relayed.chips  # a codeword for each of the decoder's lanes
        trials = self.trials(max(2**24 / work, fewest), bytes_per_trial=(64 if coded else 16) * samples)
        wiring = Wiring(plan, amplitudes, settings.iterations if coded else 0)
        return Network(
            Traffic(self.users, trials, bits=1, blocks_per_trial=messages, joint_blocks=True),
            wiring.populations(),
            wiring.slots(),
            air_seconds=trials * plan.chips * symbols / self.symbol_rate,
            bandwidth_hz=self.symbol_rate / 2,
        )

    def user_limit(self) -> Limit:
        return Limit(MAX_SOURCES, "every node searches all 2^users messages")

    def warnings(self) -> Sequence[str]:
        settings = self.scheme
        found = []
        if settings.code == "none":
            keys = [f"scheme.{key}" for key in SeededCodeSettings.model_fields]
            found += without_effect(self, keys, "when scheme.code is 'none'")
        if settings.method == "routing":
            found += without_effect(self, ["scheme.pairs"], "on routing, which sends plain bits")
        if self._links_with_own_snr == len(LINK_KINDS):
            found += without_effect(self, ["snr_db"], "when every link has its own SNR")
        return found

    def resolved(self) -> Mapping[str, Any]:
        return {"scheme.pairs": self._family}

    def snr(self) -> Mapping[str, float]:
        snrs = {"snr_db": self.snr_db} if self._links_with_own_snr < len(LINK_KINDS) else {}
        if not self._links_with_own_snr:
            per_bit = self._unit_energy * self._costs.mean_energy(self._rate) / self.users
            snrs["ebn0_db"] = self.snr_db + 10 * math.log10(per_bit)
        return snrs

    def theory(self) -> Mapping[str, float]:
        plain = self.scheme.code == "none" and not self.channel.gain_error_db
        if self.scheme.method == "routing" and plain:
            return {"exact": routing_error_rate(self._amplitudes())}
        return {}

    def figures(self, counts: Counts) -> Mapping[str, float]:
        messages = counts.blocks.units / self.users
        return {
            "slots": self._costs.slots,
            "symbols_per_message": self._costs.chips / self._rate,
            "energy_per_message": self._unit_energy * counts.counters["energy"] / messages,
            "good_bits_per_slot": counts.good_bits / (messages * self._costs.slots),
        }

    def pictures(self, trace: Trace) -> Sequence[Picture]:
        heard = trace.heard[0, "relay_1"]["symbols"][0]
        chips = heard.reshape(len(heard), self._costs.sources[0].chips, -1).swapaxes(0, 1)
        samples = chips[..., : trace.network.traffic.blocks_per_trial].reshape(len(chips), -1)[:, :4000]

        def draw(axes: "Axes") -> None:
            if len(samples) == 1:
                axes.hist(samples[0], bins=120)
            else:
                axes.plot(samples[0], samples[1], ".", markersize=2)
            axes.set_xlabel("first chip / √N0")
            axes.set_ylabel("messages" if len(samples) == 1 else "second chip / √N0")

        return [Picture("What relay 1 hears in the first slot", draw)]
