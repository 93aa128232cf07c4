"""Drawings of one batch: the cells with their users, and what the correlators see."""

from typing import TYPE_CHECKING

import numpy as np

from ...channel.cells import Drop, HexagonalCells
from ...channel.geometry import CellGains
from ...channel.multipath import MultipathMedium, drop_of_trial
from ..scheme import Picture, Trace
from .base_station import CsdmaBaseStation
from .slot_decoder import correlator_outputs
from .user import CsdmaDownlinkUser

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN_SLOTS = 5


def cell_map(cells: HexagonalCells, users: int, trace: Trace) -> Picture:
    """The first trial's geometry, exactly as the channel drew it, with ``users`` for each base station."""
    drop = _first_drop(cells, users * cells.stations, trace)
    factor = drop.gains.sum(dtype=np.float64) / len(drop.gains) - 1

    def draw(axes: "Axes") -> None:
        corners = np.exp(1j * np.pi * (np.arange(7) + 0.5) / 3)[:, None] / np.sqrt(3) + cells.sites
        axes.plot(corners.real, corners.imag, color="0.6", linewidth=0.6)
        colours = np.arange(len(drop.positions)) // users % 20
        axes.scatter(
            np.real(drop.positions), np.imag(drop.positions), s=6, c=colours, cmap="tab20", vmin=0, vmax=19
        )
        axes.plot(np.real(cells.sites), np.imag(cells.sites), "k^", markersize=5)
        axes.set(xlabel="site spacings", ylabel="site spacings", aspect="equal")

    return Picture(f"Users by serving station in one trial, whose other-cell factor is {factor:.2f}", draw)


def _first_drop(cells: HexagonalCells, users: int, trace: Trace) -> Drop:
    random = trace.channel_random[0]
    if isinstance(trace.network.slots[0].medium, MultipathMedium):
        return drop_of_trial(cells, random, "users", 0, users)
    drops = CellGains(cells).drop(random, users, trace.network.traffic.trials)
    return Drop(drops.positions[0], drops.gains[0])


def shift_domain(trace: Trace) -> Picture:
    """The power at the first listener's correlators, in the first trial."""
    listeners = trace.network.population(trace.network.slots[0].listeners[0])
    assert isinstance(listeners.receiver, CsdmaBaseStation | CsdmaDownlinkUser)
    plan = listeners.receiver.plan
    outputs = correlator_outputs(plan, 0, trace.heard[0, listeners.name]["chips"][0, :1])
    span = plan.format.slot_shifts
    power = (abs(outputs[0, :, :, 0, : _SHOWN_SLOTS * span]) ** 2).mean(axis=(0, 1))

    def draw(axes: "Axes") -> None:
        for number, pilot in enumerate(range(0, len(power) - span + 1, span)):
            first, last = pilot + plan.offsets[[1, -1]]
            axes.axvspan(first - 0.5, last + 0.5, color="0.9", label=None if number else "data shifts")
            axes.axvline(pilot, color="0.6", linewidth=0.6, label=None if number else "pilot shift")
        axes.step(np.arange(len(power)), 10 * np.log10(np.maximum(power, 1e-8)), where="mid")
        axes.set(xlabel="code shift", ylabel="power over a data symbol's (dB)")
        axes.legend(loc="upper right")

    return Picture("Correlator outputs of the first slots, averaged over one block", draw)
