"""Coverage arithmetic on a walk. Nothing here is metered.

How often each cell is covered is a binary number spread over bit planes (`counts`), of which only the
`levels` lowest have been needed so far. Beside them are kept the cells that some site covers (`reached`)
and those that just one does (`once`), so that a gain or a loss reads one block for each tile.

Most searches switch a site off, look at some gains, and switch it on again. So its removal is at first only
pending: its cells leave `reached`, which is all that gains read. The counts follow when they must.

Under a redundancy K, `once` has the cells with just K sites, and `reached` all but those with K - 1. Gains
and losses then need no change, and `redundancy` does the counting. Any other service rule is left to the
walk's assignment.

Indices are clamped so that two threads that share a walk by mistake get an error, and not a crash.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rndframe.kernels import blocks as b
from rndframe.kernels.compiling import inlined_subroutine, subroutine
from rndframe.kernels.walk import CHANGE, FOLLOW, ROWS_AHEAD, ROWS_AT_ONCE, SITES_AT_ONCE, SWITCH, Walk


@inlined_subroutine
def _weight_in(walk: Walk, tile: Any, cells: Any) -> Any:
    """The weight of some cells of one tile, in eight lanes."""
    lanes = b.empty()
    if b.has_bits(cells):
        plane, top = tile * walk.n_planes, (tile + 1) * walk.n_planes
        while plane < top:
            lanes = b.plus(b.plus(lanes, lanes), b.count(b.both(cells, b.load(walk.weights, plane))))
            plane = b.after(plane)
    return lanes


@inlined_subroutine
def _weight_under(walk: Walk, site: Any, state: int, inside: Any) -> int:
    """The weight of the site's cells that are inside, or outside, the blocks at `state`."""
    offsets, tiles = b.int64s(walk.offsets), b.int32s(walk.tiles)
    lanes = b.empty()
    row, end = offsets[site], offsets[site + 1]
    while row < end:
        mask, known = b.load(walk.masks, row), b.load(state, tiles[row])
        cells = b.both(mask, known) if inside else b.without(mask, known)
        lanes = b.plus(lanes, _weight_in(walk, np.int64(tiles[row]), cells))
        row = b.after(row)
    return b.total(lanes)


@inlined_subroutine
def uncovered_under(walk: Walk, site: Any) -> int:
    if walk.service:
        return b.call(walk.service, walk.assignment, CHANGE, site, 0)
    if walk.n_planes:
        return _weight_under(walk, site, walk.reached, np.bool_(False))
    offsets, tiles = b.int64s(walk.offsets), b.int32s(walk.tiles)
    lanes = b.empty()
    row, end = offsets[site], offsets[site + 1]
    while row < end:
        lanes = b.plus(lanes, b.count(b.without(b.load(walk.masks, row), b.load(walk.reached, tiles[row]))))
        row = b.after(row)
    return b.total(lanes)


@inlined_subroutine
def covered_once_under(walk: Walk, site: Any) -> int:
    if walk.service:
        return -b.call(walk.service, walk.assignment, CHANGE, site, 0)
    _finish_removal(walk)
    if walk.n_planes:
        return _weight_under(walk, site, walk.once, np.bool_(True))
    offsets, tiles = b.int64s(walk.offsets), b.int32s(walk.tiles)
    lanes = b.empty()
    row, end = offsets[site], offsets[site + 1]
    while row < end:
        lanes = b.plus(lanes, b.count(b.both(b.load(walk.masks, row), b.load(walk.once, tiles[row]))))
        row = b.after(row)
    return b.total(lanes)


@subroutine
def switch_on(walk: Walk, site: Any) -> None:
    if site == walk.pending_removal:
        offsets, tiles = b.int64s(walk.offsets), b.int32s(walk.tiles)
        masks, reached = walk.masks, walk.reached
        row, end = offsets[site], offsets[site + 1]
        while row < end:
            b.store(reached, tiles[row], b.either(b.load(reached, tiles[row]), b.load(masks, row)))
            row = b.after(row)
        walk.pending_removal = -1
    elif walk.service:
        b.call(walk.service, walk.assignment, SWITCH, site, 0)
    elif walk.redundancy > 1:
        b.call(walk.redundant_cover, walk.address, SWITCH, site, 1)
    else:
        _finish_removal(walk)
        _count_up(walk, site)
    place = b.smaller(walk.size, walk.n_sites - 1)
    b.int32s(walk.members)[place] = site
    b.int32s(walk.places)[site] = place
    walk.size = place + 1
    walk.cost += b.int64s(walk.costs)[site]


@subroutine
def switch_off(walk: Walk, site: Any) -> None:
    if walk.service:
        b.call(walk.service, walk.assignment, SWITCH, site, 0)
    elif walk.redundancy > 1:
        b.call(walk.redundant_cover, walk.address, SWITCH, site, 0)
    else:
        _finish_removal(walk)
        offsets, tiles = b.int64s(walk.offsets), b.int32s(walk.tiles)
        masks, reached, once = walk.masks, walk.reached, walk.once
        row, end = offsets[site], offsets[site + 1]
        while row < end:
            alone = b.both(b.load(masks, row), b.load(once, tiles[row]))
            b.store(reached, tiles[row], b.without(b.load(reached, tiles[row]), alone))
            row = b.after(row)
        walk.pending_removal = site
    members, places = b.int32s(walk.members), b.int32s(walk.places)
    size, place = b.larger(walk.size - 1, 0), b.larger(places[site], 0)
    walk.size = size
    last = members[size]
    members[place] = last
    places[last] = place
    places[site] = -1
    walk.cost -= b.int64s(walk.costs)[site]


