"""Putting a network in its world: a place for each node, and the link budget in each slot's medium."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...channel.baseband import BasebandMedium
from ...channel.geometry import Geometry, LinkGains
from ...channel.world import Crowd, Disc, Tracks, World, WorldGains
from ..air_settings import AirKeys
from ..interferer_settings import interferer_name
from ..network import Network
from ..positions import PlacedNode, Positions, read_positions
from .energies import Energy, mean_energies


@dataclass(frozen=True)
class _Member:
    """A population, or an interferer, that needs places."""

    name: str
    count: int
    sends: bool
    power_dbm: float | None = None  #: its own, which goes before the file's and the world's
    number: int | None = None  #: an interferer's, in the scenario's list


def placed(keys: AirKeys, network: Network) -> Network:
    """``network`` in the world of ``keys``. Every medium must be a ``BasebandMedium``."""
    settings = keys.world
    positions = None if settings.positions is None else read_positions(settings.positions)
    # A file that does not fit is refused before any transmitter runs.
    crowds = _crowds(keys, _members(keys, network), positions)
    trials = network.traffic.trials
    world = World(settings.budget, crowds, trials, network.air_seconds / trials)
    energies = mean_energies(network)
    slots = []
    for slot in network.slots:
        assert isinstance(slot.medium, BasebandMedium)
        slots.append(replace(slot, medium=_in_world(slot.medium, world, energies)))
    return replace(network, slots=slots, world=world)


def _in_world(medium: BasebandMedium, world: World, energies: Mapping[str, Energy]) -> BasebandMedium:
    # At the noise's power, a node's energy in a trial is N0 times the samples that the whole trial lasts.
    samples = world.trial_seconds * medium.sample_rate
    unit_gains = {name: samples / (energy.sending or samples) for name, energy in energies.items()}
    geometry = [_without_levels(part) for part in medium.geometry]
    return replace(medium, geometry=(*geometry, WorldGains(world, medium.sample_rate, unit_gains)))


def _without_levels(geometry: Geometry) -> Geometry:
    """A scheme's own link gains go on saying which links exist. The world says how strong they are."""
    if not isinstance(geometry, LinkGains):
        return geometry
    return LinkGains({pair: np.sign(gains) for pair, gains in geometry.gains.items()})


def _members(keys: AirKeys, network: Network) -> dict[str, list[_Member]]:
    """By role. An interferer with an INR needs no place, nor does a jammer that is not in the waveform."""
    members: dict[str, list[_Member]] = defaultdict(list)
    for population in network.populations:
        slots = [slot for slot in network.slots if population.name in slot.senders]
        listens = any(population.name in slot.listeners for slot in network.slots)
        disturbances = [one for slot in slots for one in getattr(slot.medium, "disturbances", ())]
        if listens or not any(
            getattr(population.transmitter, "emits", None) in one.accepts for one in disturbances
        ):
            members[population.role].append(_Member(population.name, population.count, bool(slots)))
    for number, interferer in enumerate(keys.interferers):
        if interferer.inr_db is None:
            members["jammer"].append(
                _Member(interferer_name(number), 1, True, interferer.tx_power_dbm, number)
            )
    return members


def _crowds(
    keys: AirKeys, members: Mapping[str, Sequence[_Member]], positions: Positions | None
) -> dict[str, Crowd]:
    listed = positions.nodes if positions else {}
    crowds = {}
    for role in dict.fromkeys([*members, *listed]):
        nodes = listed.get(role, [])
        wanted = sum(member.count for member in members.get(role, ()))
        if positions and len(nodes) != wanted and (nodes or keys.world.radius_m is None):
            raise ValueError(
                f"world.positions: {keys.world.positions}, {_misfit(keys, positions, role, wanted)}"
            )
        first = 0
        for member in members.get(role, ()):
            own = nodes[first : first + member.count]
            if own:
                places = Tracks.of(
                    [[(row.seconds or 0, row.point) for row in node.waypoints] for node in own]
                )
            elif role == "base_station" and wanted == 1:
                places = Tracks.of([[(0, 0)]])
            else:
                assert keys.world.radius_m is not None
                places = Disc(keys.world.radius_m)
            powers = _powers(member, own, keys.world.tx_power_dbm)
            number = first if member.number is None else member.number
            crowds[member.name] = Crowd(role, number, member.count, places, powers)
            first += member.count
    return crowds


def _powers(member: _Member, nodes: Sequence[PlacedNode], default_dbm: float) -> np.ndarray | None:
    if not member.sends:
        return None
    if member.power_dbm is not None:
        return np.full(member.count, member.power_dbm)
    if not nodes:
        return np.full(member.count, default_dbm)
    return np.array([default_dbm if node.power_dbm is None else node.power_dbm for node in nodes])


def _misfit(keys: AirKeys, positions: Positions, role: str, wanted: int) -> str:
    """Why the file's nodes of ``role`` are not the scenario's ``wanted``, beginning with the line."""
    nodes = positions.nodes.get(role, [])
    if not nodes:
        return (
            f"lines {positions.header_line} to {positions.last_line}: no row has the role {role}, and the "
            f"scenario has {wanted}: add rows, or set world.radius_m to drop them at random"
        )
    lines = sorted(node.line for node in nodes)
    if len(nodes) > wanted:
        text = f"line {lines[wanted]}: this is one {role} too many; the file has {len(nodes)}"
    else:
        text = f"line {lines[-1]}: this is the last {role}; the file has {len(nodes)}"
    if role == "user" and wanted == keys.users:
        return f"{text}, but users is {wanted}: change the file, or set users to {len(nodes)}"
    if role == "jammer":
        return f"{text}, but the scenario has {wanted} interferers without inr_db, and only those have places"
    return f"{text}, but the scenario has {wanted}"
