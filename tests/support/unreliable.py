"""A scheme whose base station misbehaves in chosen batches. Tests install it as a user's own."""

import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from cochannel.nodes import Decoded, Network, Scheme, Slot, Traffic, base_stations, users
from cochannel.numerics.streams import Stream


def install(folder):
    """The variables with which a command finds the scheme."""
    (folder / "unreliable.py").write_text(Path(__file__).read_text())
    (record := folder / "unreliable-1.dist-info").mkdir()
    (record / "METADATA").write_text("Name: unreliable\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[cochannel.schemes]\nunreliable = unreliable:Unreliable\n")
    return {"PYTHONPATH": str(folder)}


def is_batch(turn, index):
    """Nodes are not told their batch, but at the default seed their stream gives it away."""
    known = Stream.from_seed(1).child(max(index, 0), "shared")
    return index >= 0 and (turn.shared.uniform("which", 2) == known.uniform("which", 2)).all()


@dataclass(frozen=True)
class Wire:
    def transmit(self, turn, slot, payload):
        return {"bits": payload}

    def propagate(self, air):
        sent = air.sent["users"]["bits"]
        return {"bits": (sent ^ air.random.chance("flips", 0.1, sent.shape))[None]}


@dataclass(frozen=True)
class Listener:
    raises_in: int
    crashes_in: int
    hangs_in: int
    labours_in: int
    marker: str
    nap_seconds: float

    def decode(self, turn):
        time.sleep(self.nap_seconds)
        if is_batch(turn, self.raises_in):
            raise ArithmeticError("out of luck")
        if is_batch(turn, self.crashes_in):
            os._exit(1)
        if is_batch(turn, self.hangs_in) and not Path(self.marker).exists():
            Path(self.marker).touch()
            time.sleep(10**6)
        end = time.monotonic() + 3 * is_batch(turn, self.labours_in)
        while time.monotonic() < end:
            pass
        return Decoded(turn.heard[0]["bits"][0])


class Unreliable(Scheme):
    """It hangs only until ``marker`` exists. It labours for three seconds. A nap makes work for no CPU."""

    name: ClassVar[str] = "unreliable"
    raises_in: int = -1
    crashes_in: int = -1
    hangs_in: int = -1
    labours_in: int = -1
    marker: str = ""
    nap_seconds: float = 0.0

    def network(self):
        faults = (self.raises_in, self.crashes_in, self.hangs_in, self.labours_in)
        listener = Listener(*faults, self.marker, self.nap_seconds)
        nodes = [users(1, Wire()), base_stations([0], listener)]
        return Network(Traffic(1, 100, 10), nodes, [Slot(["users"], ["base_stations"], Wire())], 0.1, 1e6)
