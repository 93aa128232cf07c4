"""A fixed-width vector type for numba kernels.

A vector is 64 bytes of one integer or float type. It becomes generic LLVM vector code, which LLVM
lowers to the widest registers of the host, so results are the same on every width.

Operators ``+ - * / & | ^ ~ << >>`` and the comparisons work lane by lane, between two vectors or a
vector and a scalar. Integers wrap. Comparisons give a mask, for ``where`` and ``mask_bits``.
On floats, ``& | ^`` act on the bit patterns.

**Loads and stores are not bounds-checked.** They take a flat element offset into a C-contiguous
array. Check shapes in Python before calling a kernel that uses them.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.datamodel import models
from numba.extending import intrinsic, overload, register_model

from .arrays import Array
from .jit import inlined

VECTOR_BYTES = 64
Vec = Any  # annotates a vector inside a kernel
_INT32 = ir.IntType(32)


def lanes(dtype: Any) -> int:
    """How many elements of ``dtype`` a vector holds."""
    return VECTOR_BYTES // np.dtype(dtype).itemsize


def aligned_zeros(shape: int | tuple[int, ...], dtype: Any) -> Array:
    """Zeros that start on a cache line, so that no whole vector straddles two."""
    size = math.prod(shape if isinstance(shape, tuple) else (shape,)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + VECTOR_BYTES, np.uint8)
    start = -raw.ctypes.data % VECTOR_BYTES
    return raw[start : start + size].view(dtype).reshape(shape)


@inlined
def aligned_scratch(size: int, dtype: Any) -> Array:
    """As ``aligned_zeros``, inside a kernel, and with one axis."""
    room = np.zeros(size + VECTOR_BYTES, dtype)
    skip = -np.int64(room.ctypes.data) % VECTOR_BYTES // room.itemsize
    return room[skip : skip + size]


class VectorType(types.Type):
    """The numba type of a vector. A mask has boolean elements; ``convert`` can give other widths."""

    def __init__(self, element: Any, count: int | None = None) -> None:
        self.element = element
        self.width = 1 if element == types.boolean else element.bitwidth
        self.count = count or 8 * VECTOR_BYTES // self.width
        self.real = isinstance(element, types.Float)
        self.signed = getattr(element, "signed", False)
        super().__init__(f"Vector({element} x {self.count})")

    @property
    def pattern(self) -> Any:
        return ir.VectorType(ir.IntType(self.width), self.count)

    @property
    def llvm(self) -> Any:
        if not self.real:
            return self.pattern
        return ir.VectorType(ir.FloatType() if self.width == 32 else ir.DoubleType(), self.count)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, kind.llvm)


def primitive(definition: Callable[..., Any]) -> Any:
    """``numba.extending.intrinsic``, for a function whose callers see another signature."""
    return intrinsic(definition)


def call_llvm(builder: Any, name: str, kind: VectorType, *arguments: Any, result: Any = None) -> Any:
    """Call ``llvm.<name>`` for vectors of type ``kind``."""
    full_name = f"llvm.{name}.v{kind.count}{'f' if kind.real else 'i'}{kind.width}"
    signature = ir.FunctionType(result or kind.llvm, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, full_name), arguments)


def broadcast(context: Any, builder: Any, value: Any, given: Any, kind: VectorType) -> Any:
    """``value`` of numba type ``given`` as a vector of type ``kind``: a scalar fills every lane."""
    if isinstance(given, VectorType):
        return value
    scalar = context.cast(builder, value, given, kind.element)
    first = builder.insert_element(ir.Constant(kind.llvm, None), scalar, _INT32(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INT32, kind.count), None))


def _common(*given: Any) -> VectorType | None:
    """The one vector type among the operands, if the others are that or plain numbers."""
    vectors = {kind for kind in given if isinstance(kind, VectorType)}
    if len(vectors) == 1 and all(isinstance(kind, VectorType | types.Number) for kind in given):
        return vectors.pop()
    return None


def _lanewise(given: tuple[Any, ...], emit: Callable[..., Any], mask: bool = False) -> Any:
    """The signature and code generator of an operation that ``emit`` writes for whole vectors."""
    kind = _common(*given)
    if kind is None:
        return None

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        operands = [broadcast(context, builder, *pair, kind) for pair in zip(values, given, strict=True)]
        return emit(builder, kind, *operands)

    return (VectorType(types.boolean, kind.count) if mask else kind)(*given), generate


def _unary(emit: Callable[..., Any], *operators: Any, mask: bool = False) -> Any:
    """A function of one vector, which also becomes the meaning of each of ``operators``."""
    function = primitive(lambda _, a: _lanewise((a,), emit, mask))
    for symbol in operators:
        overload(symbol)(lambda a: (lambda a: function(a)) if _common(a) else None)
    return function


def _binary(emit: Callable[..., Any], *operators: Any, mask: bool = False) -> Any:
    """A function of two vectors, or a vector and a scalar, which also becomes each of ``operators``."""
    function = primitive(lambda _, a, b: _lanewise((a, b), emit, mask))
    for symbol in operators:
        overload(symbol)(lambda a, b: (lambda a, b: function(a, b)) if _common(a, b) else None)
    return function


def _by_kind(real: str, whole: str) -> Callable[..., Any]:
    return lambda builder, kind, *operands: getattr(builder, real if kind.real else whole)(*operands)


def _on_patterns(name: str) -> Callable[..., Any]:
    def emit(builder: Any, kind: VectorType, *operands: Any) -> Any:
        patterns = [builder.bitcast(operand, kind.pattern) for operand in operands]
        return builder.bitcast(getattr(builder, name)(*patterns), kind.llvm)

    return emit


def _comparison(symbol: str) -> Callable[..., Any]:
    def emit(builder: Any, kind: VectorType, a: Any, b: Any) -> Any:
        if kind.real:
            return builder.fcmp_ordered(symbol, a, b)
        return (builder.icmp_signed if kind.signed else builder.icmp_unsigned)(symbol, a, b)

    return emit


def _pick(symbol: str) -> Callable[..., Any]:
    return lambda builder, kind, a, b: builder.select(_comparison(symbol)(builder, kind, a, b), a, b)


def _saturating(name: str) -> Callable[..., Any]:
    def emit(builder: Any, kind: VectorType, a: Any, b: Any) -> Any:
        prefix = "s" if kind.signed else "u"
        return call_llvm(builder, f"{prefix}{name}.sat", kind, a, b)

    return emit


def _magnitude(builder: Any, kind: VectorType, a: Any) -> Any:
    if kind.real:
        return call_llvm(builder, "fabs", kind, a)
    return call_llvm(builder, "abs", kind, a, ir.IntType(1)(0))


def _sign_bit(builder: Any, kind: VectorType, a: Any) -> Any:
    return builder.icmp_signed("<", builder.bitcast(a, kind.pattern), ir.Constant(kind.pattern, None))


_binary(_by_kind("fadd", "add"), operator.add, operator.iadd)
_binary(_by_kind("fsub", "sub"), operator.sub, operator.isub)
_binary(_by_kind("fmul", "mul"), operator.mul, operator.imul)
_binary(lambda builder, _, a, b: builder.fdiv(a, b), operator.truediv, operator.itruediv)
_binary(_on_patterns("and_"), operator.and_, operator.iand)
_binary(_on_patterns("or_"), operator.or_, operator.ior)
_binary(_on_patterns("xor"), operator.xor, operator.ixor)
_binary(_on_patterns("shl"), operator.lshift)
_binary(lambda builder, kind, a, b: (builder.ashr if kind.signed else builder.lshr)(a, b), operator.rshift)
for _symbol, _name in {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}.items():
    _binary(_comparison(_symbol), getattr(operator, _name), mask=True)
_unary(_by_kind("fneg", "neg"), operator.neg)
_unary(_on_patterns("not_"), operator.invert)

minimum = _binary(_pick("<"))
maximum = _binary(_pick(">"))
add_saturating = _binary(_saturating("add"))
subtract_saturating = _binary(_saturating("sub"))
magnitude = _unary(_magnitude)
square_root = _unary(lambda builder, kind, a: call_llvm(builder, "sqrt", kind, a))
nearest = _unary(lambda builder, kind, a: call_llvm(builder, "rint", kind, a))
sign_bit = _unary(_sign_bit, mask=True)


@primitive
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``, with one rounding where the CPU can do that."""
    return _lanewise((a, b, c), lambda builder, kind, *values: call_llvm(builder, "fmuladd", kind, *values))


