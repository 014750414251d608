"""Coverage arithmetic where a cell needs several sites.

It is called by address, so that plain covering compiles none of this.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np

from rndframe.kernels import blocks as b
from rndframe.kernels.compiling import c_address, inlined_subroutine, jit, subroutine
from rndframe.kernels.walk import FOLLOW, WALK, Walk


def address() -> int:
    return c_address(handle_request, numba.from_dtype(WALK), numba.int64, numba.int64, numba.int64)


@jit(no_cfunc_wrapper=False)
def handle_request(walk: Walk, request: int, first: int, second: int) -> int:
    """The requests are:

    SWITCH   count the site `first` up if `second` is 1, and down if it is 0
    FOLLOW   put what the `second` listed sites cover in `union`
    """
    if request == FOLLOW:
        _cover_redundantly(walk, second)
    elif second:
        _recount(walk, first, np.bool_(True))
    else:
        _recount(walk, first, np.bool_(False))
    return 0


@inlined_subroutine
def _recount(walk: Walk, site: Any, up: Any) -> None:
    """Count a site up or down under redundancy, and compare the counts with K and K - 1, plane by plane."""
    offsets, tiles, depth, wanted = b.int64s(walk.offsets), b.int32s(walk.tiles), walk.depth, walk.redundancy
    masks, counts, once, reached = walk.masks, walk.counts, walk.once, walk.reached
    for row in range(offsets[site], offsets[site + 1]):
        tile, mask = tiles[row], b.load(masks, row)
        carry = mask
        at_wanted, not_one_short = carry, b.empty()
        for plane in range(depth):
            before = b.load(counts, tile * depth + plane)
            bits = b.differing(before, carry)
            b.store(counts, tile * depth + plane, bits)
            carry = b.both(before if up else bits, carry)
            at_wanted = b.both(at_wanted, bits) if wanted >> plane & 1 else b.without(at_wanted, bits)
            unlike = b.without(mask, bits) if (wanted - 1) >> plane & 1 else bits
            not_one_short = b.either(not_one_short, unlike)
        b.store(once, tile, b.either(b.without(b.load(once, tile), mask), at_wanted))
        b.store(reached, tile, b.either(b.without(b.load(reached, tile), mask), b.both(not_one_short, mask)))


@subroutine
def _cover_redundantly(walk: Walk, size: int) -> None:
    """Put the cells that enough listed sites cover in the first layer of `union`.

    Each layer has the cells with one site more than the next. A site moves its cells up by one layer.
    """
    offsets, tiles, listed = b.int64s(walk.offsets), b.int32s(walk.tiles), b.int32s(walk.listed)
    union, n_tiles, layers = walk.union, walk.n_tiles, walk.redundancy
    for i in range(size):
        for row in range(offsets[listed[i]], offsets[listed[i] + 1]):
            mask = b.load(walk.masks, row)
            for layer in range(layers):
                at = layer * n_tiles + tiles[row]
                promoted = b.both(b.load(union, at + n_tiles), mask) if layer + 1 < layers else mask
                b.store(union, at, b.either(b.load(union, at), promoted))
    for at in range(n_tiles, layers * n_tiles):
        b.store(union, at, b.empty())
