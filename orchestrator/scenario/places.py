"""Where a scenario's nodes are at a moment of air time, and the links between them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...channel.baseband import BasebandMedium
from ...channel.medium import Air, Medium
from ...channel.world import MAX_SNR_DB, Tracks, WorldGains
from ...nodes.network import own_medium
from ...nodes.runtime.batch import Batch, Draws
from ...nodes.runtime.job import Job
from ...numerics.arrays import Array
from ...numerics.streams import Stream
from ..errors import InputError
from .scenario import Scenario
from .timeline import Timeline


@dataclass(frozen=True)
class Place:
    """Where one node is."""

    role: str  #: "user", "relay", "base_station", or "jammer" for an interferer
    number: int  #: among the nodes of its role, from 0; an interferer's is its place in ``[[interferers]]``
    x_m: float
    y_m: float

    def __str__(self) -> str:
        return f"{self.role} {self.number}"


@dataclass(frozen=True)
class Link:
    """From a node that sends to one that listens to it. The levels are without shadowing and fading."""

    sender: Place
    listener: Place
    distance_m: float
    loss_db: float  #: the path loss, less any ``channel.user_gain_db``
    snr_db: float  #: the sender's mean received power, over the noise power in the listener's band


def places(scenario: Scenario, seconds: float = 0.0) -> list[Place]:
    """Every node's role, number and place at ``seconds`` of air time. Without a world, the list is empty.

    Nodes that are dropped at random are where the trial that is then on the air has them. Only the first
    call for a scenario builds its networks.

    >>> car = places(Scenario.load("drive-by"), seconds=20)[0]
    >>> car.role, car.number, car.x_m, car.y_m
    ('user', 0, 300.0, -60.0)
    """
    return [place for crowd in _crowds(_job_at(scenario, seconds), seconds).values() for place in crowd]


def links(scenario: Scenario, seconds: float = 0.0) -> list[Link]:
    """Every link that some slot uses, at ``seconds`` of air time. Without a world, the list is empty.

    >>> link = links(Scenario.load("two-way-relay"))[0]
    >>> str(link.sender), str(link.listener), link.distance_m, round(link.loss_db, 1)
    ('user 0', 'relay 0', 300.0, 118.2)
    """
    job = _job_at(scenario, seconds)
    crowds = _crowds(job, seconds)
    found = {}
    for slot in job.network.slots if crowds else ():
        interferers = [interferer.name for interferer in getattr(slot.medium, "interferers", ())]
        for name in filter(crowds.__contains__, dict.fromkeys([*slot.senders, *interferers])):
            for listeners in slot.listeners:
                if (name, listeners) not in found:
                    found[name, listeners] = list(_links(job, slot.medium, crowds, name, listeners))
    return [link for some in found.values() for link in some]


@lru_cache(maxsize=4)
def _timeline(scenario: Scenario) -> Timeline:
    return Timeline(scenario)


def _job_at(scenario: Scenario, seconds: float) -> Job:
    if not 0 <= seconds <= 1e12:
        raise InputError(f"the air time must be from 0 to 1e12 s, but it is {seconds:g}")
    timeline = _timeline(scenario)
    started = zip(timeline.jobs, timeline.start_seconds(), strict=True)
    return [job for job, start in started if start <= seconds][-1]


def _crowds(job: Job, seconds: float) -> dict[str, list[Place]]:
    world = job.network.world
    if world is None:
        return {}
    first_batch, start = job.runner.start
    batches, trial = divmod(int((seconds - start) / world.trial_seconds), world.trials)
    shared = Draws(job.runner.seed, job.network.traffic, Batch(first_batch + batches)).stream("shared")
    crowds = {}
    for name, crowd in world.crowds.items():
        nodes = np.arange(crowd.count)
        if isinstance(crowd.places, Tracks):
            points = crowd.places.at(nodes, np.array([seconds]))[:, 0]
        else:
            points = world.places(name, nodes, seconds, shared)[:, trial]
        numbered = enumerate(points.tolist(), crowd.first)
        crowds[name] = [Place(crowd.role, number, point.real, point.imag) for number, point in numbered]
    return crowds


def _links(
    job: Job, medium: Medium, crowds: dict[str, list[Place]], name: str, listeners: str
) -> Iterator[Link]:
    world = job.network.world
    assert world is not None
    power_dbm = world.crowds[name].power_dbm
    assert power_dbm is not None
    victim = own_medium(medium)
    assert isinstance(victim, BasebandMedium)
    gains = np.ones((len(crowds[listeners]), len(crowds[name])))
    if world.crowds[name].role != "jammer":
        gains = gains * _own_gains(victim, name, listeners, gains.shape)
    noise_dbm = world.budget.noise_dbm(victim.sample_rate)
    for row, column in np.argwhere(gains).tolist():
        sender = crowds[name][column]
        listener = crowds[listeners][row]
        metres = math.hypot(sender.x_m - listener.x_m, sender.y_m - listener.y_m)
        path_db = float(world.budget.loss_db(metres))
        gain_db = 20 * math.log10(abs(gains[row, column]))
        snr_db = min(float(power_dbm[column]) - path_db - noise_dbm, MAX_SNR_DB) + gain_db
        yield Link(sender, listener, metres, path_db - gain_db, snr_db)


def _own_gains(medium: BasebandMedium, name: str, listeners: str, shape: tuple[int, ...]) -> Array:
    """The amplitudes (listeners, senders) that the scheme and the users' gains give, apart from the world."""
    unused = Stream.from_seed(0)
    air = Air(np.arange(shape[0]), listeners, {}, unused, unused, lambda _: None)
    gains = np.ones(shape)
    for geometry in medium.geometry:
        if not isinstance(geometry, WorldGains):
            amplitudes = geometry.amplitudes(air, name, shape[1], 1)
            gains = gains if amplitudes is None else gains * amplitudes[..., 0]
    return gains
