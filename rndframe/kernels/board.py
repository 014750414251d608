"""Footprints packed for the kernels.

The grid is cut into tiles of 32 × 16 cells, one 512-bit block each. A footprint is the list of the tiles
that it touches, with a mask for each, so memory follows the footprints' area. Weights are held as bit
planes: a weighted count is one population count for each bit of the largest weight.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rndframe.errors import InputError
from rndframe.kernels.blocks import BLOCK_BITS, BLOCK_BYTES, smaller
from rndframe.kernels.compiling import jit

MAX_MASKS = 2**26  # 4 GiB
_WORDS = BLOCK_BYTES // 4


def zero_blocks(count: int) -> NDArray[np.uint32]:
    """Blocks as rows of sixteen 32-bit words, each on a cache line of its own."""
    raw = np.zeros((count + 1) * _WORDS, np.uint32)
    skip = -raw.ctypes.data % BLOCK_BYTES // 4
    return raw[skip : skip + count * _WORDS].reshape(count, _WORDS)


@dataclass(frozen=True, eq=False)
class Board:
    """Site i owns `tiles[offsets[i]:offsets[i + 1]]` and the `masks` of the same rows."""

    n_tiles: int
    offsets: NDArray[np.int64]
    tiles: NDArray[np.int32]
    masks: NDArray[np.uint32]
    weights: NDArray[np.uint32]  # `n_planes` blocks a tile, highest bit first
    n_planes: int  # 0: every cell in a mask counts 1
    depth: int  # bits enough for the deepest overlap
    redundancy: int = 1  # how many sites it takes to cover a cell

    @property
    def n_sites(self) -> int:
        return len(self.offsets) - 1

    @classmethod
    def pack(
        cls,
        width: int,
        height: int,
        offsets: NDArray[np.int64],
        starts: NDArray[np.int32],
        lengths: NDArray[np.int32],
        units: NDArray[np.int64] | None,
    ) -> Board:
        """From runs of cells as `Footprints` holds them, and the demand in each cell."""
        tile_rows = 16 if height >= 8 else 1  # a mere list of points would leave a tile's rows empty
        across, down = -(-width // (BLOCK_BITS // tile_rows)), -(-height // tile_rows)
        n_tiles = across * down
        row_of_tile, site_offsets = np.empty(n_tiles, np.int64), np.zeros(len(offsets), np.int64)
        tiles, masks = np.empty(0, np.int32), zero_blocks(0)
        for writing in (False, True):
            row_of_tile.fill(-1)
            _pack_runs(
                offsets,
                starts,
                lengths,
                width,
                tile_rows,
                across,
                row_of_tile,
                site_offsets,
                tiles,
                masks,
                writing,
            )
            n_masks = site_offsets[-1]
            if n_masks > MAX_MASKS:
                raise InputError(
                    f"The footprints need {n_masks * BLOCK_BYTES / 2**30:.1f} GiB, past the limit of "
                    f"{MAX_MASKS * BLOCK_BYTES >> 30} GiB. Check the radius, or use larger cells."
                )
            if not writing:
                tiles, masks = np.empty(n_masks, np.int32), zero_blocks(n_masks)
        depth = max(int(np.bincount(tiles, minlength=1).max()).bit_length(), 1)
        board = cls(n_tiles, site_offsets, tiles, masks, zero_blocks(0), 0, depth)
        return board if units is None else board._weighted(units.reshape(height, width), tile_rows, across)

    def restricted(self, sites: NDArray[np.int64], taken: NDArray[np.int64]) -> Board:
        """The board of `sites` alone, less the cells that the sites `taken` already cover."""
        if len(sites) == self.n_sites:
            return self
        owners = np.repeat(np.arange(self.n_sites), np.diff(self.offsets))
        closed = zero_blocks(self.n_tiles)
        rows = np.isin(owners, taken)
        np.bitwise_or.at(closed, self.tiles[rows], self.masks[rows])
        return self._within(~closed, sites)

    def with_redundancy(self, count: int) -> Board:
        return replace(self, redundancy=count, depth=max(self.depth, count.bit_length()))

    def _weighted(self, units: NDArray[np.int64], tile_rows: int, across: int) -> Board:
        height, width = units.shape
        down, tile_width = self.n_tiles // across, BLOCK_BITS // tile_rows
        padded = np.zeros((down * tile_rows, across * tile_width), np.bool_)

        def as_blocks(cells: NDArray[Any]) -> NDArray[np.uint32]:
            padded[:height, :width] = cells
            tiled = padded.reshape(down, tile_rows, across, tile_width).swapaxes(1, 2)
            return np.packbits(tiled.reshape(-1, BLOCK_BITS), axis=1, bitorder="little").view("<u4")

        board = self._within(as_blocks(units > 0), np.arange(self.n_sites))
        n_planes = int(units.max()).bit_length()
        if n_planes <= 1:
            return board
        weights = zero_blocks(self.n_tiles * n_planes)
        for plane in range(n_planes):
            weights[plane::n_planes] = as_blocks(units & (1 << (n_planes - 1 - plane)))
        return replace(board, weights=weights, n_planes=n_planes)

    def _within(self, open_cells: NDArray[np.uint32], sites: NDArray[np.int64]) -> Board:
        owners = np.repeat(np.arange(self.n_sites), np.diff(self.offsets))
        cut = self.masks & open_cells[self.tiles]
        kept = cut.any(axis=1) & np.isin(owners, sites)
        masks = np.compress(kept, cut, axis=0, out=zero_blocks(int(kept.sum())))
        counts = np.bincount(owners[kept], minlength=self.n_sites)[sites]
        offsets = np.concatenate(([0], np.cumsum(counts, dtype=np.int64)))
        return replace(self, offsets=offsets, tiles=self.tiles[kept], masks=masks)


@jit(error_model="numpy", _nrt=False)
def _pack_runs(
    offsets: NDArray[np.int64],
    starts: NDArray[np.int32],
    lengths: NDArray[np.int32],
    width: int,
    tile_rows: int,
    across: int,
    row_of_tile: NDArray[np.int64],
    site_offsets: NDArray[np.int64],
    tiles: NDArray[np.int32],
    masks: NDArray[np.uint32],
    writing: bool,
) -> None:
    """Count each site's tiles into `site_offsets` and, if `writing`, set their bits."""
    words_a_row = _WORDS // tile_rows
    used = 0
    for site in range(len(offsets) - 1):
        for run in range(offsets[site], offsets[site + 1]):
            y = starts[run] // width
            x = starts[run] - y * width
            end = x + lengths[run]
            while x < end:
                word, bit = x >> 5, x & 31
                span = smaller(32 - bit, end - x)
                tile = y // tile_rows * across + word // words_a_row
                if row_of_tile[tile] < site_offsets[site]:
                    row_of_tile[tile] = used
                    used += 1
                if writing:
                    tiles[row_of_tile[tile]] = tile
                    place = y % tile_rows * words_a_row + word % words_a_row
                    masks[row_of_tile[tile], place] |= ((1 << span) - 1) << bit
                x += span
        site_offsets[site + 1] = used
