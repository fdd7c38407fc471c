"""Like `lanes`, for times as whole ticks of 16 bits: twice as many fit in a register.

Sums and differences saturate. All of this but `tick_table` works inside compiled functions only.
"""

from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_jitable, register_model

from transitopt.models.arrays import Ints, aligned_zeros
from transitopt.models.kernels.lanes import WIDTH, Lanes

kernel_part = register_jitable(_nrt=False)
"""Marks a part of a kernel. It may not allocate, and so needs no reference counting."""

_TICK = ir.IntType(16)
_VECTOR = ir.VectorType(_TICK, WIDTH)


class Ticks(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Ticks")


_TICKS = Ticks()
register_model(Ticks)(partial(models.PrimitiveModel, be_type=_VECTOR))


def tick_table(rows: int) -> Ints:
    """A table of one vector a row."""
    return aligned_zeros((rows, WIDTH), np.uint16)


@intrinsic
def each(_: Any, value: Any) -> Any:
    """A number in every lane."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = context.cast(builder, values[0], signature.args[0], types.uint16)
        first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return _TICKS(value), build


@intrinsic
def load(_: Any, table: Any, row: Any) -> Any:
    """A row of a tick table. The row is not checked."""
    return _TICKS(table, types.intp), lambda *call: call[1].load(_address(*call), align=2)


@intrinsic
def store(_: Any, table: Any, row: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=2)

    return types.void(table, types.intp, _TICKS), build


@intrinsic
def as_floats(_: Any, value: Any) -> Any:
    floats = ir.VectorType(ir.FloatType(), WIDTH)
    return Lanes()(_TICKS), lambda _, builder, __, values: builder.uitofp(values[0], floats)


@intrinsic
def all_zero(_: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = builder.icmp_unsigned("!=", values[0], _VECTOR(None))
        bits = builder.bitcast(flags, ir.IntType(WIDTH))
        return builder.icmp_unsigned("==", bits, bits.type(0))

    return types.boolean(_TICKS), build


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [values[1]])


def _lane_by_lane(instruction: str) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR])
        name = f"llvm.{instruction}.v{WIDTH}i16"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return intrinsic(lambda _, left, right: (_TICKS(_TICKS, _TICKS), build))


plus, minus, least, most = map(_lane_by_lane, ("uadd.sat", "usub.sat", "umin", "umax"))
