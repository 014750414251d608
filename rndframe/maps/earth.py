"""Converts between an instance's cells and longitude and latitude."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rndframe.inputs.coordinates.projection import WGS84, Points, convert, wrapped
from rndframe.model.instance import Instance

_ALONG_A_SIDE = 65


class Earth:
    """Converts places of one instance between its cells, metres on its map, and degrees.

    Longitudes run on past 180°, so that a region across that meridian is in one piece. An instance from a
    table of distances has no grid, so its "cells" are metres.
    """

    def __init__(self, instance: Instance) -> None:
        assert instance.geography is not None
        self._place, self._size = instance.geography, (instance.width, instance._map_rows)
        self._cell = self._place.cell or 1
        self._middle = float(self._place.lonlat[0, 0])

    def unwrapped(self, lonlat: Points) -> Points:
        return np.column_stack((wrapped(lonlat[:, 0], self._middle), lonlat[:, 1]))

    def lonlat(self, cells: Points) -> Points:
        return self.unwrapped(convert(self.metres(cells), self._place.crs, WGS84))

    def metres(self, cells: Points) -> Points:
        return np.reshape(cells, (-1, 2)) * self._cell + self._place.origin

    def cells(self, lonlat: Points) -> Points:
        return (convert(lonlat, WGS84, self._place.crs) - self._place.origin) / self._cell

    def holds_pole(self) -> bool:
        poles = self.cells(np.array([(0, 90), (0, -90)]))
        return bool(self._place.cell and ((poles >= -0.5) & (poles <= self._size)).all(axis=1).any())

    def bounds(self) -> Points:
        """Returns the grid's extent in degrees, as [[west, south], [east, north]]."""
        x, y = (np.linspace(-0.5, size - 0.5, _ALONG_A_SIDE) for size in self._size)
        lonlat = self.lonlat(np.stack(np.meshgrid(x, y), axis=-1))
        return np.array([lonlat.min(axis=0), lonlat.max(axis=0)])

    def lattice(self, lon: NDArray[Any], lat: NDArray[Any]) -> NDArray[np.float64]:
        """Returns x and y in cells for each latitude with each longitude, in an array (lat, lon, 2)."""
        return self.cells(np.stack(np.meshgrid(lon, lat), axis=-1).reshape(-1, 2)).reshape(
            len(lat), len(lon), 2
        )
