"""Coordinate systems: the user's, and the local one in which the grid is laid out."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from rndframe.errors import InputError

EARTH_RADIUS = 6_371_000.0
WGS84 = "EPSG:4326"
GEOD = Geod(ellps="WGS84")

Points = NDArray[np.float64]  # (n, 2): east or longitude first
Bounds = NDArray[np.float64]  # [[west, south], [east, north]]


@cache
def read_crs(text: str) -> CRS:
    try:
        crs = CRS.from_user_input(text)
    except ProjError:
        raise InputError(f"Unknown coordinate system {text!r}. Give its code, such as EPSG:32632.") from None
    if not (crs.is_projected or crs.is_geographic):
        raise InputError(f"{crs.name} is neither a projected nor a geographic coordinate system.")
    return crs


@cache
def _transformer(source: str, target: str) -> Transformer:
    return Transformer.from_crs(read_crs(source), read_crs(target), always_xy=True)


def convert(points: ArrayLike, source: str, target: str) -> Points:
    """Converts points between two systems. A point that has no place in `target` is not finite."""
    x, y = np.asarray(points, np.float64).T
    try:
        return np.column_stack(_transformer(source, target).transform(x.tolist(), y.tolist()))
    except ProjError as error:
        raise InputError(f"{read_crs(source).name} cannot be converted: {error}.") from None


def wrapped(longitude: Any, around: Any = 0.0) -> Any:
    """Returns the same longitude within 180° of `around`. One that is so already stays exactly as it is."""
    return longitude - 360 * np.round((longitude - around) / 360)


@cache
def full_turn(crs: str) -> float:
    """Returns how much x grows once around the earth. It is 0 but for degrees and cylindrical projections."""
    if read_crs(crs).is_geographic:
        return 360.0
    lon, lat = np.meshgrid((-170, -80, 10, 100), (0, 50))
    with np.errstate(invalid="ignore"):
        x = convert(np.column_stack((lon.ravel(), lat.ravel())), WGS84, crs)[:, 0].reshape(2, 4)
        quarters = np.diff(np.sort(x))
    is_even = np.isfinite(quarters).all() and np.allclose(quarters, quarters[0, 0], rtol=1e-3)
    return 4 * float(quarters[0, 0]) if is_even else 0.0


def recentred(crs: str, west: float, east: float) -> tuple[str, float]:
    """Returns a system that has no seam between these two x, and by how much its own x are smaller.

    A cylindrical projection ends opposite its central meridian, but a raster may run on past that.
    """
    system = read_crs(crs)
    if system.is_geographic or not (turn := full_turn(crs)):
        return crs, 0.0
    system = system.to_2d()
    definition = (system.source_crs if system.is_bound and system.source_crs else system).to_json_dict()
    parameters = {each["name"]: each for each in definition["conversion"]["parameters"]}
    shift = (west + east) / 2 - parameters.get("False easting", {}).get("value", 0)
    if abs(shift) + (east - west) / 2 <= turn / 2 or "Longitude of natural origin" not in parameters:
        return crs, 0.0
    meridian = parameters["Longitude of natural origin"]
    meridian["value"] = float(wrapped(meridian["value"] + 360 * shift / turn))
    for part in (definition, definition["conversion"]):  # by its code or name it would pass for the original
        part.pop("id", None)
        part["name"] = "unnamed"
    return CRS.from_json_dict(definition).to_wkt(), shift


def unit_vectors(lonlat: Points) -> NDArray[np.float64]:
    lon, lat = np.radians(lonlat).T
    return np.column_stack((np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)))


def geocentric(lonlat: Points) -> NDArray[np.float64]:
    """Returns places on the ellipsoid as x, y and z in metres from the earth's centre, or NaN."""
    with np.errstate(invalid="ignore"):
        normals = unit_vectors(lonlat)
    return normals * (1, 1, 1 - GEOD.es) * GEOD.a / np.sqrt(1 - GEOD.es * normals[:, 2:] ** 2)


def local_crs(lonlat: Points) -> str:
    """Returns Lambert's equal-area projection around these points, in which all cells are equally large.

    The middle is found in space, where neither the poles nor the 180th meridian are special.
    """
    vectors = unit_vectors(lonlat)
    x, y, z = vectors.min(axis=0) + vectors.max(axis=0)
    lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return f"+proj=laea +lat_0={lat:.4f} +lon_0={lon:.4f} +datum=WGS84 +units=m +no_defs"


def length_error(from_middle: float) -> float:
    """Returns the largest relative error of a short length, so far from the middle of `local_crs`."""
    return (from_middle / EARTH_RADIUS) ** 2 / 8


def true_north(lonlat: Points, crs: str) -> NDArray[np.float64]:
    """Returns the direction of north at each point, in degrees clockwise from the y axis of `crs`."""
    lon, lat = lonlat.T.tolist()
    ahead: Any = GEOD.fwd(lon, lat, [0.0] * len(lon), [10.0] * len(lon))[:2]
    east, north = (convert(np.column_stack(ahead), WGS84, crs) - convert(lonlat, WGS84, crs)).T
    return np.degrees(np.arctan2(east, north))