@primitive
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """``a`` in the lanes of ``mask`` and ``b`` in the others. One of the two may be a scalar."""
    kind = _common(a, b)
    if kind is None:
        return None

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        chosen = broadcast(context, builder, values[1], a, kind)
        return builder.select(values[0], chosen, broadcast(context, builder, values[2], b, kind))

    return kind(mask, a, b), generate


def address(context: Any, builder: Any, array: Any, values: Any, kind: VectorType) -> Any:
    """A pointer to a vector of type ``kind``. ``values`` start with an ``array`` and a flat index."""
    data = context.make_array(array)(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), kind.llvm.as_pointer())


def _loading(array: Any, kind: VectorType, *more: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(address(context, builder, array, values, kind), align=1)

    return (kind(array, types.intp, *more), generate) if array.layout == "C" else None


@primitive
def load(_: Any, array: Any, offset: Any) -> Any:
    """The 64 bytes of ``array`` from flat element ``offset`` on."""
    return _loading(array, VectorType(array.dtype))


@primitive
def load_like(_: Any, array: Any, offset: Any, like: Any) -> Any:
    """As ``load``, but as many elements as ``like`` has lanes: 16 int8 beside 16 float32, say."""
    return _loading(array, VectorType(array.dtype, like.count), like)


@primitive
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Write every lane of ``vector``, which has the array's element type, from ``offset`` on."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], address(context, builder, array, values, vector), align=1)

    fits = array.layout == "C" and array.mutable and array.dtype == vector.element
    return (types.none(array, types.intp, vector), generate) if fits else None


@primitive
def splat(_: Any, value: Any) -> Any:
    """A vector with ``value`` in every lane, of the value's type: ``splat(np.float32(1))``."""
    given = types.unliteral(value)
    kind = VectorType(given)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return broadcast(context, builder, values[0], given, kind)

    return kind(given), generate


@primitive
def convert(_: Any, vector: Any, dtype: Any) -> Any:
    """The same lanes with another element type, as C casts them: ``convert(v, np.float32)``."""
    kind = VectorType(dtype.instance_type, vector.count)
    if vector.real and kind.real:
        name = "fpext" if kind.width > vector.width else "fptrunc"
    elif vector.real:
        name = "fptosi" if kind.signed else "fptoui"
    elif kind.real:
        name = "sitofp" if vector.signed else "uitofp"
    elif kind.width < vector.width:
        name = "trunc"
    else:
        name = "sext" if vector.signed else "zext"
    return kind(vector, dtype), lambda _, builder, __, values: getattr(builder, name)(values[0], kind.llvm)


@primitive
def reinterpret(_: Any, vector: Any, dtype: Any) -> Any:
    """The same bytes read as another element type: ``reinterpret(v, np.int32)``."""
    kind = VectorType(dtype.instance_type, vector.count * vector.width // dtype.instance_type.bitwidth)
    return kind(vector, dtype), lambda _, builder, __, values: builder.bitcast(values[0], kind.llvm)


@primitive
def mask_bits(_: Any, mask: Any) -> Any:
    """A mask as a uint64, with lane 0 in bit 0."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(mask.count)), ir.IntType(64))

    return types.uint64(mask), generate


@primitive
def bits_mask(_: Any, bits: Any, like: Any) -> Any:
    """The inverse of ``mask_bits``, for a vector with as many lanes as ``like``."""
    kind = VectorType(types.boolean, like.count)

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.bitcast(builder.trunc(values[0], ir.IntType(kind.count)), kind.llvm)

    return kind(types.uint64, like), generate


@primitive
def interleave(_: Any, a: Any, b: Any) -> Any:
    """The lanes a0, b0, a1, b1, ... as a pair of vectors."""
    pair = types.UniTuple(a, 2)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        order = [lane // 2 + lane % 2 * a.count for lane in range(2 * a.count)]
        halves = [ir.Constant(ir.VectorType(_INT32, a.count), order[i : i + a.count]) for i in (0, a.count)]
        return context.make_tuple(builder, pair, [builder.shuffle_vector(*values, half) for half in halves])

    return (pair(a, b), generate) if a == b else None


@primitive
def load_swapped(_: Any, array: Any, flip: Any) -> Any:
    """The vector whose byte i is byte i XOR ``flip`` of ``array``, which must hold whole vectors."""
    kind = VectorType(array.dtype)
    half = VectorType(types.uint8, 32)
    quarter = VectorType(types.uint8, 16)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        def shuffled(a: Any, b: Any, order: Any) -> Any:
            return builder.shuffle_vector(a, b, ir.VectorType(_INT32, len(order))(list(order)))

        def within_quarters(part: Any) -> Any:
            flips = broadcast(context, builder, values[1], types.intp, half)
            if "+avx2" in context.codegen().magic_tuple()[2].split(","):
                order = builder.xor(builder.and_(flips, half.llvm([15] * 32)), half.llvm([*range(16)] * 2))
                signature = ir.FunctionType(half.llvm, [half.llvm] * 2)
                pick = cgutils.get_or_insert_function(builder.module, signature, "llvm.x86.avx2.pshuf.b")
                return builder.call(pick, [part, order])
            for bit in (1, 2, 4, 8):
                is_set = builder.icmp_unsigned(
                    "!=", builder.and_(flips, half.llvm([bit] * 32)), half.llvm(None)
                )
                part = builder.select(is_set, shuffled(part, part, [lane ^ bit for lane in range(32)]), part)
            return part

        data = builder.bitcast(
            context.make_array(array)(context, builder, values[0]).data, quarter.llvm.as_pointer()
        )
        first = builder.lshr(values[1], values[1].type(4))
        a, b, c, d = (
            builder.load(builder.gep(data, [builder.xor(first, first.type(i))]), align=1) for i in range(4)
        )
        halves = within_quarters(shuffled(a, b, range(32))), within_quarters(shuffled(c, d, range(32)))
        return builder.bitcast(shuffled(*halves, range(64)), kind.llvm)

    return (kind(array, types.intp), generate) if array.layout == "C" else None


@primitive
def trailing_zeros(_: Any, word: Any) -> Any:
    """The index of the lowest set bit of a scalar uint64."""
    return types.int64(types.uint64), lambda _, builder, __, values: builder.cttz(values[0], ir.IntType(1)(0))


@primitive
def count_ones(_: Any, word: Any) -> Any:
    """The number of set bits of a scalar uint64."""
    return types.int64(types.uint64), lambda _, builder, __, values: builder.ctpop(values[0])
