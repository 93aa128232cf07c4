"""What the CsDMA tests share: the vectors, and short inline runs."""

import json
import warnings
from pathlib import Path

import numpy as np

from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import Scenario, run
from cochannel.orchestrator.scenario import build

VECTORS = json.loads((Path(__file__).parents[1] / "data" / "csdma.json").read_text())


def points(case):
    return [point for point in VECTORS["points"] if point["case"] == case]


def measure(name, settings, bits=1):
    """Many of these runs go past the guard or the prefix on purpose."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return run(Scenario.load(name, settings).with_stop(bits=bits), placement="inline")


def traced(name, settings, group_size=None):
    return build(Scenario.load(name, settings)).trace(Batch(0), group_size)


def deviation(result, point):
    """In standard errors. If the two agree, ours has the reference's spread for each bit.

    A count of a few bursts of errors is skewed, and its square root much less so.
    """
    error = point["standard_error"] * (1 + point["bits"] / result.bits) ** 0.5
    return 2 * ((result.ber * point["ber"]) ** 0.5 - point["ber"]) / error


def noise(*shape):
    return np.random.default_rng(shape).standard_normal((*shape, 2)) @ [1, 1j]
