"""Another scheme's transmitters, as guests in a network. Their payload is never scored."""

from dataclasses import dataclass

import numpy as np

from ...channel.medium import Signals
from ...numerics.arrays import Array, frozen
from ..network import Population, Traffic, Transmitter, Turn


@dataclass(frozen=True, eq=False)
class Guest:
    """Runs the transmitter ``inner`` as its own network would, with that network's ``traffic``.

    Attributes:
        interferer: The name of the interferer, which keeps its random draws apart from the victim's.
        sends: Each node's flows in its own network, if it has any.
    """

    inner: Transmitter
    traffic: Traffic
    interferer: str
    sends: Array | None

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        """What the nodes send in their own network's only slot."""
        traffic = self.traffic
        shared = turn.shared.child(self.interferer, slot)
        flows = np.zeros(0, np.int64) if self.sends is None else self.sends[turn.ids].ravel()
        bits = np.zeros((0, traffic.blocks, traffic.bits), np.uint8)
        if len(flows):
            bits = traffic.draw(turn.random.child("payload").each(flows))
        active = None
        if traffic.activity < 1:
            each_flow = shared.child("activity").each(np.arange(traffic.flows))
            active = frozen(each_flow.chance("talks", traffic.activity, traffic.blocks))
        # Its counters are dropped, or they would be added to the victim's.
        own = Turn(turn.ids, flows=flows, heard={}, random=turn.random, shared=shared, active=active)
        return self.inner.transmit(own, 0, frozen(bits, np.uint8))


def guests(population: Population, traffic: Traffic, interferer: str) -> Population:
    """The senders ``population`` of another network, as jammers of the interferer called ``interferer``."""
    assert population.transmitter is not None
    guest = Guest(population.transmitter, traffic, interferer, population.sends)
    return Population(f"{interferer}_{population.name}", "jammer", population.count, guest)
