"""Figures of a world: a map with each user's error rate, and error rates and distances against time."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from ...channel.world import Disc, Tracks, World
from ...nodes.network import Network
from ...nodes.runtime.batch import Batch, Draws
from ...nodes.runtime.job import Job
from ...nodes.runtime.scorer import bit_errors
from ...nodes.scheme import Picture
from ...nodes.world_settings import PLACING_KEYS
from ...numerics.arrays import Array
from ..results.point_record import PointRecord
from ..scenario import Scenario
from ..scenario.places import Place, places
from ..scenario.timeline import Timeline

_WINDOWS = 50
_MOST_NAMED = 12  #: users whose numbers are written on the map
_MOST_CURVES = 6  #: moving users with curves of their own
_MOST_DROPPED = 3000
_MARKERS = {"base_station": "^", "relay": "D", "jammer": "X"}
_LABELS = {"base_station": "base station", "relay": "relay", "jammer": "interferer"}


@dataclass(frozen=True, eq=False)
class _Window:
    """The counts of some consecutive batches, by user."""

    seconds: float  #: the air time in their middle
    bits: Array
    errors: Array
    places: Sequence[Place]  #: at that time

    def place(self, role: str, number: int) -> Place | None:
        return next((at for at in self.places if (at.role, at.number) == (role, number)), None)


def world_pictures(scenario: Scenario, record: PointRecord) -> list[Picture]:
    """The figures of one stored point. There are none if it has no world from the start."""
    if not any(scenario.settings.get(key) for key in PLACING_KEYS):
        return []
    timeline = Timeline(scenario)
    job = timeline.jobs[0]
    world = job.network.world
    assert world is not None
    if any(isinstance(crowd.places, Disc) and crowd.role == "user" for crowd in world.crowds.values()):
        return [Picture("Where users were dropped in the first batch, and their errors", _DropMap(job).draw)]
    moving = _moving_users(world)
    anyone_moves = world.last_move_seconds > 0
    windows = list(_windows(scenario, timeline, record, _WINDOWS if anyone_moves else 1))
    dropped = {crowd.role for crowd in world.crowds.values() if isinstance(crowd.places, Disc)}
    story = _Story(windows, [at for at in places(scenario) if at.role not in dropped], moving)
    pictures = [Picture("Map, with each user's error rate", story.draw_map)]
    if anyone_moves:
        pictures.append(Picture("Error rate against time", story.draw_rates))
        pictures.append(Picture("Distance against time", story.draw_distances))
    return pictures


def _moving_users(world: World) -> list[int]:
    return [
        crowd.first + node
        for crowd in world.crowds.values()
        if crowd.role == "user" and isinstance(crowd.places, Tracks)
        for node in range(crowd.count)
        if len(set(crowd.places.waypoints(node).tolist())) > 1
    ]


def _flow_owners(network: Network) -> Array:
    """For each flow, the number of the user that sends it, or else decodes it; -1 if none does."""
    owners = np.full(network.traffic.flows, -1)
    first = 0
    for population in network.populations:
        if population.role == "user":
            flows = population.decodes if population.sends is None else population.sends
            if flows is not None:
                owners[flows] = first + np.arange(population.count)[:, None]
            first += population.count
    return owners


def _windows(scenario: Scenario, timeline: Timeline, record: PointRecord, count: int) -> Iterator[_Window]:
    total = record.total.batches
    edges = sorted({total * part // count for part in range(count + 1)})
    owners = _flow_owners(timeline.jobs[0].network)
    users = sum(place.role == "user" for place in places(scenario))
    for first, end in itertools.pairwise(edges):
        counts = record.counts_between(first, end)
        flows = np.flatnonzero(owners[: len(counts.flow_bits)] >= 0)
        bits = np.bincount(owners[flows], counts.flow_bits[flows], users)
        errors = np.bincount(owners[flows], counts.flow_errors[flows], users)
        seconds = timeline.at(first).job.runner.start_seconds(first) + counts.air_seconds / 2
        yield _Window(seconds, bits, errors, places(scenario, seconds))


@dataclass(frozen=True, eq=False)
class _Story:
    """A run whose users have stated places."""

    windows: Sequence[_Window]
    start: Sequence[Place]  #: without the nodes that are dropped at random
    moving: Sequence[int]  #: the users that move

    @property
    def _users(self) -> list[Place]:
        return [place for place in self.start if place.role == "user"]

    def draw_map(self, axes: Axes) -> None:
        """A still user has the colour of the whole run. A few moving ones have a dot for each window."""
        bits = np.sum([window.bits for window in self.windows], axis=0)
        errors = np.sum([window.errors for window in self.windows], axis=0)
        followed = self.moving if len(self.moving) <= _MOST_CURVES else []
        dots = [(at, errors[at.number], bits[at.number]) for at in self._users if at.number not in followed]
        sizes = [36 if len(self._users) <= 100 else 6] * len(dots)
        for number, window in itertools.product(followed, self.windows):
            if at := window.place("user", number):
                dots.append((at, window.errors[number], window.bits[number]))
                sizes.append(9)
        points = np.array([complex(at.x_m, at.y_m) for at, _, _ in dots])
        _draw_users(
            axes, points, np.array([dot[1] for dot in dots]), np.array([dot[2] for dot in dots]), sizes
        )
        for at in self._users if len(self._users) <= _MOST_NAMED else ():
            axes.annotate(str(at.number), (at.x_m, at.y_m), xytext=(4, 4), textcoords="offset points")
        for node in [at for at in self.start if at.role != "user"][:_MOST_NAMED]:
            way = [node, *filter(None, (window.place(node.role, node.number) for window in self.windows))]
            if len(set(way)) > 1:
                axes.plot([at.x_m for at in way], [at.y_m for at in way], ":", color=_colour(node.role))
        _draw_others(axes, self.start)
        if self.moving and not followed:
            axes.set_xlabel("x (m), with users where they started")

    def draw_rates(self, axes: Axes) -> None:
        """Each window's rate. One without errors is left out, since the scale is logarithmic."""
        seconds = [window.seconds for window in self.windows]
        named = self._named()
        others = [at.number for at in self._users if at.number not in named]
        groups = {f"user {number}": [number] for number in named}
        if others:
            groups["the other users"] = others
        least = 1.0
        for label, numbers in groups.items():
            bits = np.array([window.bits[numbers].sum() for window in self.windows])
            errors = np.array([window.errors[numbers].sum() for window in self.windows])
            rates = np.where(errors > 0, errors / np.maximum(bits, 1), np.nan)
            least = min(least, 1 / max(bits.max(), 1))
            axes.plot(seconds, rates, marker=".", markersize=3, linewidth=1, label=label)
        axes.set_ylim(least / 2, 1)
        axes.set_yscale("log")
        _finish(axes, "Bit error rate (a gap: no errors)", seconds)

    def draw_distances(self, axes: Axes) -> None:
        """From each user to the nearest base station or, if there is none, the nearest relay."""
        role = "base_station" if any(at.role == "base_station" for at in self.start) else "relay"
        seconds = [window.seconds for window in self.windows]
        for number in self._named():
            metres = [_distance(window, number, role) for window in self.windows]
            axes.plot(seconds, metres, linewidth=1, label=f"user {number}")
        axes.set_ylim(bottom=0)
        _finish(axes, f"Distance to the {_LABELS[role]} (m)", seconds)

    def _named(self) -> list[int]:
        """The users with curves of their own."""
        everyone = [at.number for at in self._users]
        return everyone if len(everyone) <= _MOST_CURVES else list(self.moving or everyone)[:_MOST_CURVES]


