"""A terminated convolutional code: its encoder, and the checks in front of its decoders."""

import operator
import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Array
from ..frames import checked_bits, checked_llrs
from .trellis import trellis_of

MAX_CONSTRAINT_LENGTH = 12
MAX_OUTPUTS = 16
#: Steps times states of one frame. The soft-output decoder keeps 64 bytes for each.
MAX_TRELLIS_NODES = 2**23
#: Well-known codes with their octal digits typed as decimal numbers, which makes them other, weaker codes.
_MISTYPED_CODES = (
    {15, 17},
    {23, 35},
    {53, 75},
    {133, 171},
    {247, 371},
    {561, 753},
    {25, 33, 37},
    {133, 145, 175},
    {133, 165, 171},
    {557, 663, 711},
)


class SoftOutput(NamedTuple):
    """A-posteriori LLRs, float32. Subtract the decoder's input from ``coded`` for the extrinsic part."""

    coded: Array
    information: Array


@dataclass(frozen=True)
class ConvolutionalCode:
    """A feedforward code of rate 1/n, for frames of any length.

    The ``generators`` are those of the tables, so write them as octal literals. The most significant bit is
    on the newest input, and each step sends one bit for each in their order. A frame ends with ``memory``
    zeros, or with ``tail_biting`` starts in the state that it will end in. Frames lie along the last axis,
    and a positive LLR means 0.

    >>> code = ConvolutionalCode((0o7, 0o5))
    >>> code.encode([1, 0, 1, 1])
    array([1, 1, 1, 0, 0, 0, 0, 1, 0, 1, 1, 1], dtype=uint8)
    >>> code.decode([-2, -2, +1, 2, 2, 2, 2, -2, 2, -2, -2, -2])
    array([1, 0, 1, 1], dtype=uint8)
    """

    generators: tuple[int, ...]
    tail_biting: bool = False

    def __post_init__(self) -> None:
        generators = tuple(map(operator.index, self.generators))
        object.__setattr__(self, "generators", generators)
        if not 1 <= len(generators) <= MAX_OUTPUTS:
            raise ValueError(f"generators must number from 1 to {MAX_OUTPUTS}, not {len(generators)}")
        if min(generators) < 1 or not 1 <= self.memory < MAX_CONSTRAINT_LENGTH:
            raise ValueError(
                f"generators must be positive, and the longest must have 2 to {MAX_CONSTRAINT_LENGTH} bits, "
                f"not {', '.join(map(oct, generators))}"
            )
        if set(generators) in _MISTYPED_CODES:
            meant = ", ".join(f"0o{generator}" for generator in generators)
            warnings.warn(
                f"the generators {generators} are {', '.join(map(oct, generators))} in octal, and that code "
                f"is in use; for the code of the tables, write ({meant})",
                stacklevel=3,
            )

    @property
    def memory(self) -> int:
        """The constraint length less one."""
        return max(self.generators).bit_length() - 1

    def length(self, bits: int) -> int:
        """The number of coded bits in a frame of ``bits`` information bits."""
        return len(self.generators) * (bits + self._tail)

    def encode(self, bits: ArrayLike) -> Array:
        """Bits of shape (..., k) become uint8 of shape (..., length(k))."""
        message = checked_bits(bits)
        count = message.shape[-1]
        memory = self.memory
        self._check_size(count)
        steps = count + self._tail
        register = np.zeros((*message.shape[:-1], memory + steps), np.uint8)
        register[..., memory : memory + count] = message
        if self.tail_biting:
            register[..., :memory] = message[..., -memory:]
        # All frames are shifted as one row, since NumPy is slow along a short axis.
        row = register.reshape(-1)
        outputs = np.zeros((len(self.generators), *register.shape), np.uint8)
        for output, generator in zip(outputs, self.generators, strict=True):
            for tap in range(memory + 1):
                if generator >> tap & 1:
                    output.reshape(-1)[: len(row[tap:])] ^= row[tap:]
        return np.stack(list(outputs[..., :steps]), axis=-1).reshape(*message.shape[:-1], self.length(count))

    def decode(self, llrs: ArrayLike) -> Array:
        """The most likely message, by soft Viterbi: (..., length(k)) becomes uint8 (..., k).

        Each frame is scaled by its own peak and rounded (to ±862 for a rate-1/2 code of constraint length 9),
        so any positive multiple of the LLRs will do. A frame that rounding would harm, such as one with
        infinite LLRs for known bits, goes to the slower decoder of ``soft_decode`` instead.
        """
        from . import viterbi

        given = checked_llrs(llrs)
        frames, count = self._frames(given)
        if frames.dtype != np.float32:
            frames = _unit_peak(frames)
        trellis = trellis_of(self.generators)
        levels, too_wide = viterbi.quantise(trellis, frames)
        search = viterbi.best_tail_biting_path if self.tail_biting else viterbi.best_zero_tail_path
        bits = np.ascontiguousarray(search(trellis, levels)[:, :count])
        if too_wide.any():
            bits[too_wide] = self.soft_decode(_unit_peak(frames[too_wide])).information < 0
        return bits.reshape(*given.shape[:-1], count)

    def soft_decode(self, llrs: ArrayLike, *, max_log: bool = True) -> SoftOutput:
        """The LLRs of every coded and information bit, by the BCJR algorithm. They stay within ±1e30.

        ``max_log`` weighs only the best path for each value of a bit. Without it all paths count, and the
        input must be true LLRs. A tail-biting frame shorter than 6 ``memory`` bits is decoded exactly, once
        from each state; a longer one by running that far round the circle first.

        >>> ConvolutionalCode((0o7, 0o5)).soft_decode([-1, -1, -1, 3, 2, -1]).information
        array([-2.], dtype=float32)
        """
        from .bcjr import CERTAIN, posteriors

        given = checked_llrs(llrs)
        frames, count = self._frames(given)
        if frames.dtype != np.float32:
            frames = np.clip(frames.astype(np.float64), -CERTAIN, CERTAIN).astype(np.float32)
        trellis = trellis_of(self.generators)
        coded, information = posteriors(trellis, frames, tail_biting=self.tail_biting, max_log=max_log)
        return SoftOutput(
            coded.reshape(given.shape), information[:, :count].reshape(*given.shape[:-1], count)
        )

    @property
    def _tail(self) -> int:
        return 0 if self.tail_biting else self.memory

    def _frames(self, llrs: Array) -> tuple[Array, int]:
        """The LLRs with one row for each frame, and the number of information bits in one."""
        steps, spare = divmod(llrs.shape[-1], len(self.generators))
        if spare:
            raise ValueError(f"a frame needs a multiple of {len(self.generators)} llrs, not {llrs.shape[-1]}")
        self._check_size(steps - self._tail)
        return llrs.reshape(-1, llrs.shape[-1]), steps - self._tail

    def _check_size(self, bits: int) -> None:
        least = self.memory if self.tail_biting else 1
        most = (MAX_TRELLIS_NODES >> self.memory) - self._tail
        if not least <= bits <= most:
            raise ValueError(f"a frame of this code holds {least} to {most} information bits, not {bits}")


def _unit_peak(frames: Array) -> Array:
    """float32 rows, each scaled by a power of two so that its largest finite value is about 1."""
    wide = frames.astype(np.float64)
    peak = np.abs(wide).max(axis=1, keepdims=True, where=np.isfinite(wide), initial=0)
    return np.ldexp(wide, -np.frexp(peak)[1]).astype(np.float32)
