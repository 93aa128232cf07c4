"""The one-slot uplink: users send at once, and one base station decodes them all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..channel.medium import Medium, Signals
from ..numerics.arrays import Array, frozen
from .network import (
    Decoded,
    Network,
    Population,
    Receiver,
    Slot,
    Traffic,
    Transmitter,
    Turn,
    base_stations,
    checked_answer,
    checked_signals,
    users,
)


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


def in_cells(network: Network, stations: int, *, inverting: bool = False) -> Network:
    """The one-cell ``network`` of ``uplink``, repeated for ``stations`` stations that share its medium.

    Its transmitter and receiver go on seeing one cell. Idle users are silenced, and with ``inverting`` the
    blocks of users that stayed silent in a fade count as failures.
    """
    senders, *others, station = network.populations
    assert senders.transmitter is not None
    assert station.receiver is not None
    cell = _Cell(senders.count, alone=stations == 1)
    flows = np.arange(stations * senders.count).reshape(stations, -1)
    populations = [
        users(flows.size, _CellUsers(senders.transmitter, cell)),
        *others,
        base_stations(flows, _CellStations(station.receiver, cell, inverting)),
    ]
    # Spectral efficiency stays that of one station.
    bandwidth_hz = network.bandwidth_hz * stations
    traffic = replace(network.traffic, flows=flows.size)
    return Network(traffic, populations, network.slots, network.air_seconds, bandwidth_hz)


@dataclass(frozen=True)
class _Cell:
    users: int
    alone: bool

    def turn(self, whole: Turn, number: int, rows: Array, ids: Array, flows: Array) -> Turn:
        """The ``rows`` of a turn, as the nodes ``ids`` of a lone cell would have it."""
        if self.alone:
            return whole
        first = number * self.users
        part = slice(rows[0], rows[-1] + 1)
        return Turn(
            ids,
            flows=flows,
            heard={slot: {kind: heard[kind][part] for kind in heard} for slot, heard in whole.heard.items()},
            random=whole.random.child("cell", number).each(ids),
            shared=whole.shared.child("cell", number),
            active=None if whole.active is None else whole.active[first : first + self.users],
            readings=whole.readings,
        )


@dataclass(frozen=True)
class _CellUsers:
    inner: Transmitter
    cell: _Cell

    @property
    def emits(self) -> str | None:
        return getattr(self.inner, "emits", None)

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        cells, ids = np.divmod(turn.ids, self.cell.users)
        parts = []
        for number in np.unique(cells).tolist():
            rows = np.flatnonzero(cells == number)
            local = self.cell.turn(turn, number, rows, ids[rows], ids[rows])
            parts.append(checked_signals(self.inner.transmit(local, slot, frozen(payload[rows]))))
        signals = dict(parts[0])
        if len(parts) > 1:
            signals = {kind: np.concatenate([part[kind] for part in parts]) for kind in signals}
        if turn.active is not None:
            signals["on"] = turn.active[turn.flows] & signals.get("on", True)
        return signals


@dataclass(frozen=True)
class _CellStations:
    inner: Receiver
    cell: _Cell
    inverting: bool

    def decode(self, turn: Turn) -> Decoded:
        flows = np.arange(self.cell.users)
        answers = []
        for row, number in enumerate(turn.ids.tolist()):
            local = self.cell.turn(turn, number, np.array([row]), np.zeros(1, np.int64), flows)
            answers.append(checked_answer(self.inner.decode(local)))
        bits = np.concatenate([answer.bits for answer in answers])
        flags = {
            name: np.concatenate([answer.flags[name] for answer in answers]) for name in answers[0].flags
        }
        failed = None
        if answers[0].failed is not None:
            failed = np.concatenate([np.asarray(answer.failed, bool) for answer in answers])
        if self.inverting:
            silent = turn.heard[0]["mean_gains"].reshape(len(bits), -1) == 0
            silent = np.repeat(silent, bits.shape[1] // silent.shape[1], axis=1)
            failed = silent if failed is None else failed | silent
        return Decoded(bits, failed, flags)
