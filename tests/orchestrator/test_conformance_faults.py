"""Each check catches the fault that it is there for."""

import threading
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
import pytest

from cochannel import nodes
from cochannel.orchestrator import InputError
from cochannel.orchestrator.conformance import CHECKS, check_scheme

TRIALS, BITS = 20, 16


@dataclass
class Radio:
    """Transmitter, medium and receiver of BPSK users with a channel each, and at most one fault."""

    fault: str
    snr_db: float
    memory: dict = field(default_factory=dict)

    def transmit(self, turn, slot, payload):
        self.memory["calls"] = self.memory.get("calls", 0) + 1
        self.memory["payload"] = payload
        if self.fault == "own payload":
            payload = turn.random.bits("payload", payload.shape[1:])
        symbols = 1 - 2 * payload.astype(np.float32)
        if self.fault == "normalises over its group":
            symbols /= np.sqrt(len(turn.ids))
        if self.fault == "keeps state":
            symbols *= self.memory["calls"]
        if self.fault == "writes to its table":
            self.memory["table"] *= 1
        return {"symbols": symbols}

    def propagate(self, air):
        symbols, gains = air.sent["users"]["symbols"], air.gains("users")
        if gains is not None and self.fault != "ignores gains":
            symbols = symbols * gains[..., None]
        noise = air.noise.normal("noise", symbols.shape)
        if self.fault == "fixed noise":
            noise = np.random.default_rng(0).normal(size=noise.shape)
        snr_db = self.snr_db if self.fault == "unclamped" else min(self.snr_db, 100)
        return {"symbols": symbols * np.float32(10 ** (snr_db / 20)) + noise}

    def decode(self, turn):
        if self.fault == "peeks":
            return nodes.Decoded(self.memory["payload"])
        return nodes.Decoded((turn.heard[0]["symbols"][0] < 0).astype(np.uint8))


class Faulty(nodes.Scheme):
    name: ClassVar[str] = "faulty-bpsk"
    snr_key: ClassVar[str] = "snr_db"

    users: nodes.Count = 4
    snr_db: nodes.Decibels = 10.0
    fault: str = "none"

    def network(self):
        radio = Radio(self.fault, self.snr_db, {"table": np.ones(3)})
        if self.fault == "holds a lock":
            radio = replace(radio, memory={"lock": threading.Lock()})
        return nodes.Network(
            nodes.Traffic(self.users, TRIALS, BITS),
            [nodes.users(self.users, radio), nodes.base_stations(range(self.users), radio)],
            [nodes.Slot(["users"], ["base_stations"], radio)],
            air_seconds=1,
            bandwidth_hz=1,
        )


class Namesake(Faulty):
    pass


FAULTS = [
    (Faulty(fault="normalises over its group"), "grouping", "sent by users in slot 0 changes .* groups of 1"),
    (Faulty(fault="keeps state"), "purity", "when a batch is run again"),
    (Faulty(fault="holds a lock"), "pickling", "cannot be sent to an actor"),
    (Faulty(fault="writes to its table"), "pickling", "read-only"),
    (Faulty(fault="fixed noise"), "seeds", "two batches have the same noise"),
    (Faulty(fault="peeks"), "noise", "bit error rate of 0.000"),
    (Faulty(fault="unclamped"), "extreme-snr", "not finite at snr_db = inf"),
    (Faulty(fault="ignores gains"), "near-far", "has no effect"),
    (Namesake(), "show", "belongs to Faulty"),
    (Faulty(fault="own payload"), "supplied-payload", "supplied bits came out wrong"),
]


def test_a_sound_scheme_passes():
    check_scheme(Faulty)


@pytest.mark.parametrize(("scheme", "check", "message"), FAULTS, ids=[case[2] for case in FAULTS])
def test_check_catches_its_fault(scheme, check, message):
    with pytest.raises(AssertionError, match=f"{check}: .*{message}"):
        check_scheme(scheme, [check])


def test_every_check_has_a_fault_here():
    # tests/nodes/test_air_keys.py has the faults of the air, and scenario/test_scheme_file.py the energy's.
    assert {check for _, check, _ in FAULTS} == set(CHECKS) - {"air", "energy"}


def test_unknown_check_is_refused():
    with pytest.raises(InputError, match="did you mean purity"):
        check_scheme(Faulty, ["pure"])
