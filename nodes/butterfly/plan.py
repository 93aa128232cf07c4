"""Who says what in which slot, and what that costs. It needs no kernels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...coding.element_pairs import ElementPairCode
from ...numerics.arrays import Array
from .alphabets import Alphabet
from .settings import Method

if TYPE_CHECKING:
    from ...coding.ldpc import LdpcCode


@dataclass(frozen=True, eq=False)
class RelayingPlan:
    """The alphabets of all senders under one method.

    >>> from cochannel.coding.element_pairs import ternary_non_orthogonal
    >>> plan = RelayingPlan.of("ffma", ternary_non_orthogonal(), {})
    >>> plan.slots, plan.chips, plan.mean_energy(rate=1)
    (3, 6, 7.5)
    """

    method: Method
    sources: Sequence[Alphabet]  #: what each source sends
    relayed: Alphabet  #: what both relays send
    sum_labels: Array  #: for each message number, the label of its field sum

    @classmethod
    def of(
        cls, method: Method, pairs: ElementPairCode, codes: dict[int, "LdpcCode"], packet_messages: int = 1
    ) -> "RelayingPlan":
        """``pairs`` has a row for each source. ``codes`` holds the channel code of each field, or nothing.

        With no code, a trial holds ``packet_messages`` messages.
        """
        fair = np.full(2, 0.5)
        code = codes.get(pairs.prime)
        sums, labels, counts = np.unique(
            pairs.field_sum(pairs.messages()), axis=0, return_inverse=True, return_counts=True
        )
        plain_bit = Alphabet(2, np.array([[0], [1]]), fair, codes.get(2), packet_messages)
        if method == "ffma":
            pair_of_each_source = np.stack([pairs.zeros, pairs.ones], axis=1)
            sources = [
                Alphabet(pairs.prime, words, fair, code, packet_messages) for words in pair_of_each_source
            ]
        else:
            sources = [plain_bit] * pairs.rows
        relayed = (
            plain_bit
            if method == "routing"
            else Alphabet(pairs.prime, sums, counts / counts.sum(), code, packet_messages)
        )
        return cls(method, sources, relayed, labels.ravel())

    @property
    def source_slots(self) -> int:
        """The slots in which sources send."""
        return 1 if self.method == "ffma" else len(self.sources)

    @property
    def relay_slots(self) -> int:
        """The slots in which each relay sends."""
        return len(self.sources) if self.method == "routing" else 1

    @property
    def slots(self) -> int:
        """All the slots that a message takes."""
        return self.source_slots + 2 * self.relay_slots

    @property
    def chips(self) -> int:
        """Real symbols for each message over all slots, before the channel code."""
        return self.source_slots * self.sources[0].chips + 2 * self.relay_slots * self.relayed.chips

    def mean_energy(self, rate: float) -> float:
        """What all nodes spend on a message at amplitude 1, when the relays make no errors."""
        energy = sum(alphabet.mean_energy(rate) for alphabet in self.sources)
        for _ in range(2 * self.relay_slots):
            energy += self.relayed.mean_energy(rate)
        return energy


def prefers_direct(amplitudes: Mapping[str, Array]) -> Array:
    """For routing: the destinations whose direct link is as good as the worst hop of the relayed route."""
    weakest = np.minimum(np.minimum(amplitudes["uplink"], amplitudes["relay"]), amplitudes["downlink"])
    return amplitudes["direct"] >= weakest
