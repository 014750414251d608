"""How the sections are compiled, and the functions that they share."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import float32, float64
from numba.extending import intrinsic
from numpy.typing import NDArray

import rndframe

Values = NDArray[np.float64]

# Fast math lets the loops over a profile be vectorised, so no NaN may enter. Nothing is allocated, and
# counting references to the profile's arrays would cost as much as a loop over them.
section = rndframe.jit(fastmath=True, error_model="numpy", _nrt=False)
# The same for what only compiled code calls, which spares compiling a way in from Python.
helper = rndframe.jit(fastmath=True, error_model="numpy", _nrt=False, no_cpython_wrapper=True)
# For the formulas that a loop over many paths uses, which is vectorised only if it calls nothing.
inlined = rndframe.jit(fastmath=True, error_model="numpy", _nrt=False, forceinline=True)

LOWEST = -1e30  # where a search for a maximum starts
_LN_10 = math.log(10)


@helper
def log(x: float) -> float:
    """Returns the logarithm to base 10, as the recommendation uses it. C's `log10` takes twice as long."""
    return math.log(x) / _LN_10


@helper
def power(x: float, exponent: float) -> float:
    return math.exp(exponent * math.log(max(x, 1e-300)))


@helper
def ten_to(x: float) -> float:
    return math.exp(_LN_10 * x)


@helper
def tanh(x: float) -> float:
    return 1.0 if x > 20 else 1 - 2 / (math.exp(2 * x) + 1)


@intrinsic
def _maxnum(_: Any, a: Any, b: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        real = values[0].type
        kind = ir.FunctionType(real, [real, real])
        return builder.call(
            builder.module.declare_intrinsic("llvm.maxnum", [real], kind), values, fastmath=("fast",)
        )

    real = float32 if a == b == float32 else float64
    return real(real, real), emit


# `max`, for the loops over a profile: numba's own keeps them from being vectorised.
larger: Callable[[Any, Any], Any] = _maxnum  # type: ignore[assignment]


@helper
def inverse_normal(x: float) -> float:
    """Attachment 2: I(x), the inverse complementary cumulative normal distribution."""
    T = math.sqrt(-2 * math.log(max(min(x, 1 - x), 1e-6)))  # (95a)
    above = (0.010328 * T + 0.802853) * T + 2.515516698
    xi = above / (((0.001308 * T + 0.189269) * T + 1.432788) * T + 1)  # (95b)
    return T - xi if x <= 0.5 else xi - T  # (94)
