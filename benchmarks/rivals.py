"""The rivals: what flat fading costs them, and the adaptive polar list against the fixed one."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from cochannel.coding.polar import PolarCode
from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import Scenario
from cochannel.orchestrator.scenario import build

from .harness import Row, race

#: Each scenario, with what makes its own air white and flat.
SCENARIOS: dict[str, dict[str, Any]] = {
    "idma": {},
    "polar-spreading": {},
    "noma-cc": {},
    "tdma": {},
    "csdma-uplink": {"channel.paths": 1, "channel.fading": "none"},
    "ds-cdma-uplink": {"channel.paths": 1, "channel.fading": "none"},
}


def _batches(name: str, settings: dict[str, Any], count: int) -> tuple[Callable[[], int], int]:
    """A call that runs the first ``count`` batches, and the bits in them."""
    job = build(Scenario.load(name, settings))

    def call() -> int:
        return sum(job.run(Batch(index)).counts.bits.units for index in range(count))

    return call, call()


def _flat_fading(name: str, quick: bool) -> Row:
    count = 1 if quick else 2
    white, white_bits = _batches(name, SCENARIOS[name], count)
    faded, faded_bits = _batches(name, SCENARIOS[name] | {"channel.fading": "rayleigh"}, count)
    seconds = race({"white": white, "faded": faded}, *((1, 0.0) if quick else (5, 0.1)))
    white_speed = white_bits / seconds["white"]
    faded_speed = faded_bits / seconds["faded"]
    detail = f"{faded_speed / 1e6:.2f} against {white_speed / 1e6:.2f} Mbit/s"
    work = f"`{name}`: time under Rayleigh fading, with pilots"
    return Row(work, "white noise", white_speed / faded_speed, 2, at_most=True, detail=detail)


def _adaptive_list(quick: bool) -> Row:
    n = 158
    k = 100
    frames = 256 if quick else 4096
    noise_variance = n / k / (2 * 10**0.32)  # 3.2 dB, where about 1 frame in 1000 is lost
    codes = {"fixed": PolarCode(n, k, crc_bits=6), "adaptive": PolarCode(n, k, crc_bits=6, adaptive=True)}
    rng = np.random.default_rng(1)
    sent = rng.integers(0, 2, (frames, k))
    heard = 1 - 2.0 * codes["fixed"].encode(sent) + rng.normal(0, noise_variance**0.5, (frames, n))
    llrs = (2 * heard / noise_variance).astype(np.float32)
    errors = {name: int((code.decode(llrs).bits != sent).any(axis=1).sum()) for name, code in codes.items()}
    calls = {name: lambda code=code: code.decode(llrs) for name, code in codes.items()}
    seconds = race(calls, 1 if quick else 3, 0.0)
    speeds = {name: frames * k / seconds[name] / 1e6 for name in codes}
    detail = f"{speeds['adaptive']:.2f} against {speeds['fixed']:.2f} Mbit/s; "
    detail += f"{errors['adaptive']} and {errors['fixed']} of {frames} frames lost"
    return Row(
        "Polar (158, 100) at 3.2 dB, adaptive list",
        "the fixed list of 32",
        seconds["fixed"] / seconds["adaptive"],
        5,
        detail=detail,
        valid=errors["adaptive"] <= errors["fixed"],
    )


def rows(quick: bool) -> Iterator[Row]:
    for name in SCENARIOS:
        yield _flat_fading(name, quick)
    yield _adaptive_list(quick)
