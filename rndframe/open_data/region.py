"""The area to get data for, and the grid in degrees that covers it and its margin."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio.transform import Affine

from rndframe.building.options import Options
from rndframe.building.polygons import box, read_area
from rndframe.errors import InputError
from rndframe.inputs.coordinates.projection import GEOD, WGS84, Bounds, Points, convert, wrapped
from rndframe.inputs.quantities.values import spoken
from rndframe.inputs.rasters.raster import lattice

MAX_SIDE = 200_000  # metres, with the margins
MAX_LATITUDE = 85
_PADDING = 1000.0  # metres, even with no margin: a map's outer cells reach past the area
_ROWS_A_DEGREE = 3600
# GLO-30's columns in a degree, up to each latitude.
_COLUMNS_A_DEGREE = {50: 3600, 60: 2400, 70: 1800, 80: 1200, 85: 720}
_BOX_ORDER = "A box is WEST,SOUTH,EAST,NORTH in degrees, so longitude first, as in 10.5,46.55,10.8,46.7."


@dataclass(frozen=True)
class TileWindow:
    """The part of a grid that lies in the tile with this south-west corner."""

    west: int
    south: int
    pixels: tuple[slice, slice]
    lon: NDArray[np.float64]
    lat: NDArray[np.float64]


@dataclass(frozen=True)
class Grid:
    """Pixels with their centres on whole degrees, as the terrain's are. `columns` and `rows` count from 0°.

    The rows run from north to south, and the columns may run on past 180°.
    """

    columns: range
    rows: range
    columns_a_degree: int

    @classmethod
    def around(cls, lonlat: Points) -> Grid:
        (west, south), (east, north) = lonlat.min(axis=0), lonlat.max(axis=0)
        lowest = abs(np.clip(0, south, north))
        across = next(count for latitude, count in _COLUMNS_A_DEGREE.items() if lowest <= latitude)
        columns = range(math.floor(west * across), math.ceil(east * across) + 1)
        rows = range(math.ceil(north * _ROWS_A_DEGREE), math.floor(south * _ROWS_A_DEGREE) - 1, -1)
        return cls(columns, rows, across)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @property
    def transform(self) -> Affine:
        wide, high = 1 / self.columns_a_degree, 1 / _ROWS_A_DEGREE
        return Affine(wide, 0, (self.columns[0] - 0.5) * wide, 0, -high, (self.rows[0] + 0.5) * high)

    def tiles(self, degrees: int) -> Iterator[TileWindow]:
        """A tile has the pixels on its western and its northern edge."""
        columns, rows = np.array(self.columns), np.array(self.rows)
        wests = columns // (degrees * self.columns_a_degree) * degrees
        souths = (rows - 1) // (degrees * _ROWS_A_DEGREE) * degrees
        for south in np.unique(souths).tolist():
            for west in np.unique(wests).tolist():
                down, across = _slice_of(souths == south), _slice_of(wests == west)
                lon, lat = columns[across] / self.columns_a_degree, rows[down] / _ROWS_A_DEGREE
                yield TileWindow(west, south, (down, across), lon, lat)


def _slice_of(run: NDArray[np.bool_]) -> slice:
    return slice(int(run.argmax()), int(run.argmax() + run.sum()))


@dataclass(frozen=True, eq=False)
class Region:
    """`area` is a shapely geometry in `crs`, a local system in metres. `margin` is in metres too."""

    area: Any
    crs: str
    margin: float

    @classmethod
    def read(cls, path: Path, margin: float, crs: str | None = None) -> Region:
        """`crs` is for a file that names none. Raises InputError if the region is past a limit."""
        if not 0 <= margin < math.inf:
            raise InputError(f"--margin must be a length of 0 or more; got {margin:g}.")
        area, local, _ = read_area([path], Options(crs=crs))
        region = cls(area, local, margin)
        if not np.ptp(box(area), axis=0).max() + 2 * margin <= MAX_SIDE:
            raise InputError(
                f"The area is {region.described()}. With a margin of {spoken(margin)} on each side, that is "
                f"past the limit of {spoken(MAX_SIDE)} across. Split it, or lessen --margin."
            )
        if not np.abs(region._lonlat()[:, 1]).max() < MAX_LATITUDE:
            raise InputError(f"The area or its margin lies beyond the limit of {MAX_LATITUDE}° of latitude.")
        return region

    @property
    def middle(self) -> tuple[float, float]:
        [(lon, lat)] = convert([(0, 0)], self.crs, WGS84).tolist()
        return lon, lat

    def described(self) -> str:
        """With its place in words, by which a reader notices swapped coordinates."""
        width, height = (f"{side / 1000:,.1f} km" for side in np.ptp(box(self.area), axis=0))
        lon, lat = self.middle
        place = f"{abs(lat):.2f}° {'S' if lat < 0 else 'N'}, {abs(lon):.2f}° {'W' if lon < 0 else 'E'}"
        return f"{width} by {height}, around {place}"

    def bounds(self, margin: float = 0.0) -> Bounds:
        return box(self.area) + np.array([[-1], [1]]) * (margin + _PADDING)

    def grid(self) -> Grid:
        return Grid.around(self._lonlat())

    def in_degrees(self) -> Any:
        """The area. Its longitudes run on past 180°, as the grid's do."""
        return shapely.transform(self.area, self._unwrapped)

    def _lonlat(self) -> Points:
        return self._unwrapped(lattice(self.bounds(self.margin)))

    def _unwrapped(self, points: Points) -> Points:
        lonlat = convert(points, self.crs, WGS84)
        lonlat[:, 0] = wrapped(lonlat[:, 0], self.middle[0])
        return lonlat


def read_box(text: str) -> list[list[float]] | None:
    """The ring of a box that is written WEST,SOUTH,EAST,NORTH. None if the text is not made of numbers."""
    text = text.replace("−", "-").strip(" []()")
    if not re.fullmatch(r"[-+\d.,;\s°NSEWnsew]*\d[-+\d.,;\s°NSEWnsew]*", text):
        return None
    try:
        west, south, east, north = map(float, re.split(r"\s*[,;]\s*|\s+", text))
    except ValueError:
        raise InputError(f"{text!r} is no file, and is not four plain numbers. {_BOX_ORDER}") from None
    if problem := _box_problem(west, south, east, north):
        raise InputError(f"The box {text} {problem}. {_BOX_ORDER}")
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def _box_problem(west: float, south: float, east: float, north: float) -> str | None:
    if max(abs(west), abs(east)) > 180 or max(abs(south), abs(north)) > 90:
        return "has a longitude beyond 180° or a latitude beyond 90°"
    if south >= north:
        return "has its north no higher than its south"
    width = (east - west) % 360  # it may cross the 180° meridian
    if not width or (east < west and width > 180):
        return "has its east no further east than its west"
    latitude = np.clip(0, south, north)
    sides = GEOD.a * np.radians([width * math.cos(math.radians(latitude)), north - south])
    if sides.max() > MAX_SIDE:
        size = " by ".join(f"{side / 1000:,.0f} km" for side in sides)
        return f"is {size}, past the limit of {spoken(MAX_SIDE)} across"
    return None
