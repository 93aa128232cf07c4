"""Layered min-sum in int8 against our own int16: its speed, and what it loses."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cochannel.coding.ldpc import LdpcCode, decode, seeded_code
from cochannel.numerics.arrays import Array, from_decibels

from .harness import Row, race

#: n, k, Eb/N0 in dB at the waterfall, and frames.
CASES = [(400, 300, 3.5, 16_384), (10_000, 8400, 3.3, 1024)]
ALLOWED_LOSS_DB = 0.1


def _llrs(code: LdpcCode, ebn0_db: float, frames: int) -> Array:
    """Of random codewords, as a tie is decided for 0. The noise is the same at every SNR."""
    rng = np.random.default_rng(1)
    signs = 1 - 2 * code.encode(rng.integers(2, size=(frames, code.k), dtype=np.uint8)).astype(np.float32)
    variance = code.n / code.k / from_decibels(ebn0_db) / 2
    return np.stack(
        [signs, (signs + rng.standard_normal(signs.shape, np.float32) * variance**0.5) * (2 / variance)]
    )


def _frame_errors(code: LdpcCode, ebn0_db: float, frames: int, algorithm: str) -> int:
    signs, llrs = _llrs(code, ebn0_db, frames)
    found = decode(code, llrs, algorithm=algorithm, schedule="layered", iterations=20)
    return np.count_nonzero((found.symbols != (signs < 0)).any(axis=1))


def rows(quick: bool) -> Iterator[Row]:
    for n, k, ebn0_db, frames in [(400, 300, 3.5, 2048)] if quick else CASES:
        code = seeded_code(n, k)
        wide = _frame_errors(code, ebn0_db, frames, "min-sum-int16")
        narrow = _frame_errors(code, ebn0_db, frames, "min-sum-int8")
        helped = _frame_errors(code, ebn0_db + ALLOWED_LOSS_DB, frames, "min-sum-int8")
        llrs = _llrs(code, ebn0_db, frames)[1]
        for early in (False, True):
            call = partial(decode, code, llrs, schedule="layered", iterations=20, stop_early=early)
            rivals = {bits: partial(call, algorithm=f"min-sum-int{bits}") for bits in ("8", "16")}
            seconds = race(rivals, *((1, 0) if quick else (3, 0.3)))
            yield Row(
                f"int8 layered min-sum, ({n}, {k}), {'early stopping' if early else '20 iterations'}",
                "our int16",
                seconds["16"] / seconds["8"],
                1.5,
                detail=f"{frames * k / seconds['8'] / 1e6:.0f} Mbit/s; of {frames} frames at {ebn0_db} dB, "
                f"{narrow} wrong against {wide}, and {helped} with {ALLOWED_LOSS_DB} dB more",
                valid=helped <= wide,
            )
