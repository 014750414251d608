"""Bilinear interpolation of 16 points at once, as LLVM's vector instructions.

Left to itself, the compiler gathers each of a point's four pixels on its own. Two neighbours in a row are one
load of 64 bits, which takes half the time.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

LANES = 16

_I32, _I64, _PAIR = ir.IntType(32), ir.IntType(64), ir.DoubleType()
_SINGLES = ir.VectorType(ir.FloatType(), LANES)


def _between(builder: Any, low: Any, high: Any, share: Any) -> Any:
    part = builder.fmul(builder.fsub(high, low), share, flags=["contract"])
    return builder.fadd(low, part, flags=["contract"])


def _along_row(builder: Any, values: Any, pixels: list[Any], share: Any) -> Any:
    """Interpolates between each of the pixels and the one after it."""
    pairs = ir.Constant(ir.VectorType(_PAIR, LANES), None)
    for lane, pixel in enumerate(pixels):
        address = builder.bitcast(builder.gep(values, [pixel]), _PAIR.as_pointer())
        pairs = builder.insert_element(pairs, builder.load(address, align=4), _I32(lane))
    both = builder.bitcast(pairs, ir.VectorType(ir.FloatType(), 2 * LANES))
    left, right = (
        builder.shuffle_vector(both, both, ir.VectorType(_I32, LANES)(list(range(side, 2 * LANES, 2))))
        for side in (0, 1)
    )
    return _between(builder, left, right, share)


def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    *arrays, first = arguments
    found, values, pixel, right, lower = (
        context.make_array(kind)(context, builder, array)
        for kind, array in zip(signature.args, arrays, strict=False)
    )

    def lanes_of(array: Any) -> Any:
        return builder.bitcast(builder.gep(array.data, [first]), _SINGLES.as_pointer())

    pixels = [
        builder.zext(builder.load(builder.gep(pixel.data, [builder.add(first, _I64(lane))])), _I64)
        for lane in range(LANES)
    ]
    across, down = builder.load(lanes_of(right), align=4), builder.load(lanes_of(lower), align=4)
    next_row = builder.gep(values.data, [builder.extract_value(values.shape, 1)])
    above, below = (_along_row(builder, row, pixels, across) for row in (values.data, next_row))
    levels = _between(builder, above, below, down)
    builder.store(levels, lanes_of(found), align=4)
    are_numbers = builder.bitcast(builder.fcmp_ordered("ord", levels, levels), ir.IntType(LANES))
    return builder.icmp_signed("==", are_numbers, are_numbers.type(-1))


@intrinsic
def _interpolate_lanes(
    _: Any, found: Any, values: Any, pixel: Any, right: Any, lower: Any, first: Any
) -> Any:
    singles, raster = types.float32[::1], types.Array(types.float32, 2, "C", readonly=True)
    return types.boolean(singles, raster, types.uint32[::1], singles, singles, types.int64), _emit


# Fills `LANES` entries of `found`, from `first` on, and returns whether none is NaN. Each point lies `right`
# and `lower` of its `pixel`, which counts through all the rows of `values`. No bounds are checked.
interpolate_lanes: Callable[..., bool] = _interpolate_lanes
