"""A vector of 32 floats that stays in registers, for kernels that treat many trips alike.

An inner loop over a short row costs Numba several times the arithmetic, in bounds, alias checks
and stores. A `Lanes` value is one LLVM vector, which compiles to whatever the processor has.
All of this works inside compiled functions only. After an edit here, clear Numba's cache.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from transitopt.models.arrays import Floats
from transitopt.models.kernels.compiling import njit

WIDTH = 32
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)
_CACHE_LINE = 64


class Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = Lanes()
register_model(Lanes)(partial(models.PrimitiveModel, be_type=_VECTOR))


@njit(cache=True, nogil=True)
def table(rows: int, value: float) -> Floats:
    """A table of one vector a row, aligned so that no load straddles two cache lines."""
    memory = np.full(rows * WIDTH + _CACHE_LINE // 4, value, np.float32)
    skip = -np.int64(memory.ctypes.data) % _CACHE_LINE // 4
    return memory[skip : skip + rows * WIDTH].reshape(rows, WIDTH)


@intrinsic
def each(_: Any, value: Any) -> Any:
    """A number in every lane."""
    return _LANES(value), lambda *call: _vectors(*call)[0]


@intrinsic
def load(_: Any, matrix: Any, row: Any) -> Any:
    """A row of a contiguous float32 table that is `WIDTH` wide. The row is not checked."""
    return _LANES(matrix, row), lambda *call: call[1].load(_address(*call), align=4)


@intrinsic
def store(_: Any, matrix: Any, row: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        # This emits no instruction. It keeps LLVM from storing a minimum with the old row through
        # a mask, which takes several times as long on AMD's processors.
        builder.fence("release", "singlethread")
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.void(matrix, row, _LANES), build


@intrinsic
def where_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane, `then if left < right else otherwise`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right, then, otherwise = _vectors(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)

    return _LANES(left, right, then, otherwise), build


@intrinsic
def any_less(_: Any, left: Any, right: Any) -> Any:
    """Whether `left < right` in some lane."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        is_less = builder.fcmp_ordered("<", *_vectors(context, builder, signature, values))
        bits = builder.bitcast(is_less, ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(left, right), build


@njit(cache=True, nogil=True, inline="always")
def minimum(left: Any, right: Any) -> Any:
    return where_less(left, right, left, right)


@njit(cache=True, nogil=True, inline="always")
def maximum(left: Any, right: Any) -> Any:
    return where_less(right, left, left, right)


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes, by halving, so that it is the same on every processor."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        half = WIDTH // 2
        while half:
            shifted = _INDICES([(lane + half) % WIDTH for lane in range(WIDTH)])
            vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, shifted))
            half //= 2
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float32(_LANES), build


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments of a call, with each plain number spread over the lanes."""

    def spread(value: Any, kind: Any) -> Any:
        number = context.cast(builder, value, kind, types.float32)
        first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _INDICES(None))

    pairs = zip(values, signature.args, strict=True)
    return [value if kind == _LANES else spread(value, kind) for value, kind in pairs]


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    matrix, row = signature.args[:2]
    if (matrix.dtype, matrix.ndim, matrix.layout) != (types.float32, 2, "C"):
        raise TypeError(f"lanes need a contiguous float32 table, not {matrix}")
    data = context.make_array(matrix)(context, builder, values[0]).data
    index = context.cast(builder, values[1], row, types.intp)
    first = cgutils.gep(builder, data, builder.mul(index, index.type(WIDTH)))
    return builder.bitcast(first, _VECTOR.as_pointer())


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return _LANES(left, right), lambda *call: getattr(call[1], instruction)(*_vectors(*call))

    def implementation(left: Any, right: Any) -> Any:
        def compiled(left: Any, right: Any) -> Any:
            return apply(left, right)

        return compiled if _LANES in (left, right) else None

    overload(operation)(implementation)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
