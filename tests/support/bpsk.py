"""Uncoded BPSK users that know nothing of the air but their waveform."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cochannel import nodes
from cochannel.nodes.runtime.batch import Batch
from cochannel.nodes.runtime.job import Job
from cochannel.numerics.arrays import from_decibels
from cochannel.orchestrator import Scenario


@dataclass(frozen=True)
class User:
    users: int
    quadrature: bool

    @property
    def emits(self):
        return "complex symbols" if self.quadrature else "symbols"

    def transmit(self, turn, slot, payload):
        signs = 1 - 2 * payload.astype(np.int8)
        if self.quadrature:
            signs = (signs[..., ::2] + 1j * signs[..., 1::2]).astype(np.complex64)
        symbols = np.zeros((*signs.shape[:2], self.users, signs.shape[2]), signs.dtype)
        symbols[np.arange(len(signs)), :, turn.ids] = signs
        return {"symbols": symbols}


@dataclass(frozen=True)
class BaseStation:
    front_end: nodes.FrontEnd

    def decode(self, turn):
        reception = self.front_end.receive(turn)
        rows = []
        for user in turn.flows.tolist():
            symbols, _ = reception.equalised(user)
            own = symbols.reshape(len(symbols), len(turn.flows), -1)[:, user]
            rows.append(np.ascontiguousarray(own).view(np.float32) < 0)
        return nodes.Decoded(np.array(rows, np.uint8))


class Bpsk(nodes.SymbolScheme):
    """Users take turns within a frame."""

    name: ClassVar[str] = "test-bpsk"
    snr_key: ClassVar[str] = "ebn0_db"

    ebn0_db: nodes.Decibels = 10.0
    bits: nodes.Count = 100
    quadrature: bool = False

    def own_radio(self):
        length = self.users * self.bits // (2 if self.quadrature else 1)
        waveform = nodes.Symbols(length, self.symbol_rate, self.bits, complex=self.quadrature, bits=self.bits)
        return self.radio(waveform, 1 / from_decibels(self.ebn0_db))

    def network(self):
        radio = self.own_radio()
        traffic = nodes.Traffic(self.users, radio.trials(2000), self.bits)
        return radio.uplink(traffic, User(self.users, self.quadrature), BaseStation(radio.front_end))


def scheme_of(settings):
    return Scenario.load(Bpsk, settings).scheme


def traced(settings):
    """The first batch's trace and counts."""
    trace, outcome = Job.of(scheme_of(settings), seed=1).trace(Batch(0))
    return trace, outcome.counts


def counted(settings, group_size=None):
    """The first batch's counts."""
    return Job.of(scheme_of(settings), seed=1).run(Batch(0), group_size).counts
