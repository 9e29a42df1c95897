"""How every kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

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
