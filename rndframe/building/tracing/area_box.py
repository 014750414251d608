"""The rectangle around a plan's area, which stays as it is when a site outside it makes the grid grow.

The paths within it are traced over a copy of only the ground within it. The path cache files them under that
copy, and so finds them again on the larger grid.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rndframe.building.frame import Frame
from rndframe.inputs.rasters.raster import lattice
from rndframe.model.arrays import offsets_of
from rndframe.model.footprints import Footprints
from rndframe.radio.propagation import Values
from rndframe.radio.surface import Layer, Surface, pixels_at

Numbers = NDArray[np.int64]

_PARTS_OF_A_CELL = 2**20
_MARGIN = 0.4  # pixels. With more, the copy could reach the edge of what was read, which depends on the grid


def rounded(places: Values) -> Values:
    """Rounds places in cells, so that the way from one to another is the same wherever the grid begins."""
    return np.round(places * _PARTS_OF_A_CELL) / _PARTS_OF_A_CELL


@dataclass(frozen=True, eq=False)
class AreaBox:
    """`box` is the part of `frame` that holds the area. `sites` are in the frame's cells."""

    box: Frame
    frame: Frame
    sites: Values

    def holds(self, sites: Numbers, cells: Numbers) -> NDArray[np.bool_]:
        """Returns which paths lie wholly within the box. It holds all the demand, and so the further rows."""
        rows, columns = np.divmod(cells, self.frame.width)
        ends_within = self._contains(np.column_stack((columns, rows))) | (rows >= self.frame.height)
        return self._contains(self.sites[sites]) & ends_within

    def split(self, outlines: Footprints) -> Footprints:
        """Cuts the runs on the map where they cross the box's sides."""
        starts, ends = outlines.starts, outlines.starts + outlines.lengths
        rows = starts // outlines.width
        sides = [
            np.where(rows < self.frame.height, np.clip(rows * outlines.width + column, starts, ends), ends)
            for column in self._edges[:, 0]
        ]
        cuts = np.column_stack((starts, *sides, ends))
        lengths = np.diff(cuts)
        kept = lengths > 0
        offsets = offsets_of(kept.sum(axis=1))[outlines.offsets]
        return Footprints(outlines.width, outlines.height, offsets, cuts[:, :-1][kept], lengths[kept])

    def cropped(self, surface: Surface) -> Surface:
        ground, clutter, zones = (self._cropped(layer) for layer in surface[:3])
        return surface._replace(ground=ground, clutter=clutter, zones=zones)

    @cached_property
    def _edges(self) -> Numbers:
        """The box's first column and row, and those after its last."""
        return np.rint(self.frame.in_cells(self.box.bounds) + 0.5).astype(np.int64)

    def _contains(self, places: Values | Numbers) -> NDArray[np.bool_]:
        low, high = self._edges - 0.5
        return np.all((low <= places) & (places <= high), axis=1)

    def _cropped(self, layer: Layer) -> Layer:
        if not layer.values.size:
            return layer
        bounds, corner = self.box.bounds, np.array((layer.west, layer.south))
        pixels, size = pixels_at(layer, lattice(bounds)), np.array(layer.values.shape[::-1])
        low = np.clip(np.floor(pixels.min(axis=0) - _MARGIN), 0, size - 2).astype(np.int64)
        high = np.clip(np.ceil(pixels.max(axis=0) + _MARGIN) + 1, low + 2, size).astype(np.int64)
        first, last = np.maximum((bounds - corner) // layer.step, 0).astype(np.int64)
        west, south = (corner + first * layer.step).tolist()
        return Layer(
            layer.values[low[1] : high[1], low[0] : high[0]].copy(),
            layer.lattice[first[1] : last[1] + 2, first[0] : last[0] + 2] - low,
            west,
            south,
            layer.step,
        )
