"""Calling Python from a kernel that is cached on disk and holds no GIL."""

import ctypes
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_SHAPE = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_int64] * 3, ctypes.c_double)


def callable_from_kernels(function: Callable[[int, int, int, float], float]) -> tuple[int, Any]:
    """A function's address, and the object that must be kept for as long as that is used."""
    pointer = _SHAPE(function)
    return ctypes.cast(pointer, ctypes.c_void_p).value or 0, pointer


@intrinsic
def call_back(_: Any, address: Any, first: Any, second: Any, third: Any, number: Any) -> Any:
    """Call the function at an address with three integers and a float. It may not raise."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [value.type for value in values[1:]])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])

    return types.float64(*[types.int64] * 4, types.float64), build
