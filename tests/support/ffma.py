"""The FFMA paper's worked examples, and small frames in every mode."""

import json
from pathlib import Path

import numpy as np

from cochannel.nodes.ffma.encoder import encode
from cochannel.nodes.ffma.plan import FramePlan
from cochannel.nodes.ffma.settings import FfmaSettings

PAPER = json.loads((Path(__file__).parents[1] / "data/ffma_examples.json").read_text())


def digits(rows):
    return np.array([list(map(int, row)) for row in rows])


def plan(users, **keys):
    return FramePlan(FfmaSettings(**keys), users)


def signals(layout, bits):
    return encode(layout, np.arange(layout.users), bits)


MODES = [
    {"mode": "tdma"},
    {"mode": "tdma", "encoder": "serial"},
    {"mode": "ccma", "block_length": 100, "block_rows": 30, "length": 400},
    {"mode": "ccma", "matrix": "10011 01010 00101", "length": 400, "encoder": "serial"},
    {"mode": "cdma", "block_length": 8},
    {"mode": "noma"},
]
