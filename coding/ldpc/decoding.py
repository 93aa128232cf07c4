"""Message-passing decoders. A frame's result never depends on the other frames of a call."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Array, frozen
from ...numerics.vector import aligned_zeros, lanes
from .code import LdpcCode
from .lanes import MinSum, Output, Work, decode_frames

Algorithm = Literal["sum-product", "min-sum", "min-sum-int16", "min-sum-int8"]
Schedule = Literal["flooding", "layered"]

MAX_ITERATIONS = 10_000
_SCALE_BITS = 4


@dataclass(frozen=True, eq=False)
class Decoding:
    """What a decoder found. The leading axes are those of its input."""

    symbols: Array  #: uint8 (..., n): the likeliest value of each symbol; the first k are the message
    converged: Array  #: bool (...): whether ``symbols`` is a codeword
    iterations: Array  #: int32 (...): how many were run, at least 1
    #: With ``soft=True``, finite float32 posteriors in the form of the input (which they include).
    posteriors: Array | None


def decode(
    code: LdpcCode,
    llr: ArrayLike,
    *,
    algorithm: Algorithm = "sum-product",
    schedule: Schedule = "flooding",
    iterations: int = 50,
    stop_early: bool = True,
    scale: float = 0.75,
    soft: bool = False,
) -> Decoding:
    """Decode a binary code from ``llr`` = ln P(0)/P(1), of shape (..., n). Known bits may be ±inf.

    ``algorithm`` is the rule at the checks; min-sum multiplies its messages by ``scale``, and 1 is the plain
    algorithm. The ``schedule`` "layered" uses each check's messages at once, and "flooding" after all checks.
    A frame ends after ``iterations``, or with ``stop_early`` as soon as it is a codeword. ``soft`` adds the
    posteriors. Give many frames in one call, since 16 to 64 are decoded at once.

    >>> repetition = LdpcCode.from_checks([[1, 1, 0], [0, 1, 1]])
    >>> found = decode(repetition, [-3, 1, -0.5], iterations=2, stop_early=False, soft=True)
    >>> found.symbols.tolist(), [round(llr, 3) for llr in found.posteriors.tolist()]
    ([1, 1, 1], [-2.5, -2.5, -2.5])
    """
    _check_choice("algorithm", algorithm, Algorithm)
    if not 1 / 2**_SCALE_BITS <= scale <= 1:
        raise ValueError(f"scale must be from {1 / 2**_SCALE_BITS} to 1, not {scale}")
    inputs = _checked(code, 2, "llr", llr, (code.n,))
    rule = None
    dtype: Any = np.float32
    if algorithm == "min-sum":
        rule = MinSum(steps=1.0, channel_limit=2.0**20, message_limit=2.0**12, scale=float(scale))
    elif algorithm == "min-sum-int16":
        # The limits keep a belief, and a message times its scale, within int16: nothing has to saturate.
        heaviest = int(np.diff(code.graph.variable_starts).max())
        limit = min(2**11 - 1, 3 * 2**13 // heaviest)
        if not limit:
            raise ValueError(f"min-sum-int16 allows a column weight of up to {3 * 2**13}, not {heaviest}")
        dtype = np.int16
        rule = MinSum(
            steps=32.0,
            channel_limit=2.0**13 - 1,
            message_limit=float(limit),
            scale=float(round(scale * 2**_SCALE_BITS)),
        )
    elif algorithm == "min-sum-int8":
        if schedule == "flooding":
            raise ValueError('min-sum-int8 needs the schedule "layered"')
        dtype = np.int8
        rule = MinSum(
            steps=4.0, channel_limit=127.0, message_limit=63.0, scale=float(round(scale * 2**_SCALE_BITS))
        )
    output = _run(code, inputs.reshape(-1, code.n), schedule, iterations, stop_early, soft, rule, dtype)
    posteriors = np.log(output.beliefs) if rule is None else output.beliefs / np.float32(rule.steps)
    return _shaped(output, inputs.shape, posteriors.reshape(inputs.shape) if soft else None)


def decode_ternary(
    code: LdpcCode,
    log_probabilities: ArrayLike,
    *,
    schedule: Schedule = "flooding",
    iterations: int = 50,
    stop_early: bool = True,
    soft: bool = False,
) -> Decoding:
    """Sum-product over GF(3), from ln P(0), ln P(1), ln P(2) of shape (..., n, 3).

    Each triple may be off by a constant, and may hold -inf. The posteriors are normalised.
    The options are those of ``decode``.

    >>> code = LdpcCode.from_checks([[1, 1, 1]], order=3)
    >>> decode_ternary(code, [[0, 9, 0], [0, 9, 0], [0, 0, 0]]).symbols
    array([1, 1, 1], dtype=uint8)
    """
    given = _checked(code, 3, "log_probabilities", log_probabilities, (code.n, 3))
    best = np.maximum(np.maximum(given[..., :1], given[..., 1:2]), given[..., 2:])
    if not np.isfinite(best).all():
        raise ValueError("the largest of each symbol's log_probabilities must be finite")
    output = _run(code, (given - best).reshape(-1, 3 * code.n), schedule, iterations, stop_early, soft)
    posteriors = None
    if soft:
        weights = output.beliefs.reshape(given.shape)
        posteriors = np.log(weights) - np.log(weights[..., :1] + weights[..., 1:2] + weights[..., 2:])
    return _shaped(output, given.shape[:-1], posteriors)


def _check_choice(name: str, value: str, choices: Any) -> None:
    if value not in get_args(choices):
        raise ValueError(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r}")


def _checked(code: LdpcCode, order: int, name: str, values: ArrayLike, shape: tuple[int, ...]) -> Array:
    if code.order != order:
        raise ValueError(f"this decoder is for codes over GF({order}), but the code is over GF({code.order})")
    with np.errstate(over="ignore"):
        given = np.asarray(values, np.float32)
    if given.shape[-len(shape) :] != shape:
        raise ValueError(f"{name} must have shape (..., {', '.join(map(str, shape))}), not {given.shape}")
    if np.isnan(given.max(initial=0)):
        raise ValueError(f"{name} must not hold NaN")
    return given


def _run(
    code: LdpcCode,
    inputs: Array,
    schedule: Schedule,
    iterations: int,
    stop_early: bool,
    soft: bool,
    rule: MinSum | None = None,
    dtype: Any = np.float32,
) -> Output:
    _check_choice("schedule", schedule, Schedule)
    if not (1 <= iterations <= MAX_ITERATIONS and iterations == int(iterations)):
        raise ValueError(f"iterations must be a whole number from 1 to {MAX_ITERATIONS}, not {iterations}")
    graph = code.graph
    frames, values = inputs.shape
    planes = values // code.n
    width = lanes(dtype)
    spilling = rule is None and (code.order == 3 or np.diff(graph.variable_starts).max() > 3)
    work = Work(
        channel=aligned_zeros(values * width if schedule == "flooding" else 0, dtype),
        beliefs=aligned_zeros(values * width, dtype),
        messages=aligned_zeros(planes * len(graph.edges) * width, dtype),
        spills=aligned_zeros(values * width if spilling else 0, np.int32),
        scratch=aligned_zeros((planes**2 * int(np.diff(graph.check_starts).max()) + 3) * width, dtype),
        row=aligned_zeros(values + width, dtype),
        decisions=np.zeros((code.order - 1, code.n), np.uint64 if width > 32 else np.uint32),
    )
    if frames < width:  # lanes that never get a frame still compute, so they need ordinary numbers
        work.channel[:] = work.beliefs[:] = work.messages[:] = 1
    output = Output(
        np.empty((frames, code.n), np.uint8),
        np.empty((frames if soft else 0, values), np.float32),
        np.zeros(frames, np.int32),
        np.zeros(frames, np.bool_),
    )
    sum_product = True if rule is None else None
    ternary = True if code.order == 3 else None
    shift = None if dtype == np.float32 else _SCALE_BITS
    int8 = True if dtype == np.int8 else None
    options = (rule, shift, int8, sum_product, ternary)
    decode_frames(graph, frozen(inputs), work, output, int(iterations), bool(stop_early), *options)
    return output


def _shaped(output: Output, shape: tuple[int, ...], posteriors: Array | None) -> Decoding:
    converged = output.converged.reshape(shape[:-1])
    iterations = output.iterations.reshape(shape[:-1])
    return Decoding(output.symbols.reshape(shape), converged, iterations, posteriors)