@dataclass(frozen=True, eq=False)
class _DropMap:
    """Where users are dropped for each trial, a user has no one place. So each of its trials is a dot."""

    job: Job

    def draw(self, axes: Axes) -> None:
        network = self.job.network
        world = network.world
        assert world is not None
        traffic = network.traffic
        trace, _ = self.job.trace(Batch(0))
        draws = Draws(self.job.runner.seed, traffic, Batch(0))
        active = draws.active()
        sent = np.ones((traffic.flows, traffic.blocks), bool) if active is None else active
        located = {}
        for name, crowd in world.crowds.items():
            points = world.places(name, np.arange(crowd.count), 0, trace.shared)
            located[name] = np.broadcast_to(points, (crowd.count, traffic.trials))
        users = np.concatenate(
            [located[name] for name, crowd in world.crowds.items() if crowd.role == "user"]
        )
        errors = np.zeros(users.shape)
        bits = np.zeros(users.shape)
        owners = _flow_owners(network)
        for name, decoded in trace.decoded.items():
            decodes = network.population(name).decodes
            assert decodes is not None
            flows = decodes.ravel()
            known = owners[flows] >= 0
            for total, by_block in (
                (errors, bit_errors(draws, flows, decoded)),
                (bits, sent[flows] * traffic.bits),
            ):
                by_trial = by_block.reshape(len(flows), traffic.trials, -1).sum(axis=2)
                np.add.at(total, owners[flows][known], by_trial[known])
        shown = np.flatnonzero(bits.T)[:_MOST_DROPPED]
        _draw_users(
            axes, users.T.ravel()[shown], errors.T.ravel()[shown], bits.T.ravel()[shown], [5] * len(shown)
        )
        fixed = [
            Place(crowd.role, crowd.first + node, point.real, point.imag)
            for name, crowd in world.crowds.items()
            if isinstance(crowd.places, Tracks)
            for node, point in enumerate(located[name][:, 0].tolist())
        ]
        _draw_others(axes, fixed)