@subroutine
def _count_up(walk: Walk, site: Any) -> None:
    offsets, tiles = b.int64s(walk.offsets), b.int32s(walk.tiles)
    masks, counts, reached, once = walk.masks, walk.counts, walk.reached, walk.once
    depth, levels = walk.depth, walk.levels
    row, end = offsets[site], offsets[site + 1]
    while row < end:
        tile, carry = tiles[row], b.load(masks, row)
        before = b.load(reached, tile)
        b.store(once, tile, b.either(b.without(b.load(once, tile), carry), b.without(carry, before)))
        b.store(reached, tile, b.either(before, carry))
        plane, top = tile * depth, tile * depth + levels
        while plane < top:
            bits = b.load(counts, plane)
            b.store(counts, plane, b.differing(bits, carry))
            carry = b.both(bits, carry)
            plane = b.after(plane)
        if b.has_bits(carry) and levels < depth:
            b.store(counts, tile * depth + levels, carry)
            walk.levels = levels + 1
        row = b.after(row)


@inlined_subroutine
def _finish_removal(walk: Walk) -> None:
    site = walk.pending_removal
    if site >= 0:
        _count_down(walk, site)
        walk.pending_removal = -1


@subroutine
def _count_down(walk: Walk, site: Any) -> None:
    offsets, tiles = b.int64s(walk.offsets), b.int32s(walk.tiles)
    masks, counts, once, depth, levels = walk.masks, walk.counts, walk.once, walk.depth, walk.levels
    row, end = offsets[site], offsets[site + 1]
    while row < end:
        tile, mask = tiles[row], b.load(masks, row)
        odd = b.differing(b.load(counts, tile * depth), mask)
        b.store(counts, tile * depth, odd)
        borrow, several = b.both(odd, mask), b.empty()
        plane, top = tile * depth + 1, tile * depth + levels
        while plane < top:
            bits = b.differing(b.load(counts, plane), borrow)
            b.store(counts, plane, bits)
            borrow, several = b.both(bits, borrow), b.either(several, bits)
            plane = b.after(plane)
        b.store(once, tile, b.without(odd, several))
        row = b.after(row)


@subroutine
def switch_all_off(walk: Walk) -> None:
    while walk.size:
        switch_off(walk, np.int64(b.int32s(walk.members)[walk.size - 1]))
    _finish_removal(walk)
    walk.covered = 0
    walk.levels = 1


@subroutine
def list_flags(walk: Walk, flags: int) -> int:
    """List the sites whose byte at the address `flags` is set. Returns how many there are."""
    listed, n_sites = b.int32s(walk.listed), walk.n_sites
    size = 0
    for start in range(0, n_sites, 64):
        bits = 0
        if start + 64 <= n_sites:
            bits = b.nonzero_bytes(flags + start)
        elif start:
            bits = b.nonzero_bytes(flags + n_sites - 64) >> (start + 64 - n_sites) & ~(
                -1 << (n_sites - start)
            )
        else:
            for site in range(n_sites):
                bits |= (b.int8s(flags)[site] != 0) << site
        place = size
        size += b.bits_set(bits)
        while bits:
            # Writing spare entries is cheaper than the branch that the processor would guess wrongly.
            for _ in range(SITES_AT_ONCE):
                listed[place] = start + b.lowest_bit(bits)
                place += 1
                bits &= bits - 1
    return size


@subroutine
def list_indices(walk: Walk, sites: NDArray[Any]) -> int:
    """List each of `sites` once, leaving out negative ones. Returns how many there are."""
    listed, marks = b.int32s(walk.listed), b.int32s(walk.marks)
    size = 0
    for i in range(len(sites)):
        if sites[i] >= 0 and not marks[sites[i]]:
            marks[sites[i]] = 1
            listed[size] = sites[i]
            size += 1
    for i in range(size):
        marks[listed[i]] = 0
    return size


@inlined_subroutine
def _unite_listed(walk: Walk, size: int) -> None:
    """Put the cells of the first `size` listed sites in `union`.

    The rows of their masks are listed first, a block of numbers at a time. One loop then does many sites,
    where the processor would wrongly guess the end of a loop for each.
    """
    offsets, tiles, listed = b.int64s(walk.offsets), b.int32s(walk.tiles), b.int32s(walk.listed)
    masks, union, rows = walk.masks, walk.union, b.int32s(walk.rows)
    done = 0
    while done < size:
        n_rows = 0
        while done < size and n_rows < ROWS_AT_ONCE:
            first = offsets[listed[done]]
            count = offsets[listed[done] + 1] - first
            step = 0
            while step < count:
                b.count_from(walk.rows + 4 * (n_rows + step), first + step)
                step = b.after(step + b.INT32S_A_BLOCK - 1)
            n_rows += count
            done += 1
        for place in range(n_rows):
            b.prefetch(masks, rows[place + ROWS_AHEAD])
            row = rows[place]
            tile = tiles[row]
            b.store(union, tile, b.either(b.load(union, tile), b.load(masks, row)))


@subroutine
def cover_listed(walk: Walk, size: int) -> int:
    """What the first `size` listed sites cover together."""
    if walk.service:
        return b.call(walk.service, walk.evaluated, FOLLOW, walk.listed, size) - walk.base_covered
    if walk.redundancy > 1:
        b.call(walk.redundant_cover, walk.address, FOLLOW, 0, size)
    else:
        _unite_listed(walk, size)
    union, n_planes = walk.union, walk.n_planes
    lanes = b.empty()
    for tile in range(walk.n_tiles):
        cells = b.load(union, tile)
        b.store(union, tile, b.empty())
        lanes = b.plus(lanes, _weight_in(walk, np.int64(tile), cells) if n_planes else b.count(cells))
    return b.total(lanes)
