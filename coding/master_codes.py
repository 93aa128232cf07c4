"""Master codes whose cyclic shifts stay orthogonal under multipath, thanks to a cyclic prefix.

Li Ping, "Code-shift Division Multiple Access for Cellular Mobile". Shifts go right:
c_i[n] = c[(n - i) mod N]. A delay of d chips, up to the prefix, moves shift j to shift j + d.
Signatures are scaled so that a symbol comes out of ``correlate`` as it went into ``spread``.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, frozen
from ..numerics.jit import kernel, lean
from ..numerics.vector import load, multiply_add, splat, store
from .fields import GaloisField
from .hadamard import permuted_hadamard

_LANES = 16
_SPAN = 2 * _LANES  # chips whose sums stay in registers while every shift is added


def chu_sequence(length: int, root: int = 1) -> Array:
    """Chu's polyphase sequence, exp(jπ r k (k + N mod 2) / N), with chips of size 1.

    >>> np.round(np.angle(chu_sequence(4)) / np.pi * 4) % 8
    array([0., 1., 4., 1.])
    """
    k = np.arange(length)
    return np.exp(1j * np.pi * (root % (2 * length) * k * (k + length % 2) % (2 * length)) / length)


def alltop_sequence(length: int, root: int = 1) -> Array:
    """Alltop's quadratic sequence, exp(j 2π r k² / N). It is cyclically orthogonal for odd N only."""
    return np.exp(2j * np.pi * (root % length * np.arange(length) ** 2 % length) / length)


class MasterCode:
    """What both kinds share. A frame is ``head`` chips of +1, a prefix, and the ``length`` chips."""

    def __init__(self, chips: Array, prefix: int, head: int) -> None:
        if not 0 <= prefix <= len(chips):
            raise ValueError(f"the prefix must be from 0 to {len(chips)} chips, not {prefix}")
        self.chips = frozen(chips)
        self.prefix = prefix
        self.head = head
        self.length = len(chips)
        self.frame_chips = head + prefix + self.length
        #: How many chips of a frame the receiver correlates.
        self.window_chips = self.length + (head > 0)
        self._scale = np.float32(self.window_chips**-0.5)

    def signatures(self) -> Array:
        """The transmitted waveform of every shift, of shape (length, frame_chips)."""
        places = np.arange(-self.prefix, self.length) - np.arange(self.length)[:, None]
        rows = np.hstack([np.ones((self.length, self.head)), self.chips[places % self.length]])
        return rows / math.sqrt(self.window_chips)

    def references(self) -> Array:
        """The receiver's waveforms: the signatures with their prefixes set to 0."""
        rows = self.signatures()
        rows[:, : max(self.head - 1, 0)] = rows[:, self.head : self.head + self.prefix] = 0
        return rows

    def spread(self, symbols: ArrayLike) -> Array:
        """One symbol for each shift, (..., length), becomes complex64 frames (..., frame_chips)."""
        raise NotImplementedError

    def correlate(self, frames: ArrayLike) -> Array:
        """Frames (..., frame_chips) become the complex64 output of each shift's correlator (..., length)."""
        raise NotImplementedError

    def spread_bursts(self, out: Array, rows: ArrayLike, symbols: ArrayLike, shifts: ArrayLike) -> None:
        """Spread a few shifts by adding their signatures, which is faster than a whole transform.

        ``symbols`` (n, bursts, k) ride on ``shifts`` (n, k). They fill the ``rows`` (n,) of ``out``,
        float32 of shape (any, bursts, 2, frame_chips), which holds real and imaginary parts apart.
        """
        values = np.asarray(symbols, np.complex64)
        where = frozen(rows, np.int64)
        places = (-self.prefix - np.asarray(shifts, np.int64)) % self.length
        fits = values.ndim == 3 and out.shape[1:] == (values.shape[1], 2, self.frame_chips)
        if not (fits and places.shape == values.shape[::2] and where.shape == values.shape[:1]):
            raise ValueError(f"symbols of shape {values.shape} do not fit the rows, the shifts or out")
        if out.dtype != np.float32 or not out.flags.c_contiguous or ((where < 0) | (where >= len(out))).any():
            raise ValueError("out must be a contiguous float32 array that has all of the rows")
        if np.iscomplexobj(self.chips):
            values = np.concatenate([values, np.complex64(1j) * values], axis=-1)
            places = np.hstack([places, places + self._table.shape[1]])
        _add_signatures(out, where, frozen(values), frozen(places), self._table, self.head, self._scale)

    @cached_property
    def _table(self) -> Array:
        """Real and imaginary chips, repeated so that every shift with its prefix is one run."""
        repeated = np.resize(self.chips, 3 * self.length + _SPAN)
        return frozen([np.real(repeated) * self._scale, np.imag(repeated) * self._scale], np.float32)

    def _last_axis(self, values: ArrayLike, size: int) -> Array:
        array = np.asarray(values, np.complex64)
        if array.shape[-1:] != (size,):
            raise ValueError(f"the last axis must have {size} values, but the shape is {array.shape}")
        return array


