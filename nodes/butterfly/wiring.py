"""A plan and the links' amplitudes become populations and slots."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, integers_to_bits
from ..network import Population, Slot, base_stations, relays, users
from ..radio import Radio
from .alphabets import Alphabet
from .base_station import CodingBaseStation, RoutingBaseStation
from .complex_detection import ComplexSumDetector
from .detection import SumDetector
from .hops import CombiningHop, Hop, SuperposedHop, WhiteNoiseHop
from .plan import RelayingPlan, prefers_direct
from .relay import Relay
from .user import User


@dataclass(frozen=True)
class Wiring:
    """The butterfly's nodes, and who hears whom."""

    plan: RelayingPlan
    amplitudes: Mapping[str, Array]  #: by kind of link, in noise with N0 = 1
    iterations: int  #: the most that an LDPC decoder makes; 0 with no code
    source_radio: Radio  #: for the slots in which sources send
    relay_radio: Radio  #: for those in which a relay does

    def slots(self) -> list[Slot]:
        """The sources' slots, then relay 1's, then relay 2's."""
        gains = {
            ("sources", "relay_1"): self.amplitudes["uplink"][None, :],
            ("sources", "destinations"): np.diag(self.amplitudes["direct"]),
            ("relay_1", "relay_2"): self.amplitudes["relay"][:, None],
            ("relay_2", "destinations"): self.amplitudes["downlink"][:, None],
        }
        from_sources = self.source_radio.medium(gains, users=("sources",))
        from_relays = self.relay_radio.medium(gains, users=("sources",))
        first_listeners = ["relay_1", "destinations"]
        slots = [Slot(["sources"], first_listeners, from_sources) for _ in range(self.plan.source_slots)]
        slots += [Slot(["relay_1"], ["relay_2"], from_relays) for _ in self._first_relay_slots]
        slots += [Slot(["relay_2"], ["destinations"], from_relays) for _ in self._second_relay_slots]
        return slots

    def populations(self) -> Sequence[Population]:
        """The sources, both relays and the destinations."""
        plan = self.plan
        count = len(plan.sources)
        destination = self._routing_destination() if plan.method == "routing" else self._coding_destination()
        return [
            users(
                count,
                User(plan.sources, take_turns=plan.method != "ffma", on_baseband=not self.source_radio.plain),
                "sources",
            ),
            relays(1, self._first_relay(), "relay_1"),
            relays(1, self._second_relay(), "relay_2"),
            base_stations([self._everyone] * count, destination, "destinations"),
        ]

    @property
    def _everyone(self) -> range:
        return range(len(self.plan.sources))

    @property
    def _first_relay_slots(self) -> range:
        return range(self.plan.source_slots, self.plan.source_slots + self.plan.relay_slots)

    @property
    def _second_relay_slots(self) -> range:
        return range(self._first_relay_slots.stop, self.plan.slots)

    def _hop(self, slot: int, alphabet: Alphabet, kind: str, number: int = 0) -> Hop:
        """A hop with one sender, over link ``number`` of its ``kind``."""
        from_source = kind in ("uplink", "direct")
        radio = self.source_radio if from_source else self.relay_radio
        amplitude = self.amplitudes[kind][number] if radio.plain else 1.0
        detector = SumDetector.of(alphabet, [alphabet], [amplitude], self.iterations)
        if radio.plain:
            return WhiteNoiseHop(slot, detector)
        return CombiningHop(slot, radio.front_end, number if from_source else 0, detector)

    def _from_all_sources(self) -> Hop:
        plan = self.plan
        if self.source_radio.plain:
            amplitudes = self.amplitudes["uplink"].tolist()
            return WhiteNoiseHop(0, SumDetector.of(plan.relayed, plan.sources, amplitudes, self.iterations))
        detector = ComplexSumDetector.of(plan.relayed, plan.sources, self.iterations)
        return SuperposedHop(0, self.source_radio.front_end, detector)

    def _from_source(self, source: int, kind: str) -> Hop:
        slot = 0 if self.plan.method == "ffma" else source
        return self._hop(slot, self.plan.sources[source], kind, source)

    def _from_second_relay(self, destination: int) -> list[Hop]:
        relayed = self.plan.relayed
        return [self._hop(slot, relayed, "downlink", destination) for slot in self._second_relay_slots]

    def _first_relay(self) -> Relay:
        plan = self.plan
        slots = self._first_relay_slots
        if plan.method == "ffma":
            return Relay({slots[0]: [self._from_all_sources()]}, plan.relayed)
        uplinks = [self._from_source(source, "uplink") for source in self._everyone]
        if plan.method == "digital":
            return Relay({slots[0]: uplinks}, plan.relayed, plan.sum_labels)
        return Relay({slot: [uplink] for slot, uplink in zip(slots, uplinks, strict=True)}, plan.relayed)

    def _second_relay(self) -> Relay:
        inputs = {}
        for heard_in, sent_in in zip(self._first_relay_slots, self._second_relay_slots, strict=True):
            inputs[sent_in] = [self._hop(heard_in, self.plan.relayed, "relay")]
        return Relay(inputs, self.plan.relayed)

    def _routing_destination(self) -> RoutingBaseStation:
        inputs = [self._from_second_relay(destination) for destination in self._everyone]
        for destination in np.flatnonzero(prefers_direct(self.amplitudes)).tolist():
            inputs[destination][destination] = self._from_source(destination, "direct")
        return RoutingBaseStation(inputs)

    def _coding_destination(self) -> CodingBaseStation:
        _, message_numbers, sharing = np.unique(self.plan.sum_labels, return_index=True, return_counts=True)
        return CodingBaseStation(
            sums=[self._from_second_relay(destination)[0] for destination in self._everyone],
            own_bits=[self._from_source(source, "direct") for source in self._everyone],
            messages=np.ascontiguousarray(integers_to_bits(message_numbers, len(self._everyone)).T),
            shared=sharing > 1,
        )