def _draw_users(axes: Axes, points: Array, errors: Array, bits: Array, sizes: Sequence[float]) -> None:
    areas = np.array(sizes)
    for label, chosen, colour in (
        ("no errors", (errors == 0) & (bits > 0), "white"),
        ("not scored", bits == 0, "#bbb"),
    ):
        if chosen.any():
            style: Any = {"facecolors": colour, "edgecolors": "#555", "linewidths": 0.4}
            axes.scatter(
                np.real(points)[chosen], np.imag(points)[chosen], areas[chosen], label=label, **style
            )
    wrong = errors > 0
    if wrong.any():
        rates = errors[wrong] / bits[wrong]
        norm = LogNorm(10.0 ** math.floor(math.log10(min(rates.min(), 0.01))), max(rates.max(), 0.5))
        dots = axes.scatter(
            np.real(points)[wrong], np.imag(points)[wrong], areas[wrong], rates, norm=norm, linewidths=0
        )
        axes.figure.colorbar(dots, ax=axes, label="Bit error rate")


def _colour(role: str) -> str:
    return "#c22" if role == "jammer" else "black"


def _draw_others(axes: Axes, everyone: Sequence[Place]) -> None:
    for role, marker in _MARKERS.items():
        if found := [at for at in everyone if at.role == role]:
            x_m = [at.x_m for at in found]
            y_m = [at.y_m for at in found]
            axes.scatter(x_m, y_m, 36, _colour(role), marker=marker, linewidths=0, label=_LABELS[role])
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.margins(0.1)
    axes.set_aspect("equal", adjustable="datalim")
    if axes.get_legend_handles_labels()[0]:
        axes.legend()


def _distance(window: _Window, number: int, role: str) -> float:
    user = window.place("user", number)
    targets = [at for at in window.places if at.role == role]
    if user is None or not targets:
        return math.nan
    return min(math.hypot(at.x_m - user.x_m, at.y_m - user.y_m) for at in targets)


def _finish(axes: Axes, y_label: str, seconds: Sequence[float]) -> None:
    axes.set(xlabel="Air time (s)", ylabel=y_label, xlim=(0, seconds[-1] + seconds[0]))
    axes.grid(True, color="#e4e4e4", linewidth=0.5)
    axes.legend()
