"""The elementary functions, by their power series, to the last digits of double precision.

A loop over many paths is vectorised only if it calls nothing, so it cannot use those of the C library. On one
path at a time those are faster, so the sections that no such loop runs keep to them.
"""

from __future__ import annotations

import math

import numpy as np

from rndframe_propagation.p1812.arithmetic import inlined

_LN_2, _LN_10 = math.log(2), math.log(10)
_MANTISSA, _BIAS = 52, 1023  # of a double: the bits below its exponent, and the exponent's zero
_ROOT_OF_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))


@inlined
def ln(x: float) -> float:
    """Takes out a power of 2, and sums the series of 2 artanh((m - 1) / (m + 1)) for the rest, m."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - _ROOT_OF_HALF) >> _MANTISSA
    m = np.int64(bits - (twos << _MANTISSA)).view(np.float64)
    s, total = (m - 1) / (m + 1), 0.0
    for k in range(19, 0, -2):
        total = 2 / k + s * s * total
    return float(np.int32(twos) * _LN_2 + s * total)


@inlined
def exp(x: float) -> float:
    """Takes out a power of 2, and sums Taylor's series for the rest. It stays between 1e-304 and 1e304."""
    x = min(max(x, -700.0), 700.0)
    twos = np.floor(x / _LN_2 + 0.5)
    rest, total = x - twos * _LN_2, 1.0
    for k in range(13, 0, -1):
        total = 1 + rest / k * total
    return float(total * np.int64((np.int32(twos) + _BIAS) << _MANTISSA).view(np.float64))


@inlined
def atan(x: float) -> float:
    """Halves the angle three times, and sums Gregory's series for the rest."""
    side = 1.0
    for _ in range(3):
        side += math.sqrt(side * side + x * x)
    t, total = x / side, 0.0
    for k in range(19, 0, -2):
        total = 8 / k - t * t * total
    return t * total


@inlined
def acos(x: float) -> float:
    return math.pi / 2 - 2 * atan(x / (1 + math.sqrt(max(1 - x * x, 0.0))))


@inlined
def cos(x: float) -> float:
    """Sums Taylor's series for the sine of π/2 - x. It is for angles from 0 to π."""
    rest, total = math.pi / 2 - x, 1.0
    for k in range(18, 0, -2):
        total = 1 - rest * rest / (k * (k + 1)) * total
    return rest * total


@inlined
def log(x: float) -> float:
    """Returns the logarithm to base 10, as the recommendation uses it."""
    return ln(x) / _LN_10


@inlined
def power(x: float, exponent: float) -> float:
    return exp(exponent * ln(max(x, 1e-300)))


@inlined
def ten_to(x: float) -> float:
    return exp(_LN_10 * x)
