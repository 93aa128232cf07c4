"""For kernels: vectors whose lanes are, in turn, the real and the imaginary parts of complex numbers."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir

from ...numerics.vector import primitive


def _shuffled(builder: Any, first: Any, second: Any, lanes: Sequence[int]) -> Any:
    """The ``lanes`` of two vectors, where those of the second are numbered on from the first's."""
    return builder.shuffle_vector(
        first, second, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    )


@primitive
def real_parts(_: Any, vector: Any) -> Any:
    """Each number's real part, in both of its lanes."""
    lanes = [lane // 2 * 2 for lane in range(vector.count)]
    return vector(vector), lambda _, builder, __, values: _shuffled(builder, values[0], values[0], lanes)


@primitive
def imaginary_parts(_: Any, vector: Any) -> Any:
    """Each number's imaginary part, in both of its lanes."""
    lanes = [lane // 2 * 2 + 1 for lane in range(vector.count)]
    return vector(vector), lambda _, builder, __, values: _shuffled(builder, values[0], values[0], lanes)


@primitive
def times_j(_: Any, vector: Any) -> Any:
    """Each number turned by 90 degrees: (a, b) becomes (-b, a)."""
    lanes = [lane - 1 if lane % 2 else vector.count + lane + 1 for lane in range(vector.count)]

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return _shuffled(builder, values[0], builder.fneg(values[0]), lanes)

    return vector(vector), generate
