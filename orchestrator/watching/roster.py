"""The network for the page: each node's place, state, error rate and host."""

import socket
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...channel.world import Disc, Tracks
from ...nodes.counts import Counts
from ...nodes.network import Network, Population
from ...nodes.runtime.batch import Batch, Draws
from ...nodes.runtime.job import Job
from ...numerics.arrays import Array
from ..execution.placement import Seat
from ..monitoring.status import RunStatus, SeatStatus

#: A map shows evenly chosen nodes of a population, up to this many. The table always covers all of them.
MOST_ON_MAP = 500
MOST_TRACKS = 20
MOST_WAYPOINTS = 100
_ROLE_NAMES = {"user": "user", "relay": "relay", "base_station": "base station", "jammer": "interferer"}


def roster(job: Job, index: int, counts: Counts, before: Counts, status: RunStatus) -> dict[str, Any]:
    """The network in the batch ``index``. Error rates are those of ``counts``, less what came ``before``."""
    network = job.network
    bits = _of_each_flow(network, counts.flow_bits) - _of_each_flow(network, before.flow_bits)
    errors = _of_each_flow(network, counts.flow_errors) - _of_each_flow(network, before.flow_errors)
    draws = Draws(job.runner.seed, network.traffic, Batch(index))
    active = draws.active()
    populations = [
        {"name": population.name, "role": _ROLE_NAMES[population.role], "count": population.count}
        | _rates(network, population, bits, errors)
        | _whereabouts(network, population, status, active)
        | {"map": _places(job, population, draws)}
        for population in network.populations
    ]
    links = {
        (sender, listener): None
        for slot in network.slots
        for sender in slot.senders
        for listener in slot.listeners
    }
    return {"populations": populations, "links": list(links), "has_world": network.world is not None}


def _of_each_flow(network: Network, values: Array) -> Array:
    """Events change the number of flows, and counts keep those that have left."""
    flows = network.traffic.flows
    return np.pad(values[:flows], (0, max(flows - len(values), 0)))


def _rates(network: Network, population: Population, bits: Array, errors: Array) -> dict[str, Any]:
    """A node's rate is that of the flows that it sends, at all their destinations, or else that it decodes.

    Counts are kept by flow, so a node that shares its flows with other destinations has no rate of its own.
    """
    flows = population.sends
    if flows is None and network.destinations_per_flow == 1:
        flows = population.decodes
    if flows is None:
        return {"rates": None, "rate": None, "worst": None}
    own_bits = bits[flows].sum(axis=1)
    own_errors = errors[flows].sum(axis=1)
    rates = own_errors / np.maximum(own_bits, 1)
    is_scored = bool(own_bits.any())
    # Most nodes share their rate with others, so each value is shortened only once.
    values, places = np.unique(np.where(own_bits > 0, rates, -1), return_inverse=True)
    short = [None if value < 0 else float(f"{value:.3g}") for value in values.tolist()]
    return {
        "rates": [short[place] for place in places.tolist()],
        "rate": float(own_errors.sum() / own_bits.sum()) if is_scored else None,
        "worst": int(rates.argmax()) if own_errors.any() else None,
    }


def _whereabouts(
    network: Network, population: Population, status: RunStatus, active: Array | None
) -> dict[str, Any]:
    """The "states" and the "hosts" of the nodes, as runs of [first node, text], and who is "idle"."""
    seats = dict(status.seats)
    duty = _duty(network, population)
    if status.seating_of is None:
        workers = {seat.host for seat in seats.values() if seat.state != "ended"}
        hosts = workers or {seat.host for seat in seats.values()} or {socket.gethostname()}
        described = [(0, duty, ", ".join(sorted(hosts)))]
    else:
        seating = status.seating_of(network)
        described = [
            (group.first, *_described(seating.seats_of(population.name, number), seats, duty))
            for number, group in enumerate(seating.groups[population.name])
        ]
    idle = []
    if active is not None and population.sends is not None:
        idle = np.flatnonzero(~active[population.sends].any(axis=(1, 2))).tolist()
    groups = [{"first": first, "state": state, "hosts": hosts} for first, state, hosts in described]
    return {"groups": groups, "idle": idle}


def _described(own: list[Seat], seats: Mapping[Seat, SeatStatus], duty: str) -> tuple[str, str]:
    known = [seats[seat] for seat in own if seat in seats]
    troubles = [seat.state for seat in known if seat.state in ("starting", "lost")]
    state = f"actor {troubles[0]}" if troubles else duty
    return state, ", ".join(sorted({seat.host for seat in known}))


def _duty(network: Network, population: Population) -> str:
    sends = any(population.name in slot.senders for slot in network.slots)
    listens = any(population.name in slot.listeners for slot in network.slots)
    if sends and listens:
        return "listening and sending"
    return "sending" if sends else "listening"


def _places(job: Job, population: Population, draws: Draws) -> dict[str, Any] | None:
    """Where some of the nodes are in the batch's first trial. None if they have no place."""
    world = job.network.world
    if world is None:
        return None
    nodes = np.arange(0, population.count, -(-population.count // MOST_ON_MAP))
    name = population.name
    if name not in world.crowds:
        # The transmitters of an interfering scenario all stand at that interferer's place.
        name = next((crowd for crowd in world.crowds if name.startswith(f"{crowd}_")), None)
        nodes = nodes[:1]
    if name is None:
        return None
    seconds = job.runner.start_seconds(draws.batch.index)
    now = world.places(name, nodes, seconds, draws.stream("shared"))[:, 0]
    places = world.crowds[name].places
    tracks = []
    if isinstance(places, Tracks) and places.moving and len(nodes) <= MOST_TRACKS:
        tracks = [_coordinates(_thinned(places.waypoints(node))) for node in nodes.tolist()]
    return _coordinates(now) | {
        "nodes": nodes.tolist(),
        "tracks": tracks,
        "radius": places.radius_m if isinstance(places, Disc) else None,
    }


def _thinned(waypoints: Array) -> Array:
    kept = np.linspace(0, len(waypoints) - 1, min(len(waypoints), MOST_WAYPOINTS))
    return waypoints[kept.round().astype(np.int64)]


def _coordinates(places: Array) -> dict[str, Any]:
    return {"x": np.real(places).round(2).tolist(), "y": np.imag(places).round(2).tolist()}
