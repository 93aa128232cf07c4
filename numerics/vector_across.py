"""Vector operations that move values across lanes: permutation and reduction."""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from .vector import VectorType, primitive

_INT32 = ir.IntType(32)


def shuffled(builder: Any, a: Any, b: Any, picks: Sequence[int]) -> Any:
    """The lanes ``picks`` of ``a`` followed by ``b``."""
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INT32, len(picks)), list(picks)))


def _halves(builder: Any, vector: Any) -> list[Any]:
    half = vector.type.count // 2
    return [shuffled(builder, vector, vector, range(start, start + half)) for start in (0, half)]


def _permuted_by_avx512(builder: Any, table: Any, indices: Any) -> Any:
    low, high = _halves(builder, builder.bitcast(table, indices.type))
    signature = ir.FunctionType(low.type, [low.type] * 3)
    pick = cgutils.get_or_insert_function(builder.module, signature, "llvm.x86.avx512.vpermi2var.d.512")
    first, second = (builder.call(pick, [low, wanted, high]) for wanted in _halves(builder, indices))
    return builder.bitcast(shuffled(builder, first, second, range(table.type.count)), table.type)


def _permuted_lane_by_lane(builder: Any, table: Any, indices: Any) -> Any:
    result = table
    for lane in map(_INT32, range(table.type.count)):
        picked = builder.extract_element(table, builder.extract_element(indices, lane))
        result = builder.insert_element(result, picked, lane)
    return result


@primitive
def permute(_: Any, vector: Any, indices: Any) -> Any:
    """Lane i gets lane ``indices[i]``, unchecked, of ``vector``. Both have 32 lanes of 32 bits."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        # LLVM has no portable shuffle by variable indices, and does not find the instruction by itself.
        _, _, features = context.codegen().magic_tuple()
        return (_permuted_by_avx512 if "+avx512f" in features else _permuted_lane_by_lane)(builder, *values)

    fits = all(kind.count == kind.width == 32 for kind in (vector, indices))
    return (vector(vector, indices), generate) if fits else None


def _reduction(combine: Callable[..., Any]) -> Any:
    """Fold a float vector in halves down to a scalar. The order is fixed, so a sum is reproducible."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        folded = values[0]
        while folded.type.count > 1:
            folded = combine(builder, *_halves(builder, folded))
        return builder.extract_element(folded, _INT32(0))

    def typed(_: Any, vector: VectorType) -> Any:
        return (vector.element(vector), generate) if vector.real else None

    return primitive(typed)


lane_sum = _reduction(lambda builder, a, b: builder.fadd(a, b))
lane_minimum = _reduction(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