class PolyphaseCode(MasterCode):
    """Any cyclically orthogonal sequence, sent as [its last ``prefix`` chips][its chips].

    >>> code = PolyphaseCode([1, -1, 1, 1], prefix=2)
    >>> code.spread([2, 0, 0, 0]).real.round(5)
    array([ 1.,  1.,  1., -1.,  1.,  1.], dtype=float32)
    """

    def __init__(self, chips: ArrayLike, prefix: int) -> None:
        sequence = np.asarray(chips, np.complex128)
        if sequence.ndim != 1 or not np.isfinite(sequence).all() or not sequence.any():
            raise ValueError("a master code must be one row of finite chips, not all 0")
        sequence = sequence / np.sqrt(np.mean(abs(sequence) ** 2))
        spectrum = np.fft.fft(sequence) / math.sqrt(len(sequence))
        sidelobe = abs(np.fft.ifft(abs(spectrum) ** 2)[1:]).max(initial=0)
        if sidelobe > 1e-6:
            raise ValueError(
                f"the code is not cyclically orthogonal: two shifts correlate at {sidelobe:.3g}, "
                "over the limit of 1e-06"
            )
        super().__init__(sequence, prefix, head=0)
        self._spectrum = spectrum

    def spread(self, symbols: ArrayLike) -> Array:
        body = np.fft.ifft(np.fft.fft(self._last_axis(symbols, self.length)) * self._spectrum)
        return body[..., np.arange(-self.prefix, self.length)].astype(np.complex64)

    def correlate(self, frames: ArrayLike) -> Array:
        body = self._last_axis(frames, self.frame_chips)[..., self.prefix :]
        return np.fft.ifft(np.fft.fft(body) * self._spectrum.conj()).astype(np.complex64)


class BinaryCode(MasterCode):
    """The m-sequence 1 - 2 tr(α^n) of a primitive ``polynomial``, after an extra chip of +1.

    The extra chip has a prefix of its own, so that under any delay up to ``prefix`` it still cancels the
    sequence's sidelobe of -1. Shift i at chip n is H[``rows[i]``, ``columns[n]``] of the Hadamard matrix
    (the paper's Appendix A), so both directions are one fast transform.

    >>> code = BinaryCode(0b1011, prefix=2)
    >>> code.chips, code.frame_chips
    (array([-1,  1,  1, -1,  1, -1, -1]), 12)
    >>> abs(code.correlate(np.roll(code.spread([0, 3, 0, 0, 0, 0, 0]), 2))).round(5)
    array([0., 0., 0., 3., 0., 0., 0.], dtype=float32)
    """

    def __init__(self, polynomial: int, prefix: int) -> None:
        field = GaloisField(2 ** max(int(polynomial).bit_length() - 1, 1), polynomial)
        period = field.order - 1
        digits = np.arange(field.degree)
        n = np.arange(period)
        trace = np.bitwise_xor.reduce(field.exp[(n[:, None] << digits) % period], axis=1)
        super().__init__(1 - 2 * trace, prefix, head=prefix + 1)
        self.rows = frozen(field.exp[-n % period])
        self.columns = frozen(trace[(n[:, None] + digits) % period] @ (1 << digits))

    def spread(self, symbols: ArrayLike) -> Array:
        chips = np.r_[np.zeros(self.head, np.int64), self.columns[np.arange(-self.prefix, self.length)]]
        frames = permuted_hadamard(self._last_axis(symbols, self.length), self.length + 1, self.rows, chips)
        return np.multiply(frames, self._scale, out=frames)

    def correlate(self, frames: ArrayLike) -> Array:
        skipped = np.full(self.prefix, -1)
        chips = np.concatenate([skipped, [0], skipped, self.columns])
        shifts = permuted_hadamard(self._last_axis(frames, len(chips)), self.length + 1, chips, self.rows)
        return np.multiply(shifts, self._scale, out=shifts)


@kernel
def _add_signatures(
    out: Array, rows: Array, symbols: Array, places: Array, table: Array, head: int, scale: np.float32
) -> None:
    frame = out.shape[3]
    body = frame - head
    short = np.empty((2, _SPAN), np.float32)
    for row in range(len(rows)):
        for burst in range(out.shape[1]):
            total = np.complex64(0)
            for k in range(symbols.shape[2]):
                total += symbols[row, burst, k]
            for chip in range(head):
                out[rows[row], burst, 0, chip] = total.real * scale
                out[rows[row], burst, 1, chip] = total.imag * scale
            start = (rows[row] * out.shape[1] + burst) * 2 * frame + head
            if body >= _SPAN:
                for step in range(0, body, _SPAN):
                    chip = min(step, body - _SPAN)  # the last span overlaps the one before
                    _put_span(out, start + chip, frame, symbols, places, row, burst, table, chip)
            else:
                _put_span(short, 0, _SPAN, symbols, places, row, burst, table, 0)
                for axis in range(2):
                    for chip in range(body):
                        out[rows[row], burst, axis, head + chip] = short[axis, chip]


@lean
def _put_span(
    out: Array,
    at: int,
    apart: int,
    symbols: Array,
    places: Array,
    row: int,
    burst: int,
    table: Array,
    chip: int,
) -> None:
    """Write 32 chips from ``chip`` on: their real parts at ``at``, and the imaginary ones ``apart`` later."""
    real = imag = late_real = late_imag = splat(np.float32(0))
    for k in range(symbols.shape[2]):
        place = places[row, k] + chip
        symbol = symbols[row, burst, k]
        early = load(table, place)
        late = load(table, place + _LANES)
        real = multiply_add(early, symbol.real, real)
        imag = multiply_add(early, symbol.imag, imag)
        late_real = multiply_add(late, symbol.real, late_real)
        late_imag = multiply_add(late, symbol.imag, late_imag)
    store(out, at, real)
    store(out, at + _LANES, late_real)
    store(out, at + apart, imag)
    store(out, at + apart + _LANES, late_imag)
