"""The scorer: the only thing at a listener that knows what was sent. It regenerates the payload."""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array
from ..network import Decoded
from .batch import Draws


@dataclass(frozen=True, eq=False)
class Score:
    """One group's errors, trial by trial, so that groups can be added before anything is squared."""

    trials: Array  #: int64 (4, trials): bits, bit errors, blocks, block errors
    flows: Array  #: int64 (3, rows): flow number, bits, bit errors
    good_bits: int
    counters: dict[str, int]


def score(draws: Draws, flows: Array, decoded: Decoded) -> Score:
    """Compare what was decoded with what was sent. ``flows`` has one row for each node."""
    traffic = draws.traffic
    rows = flows.ravel()
    shape = (len(rows), traffic.blocks)
    errors = bit_errors(draws, rows, decoded)
    active = draws.active()
    scored = np.ones(shape, bool) if active is None else active[rows]

    def by_block(values: Array) -> Array:
        return values.reshape(*flows.shape, -1).max(axis=1) if traffic.joint_blocks else values

    def by_trial(values: Array) -> Array:
        return values.sum(axis=0, dtype=np.int32).reshape(traffic.trials, -1).sum(axis=1, dtype=np.int64)

    wrong = by_block(errors > 0)
    blocks = by_block(scored)
    spoiled = np.repeat(wrong, flows.shape[1], axis=0) if traffic.joint_blocks else wrong
    counters = {}
    for name, flag in decoded.flags.items():
        raised = by_block(_checked(name, flag, shape).astype(bool) & scored)
        counters[name] = int(np.count_nonzero(raised))
        counters[f"{name}_wrong"] = int(np.count_nonzero(raised & wrong))
    if decoded.failed is not None:
        counters["failures"] = int(np.count_nonzero(by_block(decoded.failed.astype(bool) & scored)))
    return Score(
        np.stack([by_trial(scored) * traffic.bits, by_trial(errors), by_trial(blocks), by_trial(wrong)]),
        np.stack([rows, scored.sum(axis=1, dtype=np.int32) * np.int64(traffic.bits), errors.sum(axis=1)]),
        int(np.count_nonzero(scored & ~spoiled)) * traffic.bits,
        counters,
    )


def bit_errors(draws: Draws, rows: Array, decoded: Decoded) -> Array:
    """Wrong bits in each block, (rows, blocks). An idle block has none."""
    bits = draws.traffic.bits
    shape = (len(rows), draws.traffic.blocks)
    wrong = _checked("bits", decoded.bits, (*shape, bits)) != draws.payload(rows)
    errors = np.bincount(np.flatnonzero(wrong) // bits, minlength=shape[0] * shape[1]).reshape(shape)
    if decoded.failed is not None:
        errors[_checked("failed", decoded.failed, shape).astype(bool)] = (bits + 1) // 2
    if (active := draws.active()) is not None:
        errors *= active[rows]
    return errors


def _checked(name: str, values: Array, shape: tuple[int, ...]) -> Array:
    if values.shape != shape:
        raise ValueError(f"the receiver's {name} must have shape {shape}, not {values.shape}")
    return values
