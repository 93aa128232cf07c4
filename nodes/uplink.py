"""The one-slot uplink: users send at once, and one base station decodes them all."""

from collections.abc import Sequence

from ..channel.medium import Medium
from .network import Network, Population, Receiver, Slot, Traffic, Transmitter, base_stations, users


def uplink(
    traffic: Traffic,
    transmitter: Transmitter,
    receiver: Receiver,
    medium: Medium,
    *,
    air_seconds: float,
    bandwidth_hz: float,
    others: Sequence[Population] = (),
) -> Network:
    """A network of one slot, with the populations "users" and "base_stations".

    There is one user for each flow of ``traffic``. ``others`` are further senders that carry no payload,
    such as jammers. ``air_seconds`` is the air time of one batch.
    """
    senders = [users(traffic.flows, transmitter), *others]
    station = base_stations(range(traffic.flows), receiver)
    slot = Slot([sender.name for sender in senders], [station.name], medium)
    return Network(traffic, [*senders, station], [slot], air_seconds, bandwidth_hz)
