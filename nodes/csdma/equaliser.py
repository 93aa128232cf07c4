"""The max-log BCJR equaliser for QPSK bursts, 32 bursts at a time.

It uses Ungerboeck's form of the metric: with z the matched filter's output and r the taps' correlation,
both summed over antennas, -|y - h*x|² is 2 Σ Re x_t* (z_t - Σ_l r_l x_(t-l)) plus a constant. The
answers are those of the squared distances, but antennas cost nothing in the trellis and no tail is walked.

A symbol's number is 2·b0 + b1. A state is the last L symbols in base 4, the newest in the lowest digit.
Re x* w over the four symbols is (p, q, -q, -p), with p = Re w + Im w and q = Re w - Im w.

The trellis runs in int16. Each burst has its own scale, the largest power of two at which no path can
overflow, and rounding moves a soft bit by well under 1 % of a typical one.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Array, frozen
from ...numerics.jit import kernel, lean
from ...numerics.vector import (
    Vec,
    aligned_zeros,
    convert,
    load,
    load_like,
    magnitude,
    maximum,
    multiply_add,
    nearest,
    reinterpret,
    splat,
    store,
)
from .settings import MAX_TAPS

_LANES = 32
_MAX_SYMBOLS = 256
_LARGEST_METRIC = 30_000.0  # the rest of int16 is room for rounding


def equalise(received: ArrayLike, taps: ArrayLike, priors: ArrayLike | None = None) -> Array:
    """Soft bits from ``received`` (..., antennas, symbols + L) and ``taps`` (..., antennas, L + 1).

    A symbol is ((1 - 2 b0) + j (1 - 2 b1)) / √2, and there is silence before and after the burst. The
    result, float32 (..., 2·symbols), is the least squared distance with a bit at 1 less the least with it
    at 0: N0 times the LLR, positive for 0. ``priors`` have that shape and scale, and are included in it.

    >>> equalise([[1 - 1j, 0.5 - 0.5j]], [[2**0.5, 0.5**0.5]]).round(3)
    array([ 5., -5.], dtype=float32)
    """
    samples = np.asarray(received, np.complex64)
    gains = np.asarray(taps, np.complex64)
    if samples.ndim < 2 or samples.shape[:-1] != gains.shape[:-1] or samples.shape[-1] < gains.shape[-1]:
        raise ValueError(f"samples of shape {samples.shape} do not fit taps of shape {gains.shape}")
    if not 1 <= gains.shape[-1] <= MAX_TAPS:
        raise ValueError(f"the equaliser takes 1 to {MAX_TAPS} taps, not {gains.shape[-1]}")
    antennas, count = gains.shape[-2:]
    symbols = samples.shape[-1] - count + 1
    memory = max(count - 1, 1)
    if symbols > _MAX_SYMBOLS:
        raise ValueError(f"the equaliser takes at most {_MAX_SYMBOLS} symbols a burst, not {symbols}")
    soft = np.zeros((*samples.shape[:-2], 2 * symbols), np.float32)
    if priors is not None:
        soft[...] = priors
    _equalise(
        soft.reshape(-1, 2 * symbols),
        frozen(samples).view(np.float32).reshape(-1, antennas * 2 * samples.shape[-1]),
        frozen(gains).view(np.float32).reshape(-1, antennas * 2 * count),
        antennas,
        memory,
        aligned_zeros((symbols + 4, 4**memory, _LANES), np.int16),
    )
    return soft


@kernel
def _equalise(soft: Array, samples: Array, taps: Array, antennas: int, memory: int, trellis: Array) -> None:
    """``trellis`` holds the forward metrics of every step, two rows of backward ones, and the echo table."""
    y = np.zeros((samples.shape[1], _LANES), np.float32)
    h = np.zeros((taps.shape[1], _LANES), np.float32)
    z = np.zeros((soft.shape[1], _LANES), np.float32)
    r = np.zeros((2 * memory + 2, _LANES), np.float32)
    whole_z = np.zeros(z.shape, np.int16)
    whole_r = np.zeros(r.shape, np.int16)
    for first in range(0, len(soft), _LANES):
        count = min(_LANES, len(soft) - first)
        _into_lanes(y, samples, first, count)
        _into_lanes(h, taps, first, count)
        _into_lanes(z, soft, first, count)
        _match(z, r, y, h, antennas)
        scale = _round(whole_z, whole_r, z, r)
        _tabulate_echoes(trellis, whole_r, memory)
        _forward(trellis, whole_z, whole_r, memory)
        _backward(z, _wide(2.0) / scale, trellis, whole_z, whole_r, memory)
        for lane in range(count):
            for bit in range(len(z)):
                soft[np.uint64(first + lane), bit] = z[bit, lane]


@lean
def _wide(value: float) -> Vec:
    """A float32 in each of the 32 lanes."""
    return convert(splat(np.int16(0)), np.float32) + value


@lean
def _into_lanes(lanes: Array, rows: Array, first: int, count: int) -> None:
    """Not the shared ``transpose``, with which the whole equaliser runs slower."""
    for lane in range(count):
        for column in range(len(lanes)):
            lanes[column, lane] = rows[np.uint64(first + lane), column]


@lean
def _pair(array: Array, index: int) -> tuple[Vec, Vec]:
    like = splat(np.int16(0))
    return load_like(array, 2 * index * _LANES, like), load_like(array, (2 * index + 1) * _LANES, like)


@lean
def _put_pair(array: Array, index: int, first: Vec, second: Vec) -> None:
    store(array, 2 * index * _LANES, first)
    store(array, (2 * index + 1) * _LANES, second)


@lean
def _correlation(h: Array, other: Array, antennas: int, lag: int) -> tuple[Vec, Vec]:
    """Σ conj(h[l]) other[l + lag], over antennas and taps."""
    taps = len(h) // (2 * antennas)
    length = len(other) // (2 * antennas)
    real = imag = _wide(0.0)
    for antenna in range(antennas):
        for tap in range(min(taps, length - lag)):
            a, b = _pair(h, antenna * taps + tap)
            c, d = _pair(other, antenna * length + tap + lag)
            real = real + multiply_add(a, c, b * d)
            imag = imag + multiply_add(a, d, -(b * c))
    return real, imag


@lean
def _match(z: Array, r: Array, y: Array, h: Array, antennas: int) -> None:
    """Replace the priors in ``z`` by each step's p and q, and fill ``r``, all for symbols of ±1 ± j."""
    for step in range(len(z) // 2):
        real, imag = _correlation(h, y, antennas, step)
        first, second = _pair(z, step)
        real = multiply_add(real, 0.5**0.5, first * 0.25)
        imag = multiply_add(imag, 0.5**0.5, second * 0.25)
        _put_pair(z, step, real + imag, real - imag)
    for lag in range(1, len(r) // 2):
        real, imag = _correlation(h, h, antennas, lag)
        _put_pair(r, lag, real, imag)  # twice the r of such symbols, which is the p or q of r·(1 ± j)


@lean
def _round(whole_z: Array, whole_r: Array, z: Array, r: Array) -> Vec:
    """Scale and round ``z`` and ``r``, and give the scale."""
    bound = _wide(1e-30)
    for values, times in ((z, 1), (r, len(z) // 2)):
        for index in range(len(values) // 2):
            a, b = _pair(values, index)
            bound = multiply_add(maximum(magnitude(a), magnitude(b)), times, bound)
    scale = reinterpret(reinterpret(_LARGEST_METRIC / bound, np.int32) & 0x7F800000, np.float32)
    for whole, values in ((whole_z, z), (whole_r, r)):
        for index in range(len(values) // 2):
            a, b = _pair(values, index)
            _put_pair(
                whole, index, convert(nearest(a * scale), np.int16), convert(nearest(b * scale), np.int16)
            )
    return scale


@lean
def _echoes_at(trellis: Array, digits: int) -> int:
    """The pair of ``trellis`` where the table for ``digits`` past symbols starts."""
    return (len(trellis) - 1) * trellis.shape[1] // 2 + (4**digits - 1) // 3


@lean
def _tabulate_echoes(trellis: Array, r: Array, memory: int) -> None:
    """The p and q of Σ r_l x_(t-l) over the last 0, 1, ... ``memory`` - 1 symbols."""
    for digits in range(1, memory):
        a, b = _pair(r, digits)
        size = 4 ** (digits - 1)
        shorter = _echoes_at(trellis, digits - 1)
        table = _echoes_at(trellis, digits)
        for rest in range(size):
            p, q = _pair(trellis, shorter + rest)
            _put_pair(trellis, table + rest, p + a, q - b)
            _put_pair(trellis, table + size + rest, p + b, q + a)
            _put_pair(trellis, table + 2 * size + rest, p - b, q - a)
            _put_pair(trellis, table + 3 * size + rest, p - a, q + b)


@lean
def _four(trellis: Array, at: int, stride: int) -> tuple[Vec, Vec, Vec, Vec]:
    return (
        load(trellis, at),
        load(trellis, at + stride),
        load(trellis, at + 2 * stride),
        load(trellis, at + 3 * stride),
    )


@lean
def _put_four(trellis: Array, at: int, stride: int, metrics: tuple) -> None:
    store(trellis, at, metrics[0])
    store(trellis, at + stride, metrics[1])
    store(trellis, at + 2 * stride, metrics[2])
    store(trellis, at + 3 * stride, metrics[3])


@lean
def _best(m: tuple, a: Vec, b: Vec) -> tuple[Vec, Vec, Vec, Vec]:
    """For each newest symbol, the best oldest one, given their echo r_L. Negate ``b`` for the reverse."""
    return (
        maximum(maximum(m[0] - a, m[1] - b), maximum(m[2] + b, m[3] + a)),
        maximum(maximum(m[0] + b, m[1] - a), maximum(m[2] + a, m[3] - b)),
        maximum(maximum(m[0] - b, m[1] + a), maximum(m[2] - a, m[3] + b)),
        maximum(maximum(m[0] + a, m[1] + b), maximum(m[2] - b, m[3] - a)),
    )


@lean
def _with_branches(m: tuple, matched: tuple, echo: tuple) -> tuple[Vec, Vec, Vec, Vec]:
    p = matched[0] - echo[0]
    q = matched[1] - echo[1]
    return m[0] + p, m[1] + q, m[2] - q, m[3] - p


@lean
def _forward(trellis: Array, z: Array, r: Array, memory: int) -> None:
    row = trellis.shape[1] * _LANES
    a, b = _pair(r, memory)
    for step in range(len(z) // 2):
        digits = min(step, memory - 1)
        matched = _pair(z, step)
        table = _echoes_at(trellis, digits)
        old = step * row
        new = (step + 1) * row
        for middle in range(4**digits):
            if step < memory:  # the trellis is still growing, and no symbol leaves it
                only = load(trellis, old + middle * _LANES)
                best = (only, only, only, only)
            else:
                best = _best(_four(trellis, old + middle * _LANES, row // 4), a, b)
            metrics = _with_branches(best, matched, _pair(trellis, table + middle))
            _put_four(trellis, new + 4 * middle * _LANES, _LANES, metrics)


@lean
def _backward(soft: Array, unit: Vec, trellis: Array, z: Array, r: Array, memory: int) -> None:
    """Walk back, and write each step's two soft bits. A difference of 1 between metrics is ``unit``."""
    row = trellis.shape[1] * _LANES
    steps = len(z) // 2
    later = (steps + 1) * row
    earlier = (steps + 2) * row
    for at in range(later, later + row, _LANES):
        store(trellis, at, splat(np.int16(0)))
    a, b = _pair(r, memory)
    for step in range(steps - 1, -1, -1):
        digits = min(step, memory - 1)
        matched = _pair(z, step)
        table = _echoes_at(trellis, digits)
        s0 = s1 = s2 = s3 = splat(np.int16(-(2**15)))
        for middle in range(4**digits):
            future = _four(trellis, later + 4 * middle * _LANES, _LANES)
            past = _four(trellis, (step + 1) * row + 4 * middle * _LANES, _LANES)
            s0 = maximum(s0, past[0] + future[0])
            s1 = maximum(s1, past[1] + future[1])
            s2 = maximum(s2, past[2] + future[2])
            s3 = maximum(s3, past[3] + future[3])
            m = _with_branches(future, matched, _pair(trellis, table + middle))
            if step < memory:
                store(trellis, earlier + middle * _LANES, maximum(maximum(m[0], m[1]), maximum(m[2], m[3])))
            else:
                _put_four(trellis, earlier + middle * _LANES, row // 4, _best(m, a, -b))
        first = convert(maximum(s0, s1), np.float32) - convert(maximum(s2, s3), np.float32)
        second = convert(maximum(s0, s2), np.float32) - convert(maximum(s1, s3), np.float32)
        _put_pair(soft, step, first * unit, second * unit)
        later, earlier = earlier, later
