"""The inner loops of the multipath medium. It checks every shape; these check nothing."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types

from ..numerics.arrays import Array
from ..numerics.jit import kernel, lean
from ..numerics.vector import Vec, aligned_scratch, load, multiply_add, primitive, splat, store

LANES = 16  # consecutive chips in one vector
SPAN = 2 * LANES  # chips whose sums stay in registers while every tap is added


@kernel
def mix_paths(weights: Array, draws: Array, gains: Array, mixing: Array) -> None:
    """Turn each link's unit draws for its paths into weights for its taps."""
    paths = len(mixing)
    taps = weights.shape[4]
    rows = draws.shape[1] * draws.shape[2] * 2
    source = draws.reshape(-1, rows, paths)
    target = weights.reshape(-1, rows, taps)
    path_of, tap_of = np.nonzero(mixing)
    for link in range(len(draws)):
        for pair in range(len(path_of)):
            path = np.uint64(path_of[pair])
            tap = np.uint64(tap_of[pair])
            scale = gains[link] * mixing[path, tap]
            for row in range(rows):
                target[link, row, tap] += scale * source[link, row, path]


@kernel
def add_bursts(
    heard: Array,
    trial: int,
    chips: Array,
    senders: Array,
    rows: Array,
    weights: Array,
    starts: Array,
    first_tap: int,
    kind: Array,
    waves: Array,
) -> None:
    """Add one trial's bursts over the links (``senders``, ``rows``), which are sorted by sender.

    ``waves[kind]`` holds the fading's waves at evenly spaced knots from a burst's start to its end, and
    taps move in a straight line between knots. The burst number is the outer loop, so that one short
    stretch of every listener's output stays in cache while each sender's burst is read only once.
    """
    length = chips.shape[4]
    antennas = heard.shape[2]
    taps = weights.shape[4]
    width = antennas * 2 * taps
    pieces = waves.shape[1] - 1
    total = heard.shape[4]
    margin = (taps // SPAN + 2) * SPAN
    padded = aligned_scratch(2 * (length // SPAN * SPAN + SPAN + 2 * margin), np.float32).reshape(2, -1)
    knots = np.empty((pieces + 1, width + LANES), np.float32)
    lines = aligned_scratch(2 * taps * LANES, np.float32)
    steps = np.empty(2 * taps, np.float32)
    ramp = load(np.arange(LANES).astype(np.float32), 0)
    piece_chips = length / pieces
    pace = np.float32(1 / piece_chips)
    for burst in range(chips.shape[2]):
        loaded = -1
        for link in range(len(senders)):
            sender = senders[link]
            if starts[sender, trial, burst] < 0:
                continue
            if sender != loaded:
                loaded = sender
                _copy_burst(padded, margin, chips, _burst_offset(chips, sender, trial, burst))
            # Senders lie far apart in memory, so the next one's burst is fetched while this one is added.
            last = link + 1 == len(senders)
            coming = _burst_offset(chips, senders[0 if last else link + 1], trial, burst + last)
            _taps_at_knots(knots, weights, link, waves, kind[sender, trial, burst])
            arrival = starts[sender, trial, burst] + first_tap
            high = arrival // SPAN * SPAN
            for piece in range(pieces):
                low = max(high, 0)
                rounding = taps + SPAN - 2 if piece == pieces - 1 else LANES
                high = min((arrival + int((piece + 1) * piece_chips + 0.5) + rounding) // SPAN * SPAN, total)
                along = (ramp + (low - arrival - piece * piece_chips)) * pace
                for antenna in range(antennas):
                    out = ((rows[link] * heard.shape[1] + trial) * antennas + antenna) * 2 * total
                    _start_lines(lines, steps, knots, piece, antenna * 2 * taps, along, pace)
                    for chip in range(low, high, SPAN):
                        _add_span(heard, out + chip, padded, margin + chip - arrival, lines, steps)
                        _prefetch(chips, coming)
                        _prefetch(chips, coming + LANES)
                        coming += SPAN


@primitive
def _prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Ask for the cache line at a flat element offset. It is harmless past the end of the array."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])  # to read, to keep, data

    return types.none(array, types.intp), generate


@lean
def _burst_offset(chips: Array, sender: int, trial: int, burst: int) -> int:
    return ((sender * chips.shape[1] + trial) * chips.shape[2] + burst) * 2 * chips.shape[4]


@lean
def _copy_burst(padded: Array, margin: int, chips: Array, offset: int) -> None:
    length = chips.shape[4]
    for axis in range(2):
        source = offset + axis * length
        target = axis * padded.shape[1] + margin
        for chip in range(0, length - LANES + 1, LANES):
            store(padded, target + chip, load(chips, source + chip))
        for chip in range(length - length % LANES, length):
            padded[axis, margin + chip] = chips.flat[source + chip]


@lean
def _taps_at_knots(knots: Array, weights: Array, link: int, waves: Array, kind: int) -> None:
    count = waves.shape[2]
    width = knots.shape[1] - LANES
    for knot in range(len(knots)):
        for column in range(0, width, LANES):
            total = splat(np.float32(0))
            for wave in range(count):
                weight = load(weights, (link * count + wave) * width + column)
                total = multiply_add(weight, waves[np.uint64(kind), knot, wave], total)
            store(knots, knot * knots.shape[1] + column, total)


@lean
def _start_lines(
    lines: Array, steps: Array, knots: Array, piece: int, first: int, along: Vec, pace: np.float32
) -> None:
    """Each tap's real and imaginary parts over the first 16 chips, and how far they move in 16 chips."""
    for part in range(len(steps)):
        column = np.uint64(first + part)
        value = knots[np.uint64(piece), column]
        change = knots[np.uint64(piece + 1), column] - value
        store(lines, part * LANES, multiply_add(along, change, value))
        steps[part] = change * pace * np.float32(LANES)


@lean
def _echo(sums: tuple, tap_real: Vec, tap_imag: Vec, padded: Array, at: int) -> tuple[Vec, Vec]:
    real = load(padded, at)
    imag = load(padded, at + padded.shape[1])
    return (
        multiply_add(-imag, tap_imag, multiply_add(real, tap_real, sums[0])),
        multiply_add(imag, tap_real, multiply_add(real, tap_imag, sums[1])),
    )


@lean
def _add_span(heard: Array, out: int, padded: Array, at: int, lines: Array, steps: Array) -> None:
    """Add every tap's echo to 32 chips, and move the taps on."""
    taps = len(steps) >> 1
    total = heard.shape[4]
    early = load(heard, out), load(heard, out + total)
    late = load(heard, out + LANES), load(heard, out + total + LANES)
    for tap in range(taps):
        real = load(lines, tap * LANES)
        imag = load(lines, (taps + tap) * LANES)
        real_step = steps[np.uint64(tap)]
        imag_step = steps[np.uint64(taps + tap)]
        early = _echo(early, real, imag, padded, at - tap)
        real = real + real_step
        imag = imag + imag_step
        late = _echo(late, real, imag, padded, at - tap + LANES)
        store(lines, tap * LANES, real + real_step)
        store(lines, (taps + tap) * LANES, imag + imag_step)
    store(heard, out, early[0])
    store(heard, out + total, early[1])
    store(heard, out + LANES, late[0])
    store(heard, out + total + LANES, late[1])
