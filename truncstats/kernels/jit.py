"""How every kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F, **options: Any) -> F:
    """Compile on first use, without the GIL, so that threads run kernels side by side."""
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no directory in which the cache may be written
        return cast(F, numba.njit(**options)(function))


def vector_kernel(function: F) -> F:
    """A kernel whose sums may be reordered, which lets the compiler vectorise them."""
    return kernel(function, fastmath={"reassoc", "contract", "nsz", "nnan", "ninf"})


def inlined(function: F) -> F:
    """For a few lines in an inner loop, where a call would cost more than the work."""
    return cast(F, numba.njit(inline="always", error_model="numpy")(function))


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(start, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        # To be written, kept in every level of the cache, and data, not code.
        builder.call(hint, [address, *map(cgutils.int32_t, (1, 3, 1))])
        return context.get_dummy_value()

    return numba.void(array, numba.intp), build


@inlined
def prefetch(array: Any, index: int) -> None:
    """Start loading an element of a contiguous array, counted flat, into the cache."""
    _prefetch(array, index)
