"""Reads where on earth the rows of a table are, and marks the places that are doubtful."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from rndframe.errors import warn
from rndframe.inputs.coordinates.degrees import find_parts, heading_sides, read_degrees
from rndframe.inputs.coordinates.projection import (
    EARTH_RADIUS,
    GEOD,
    WGS84,
    Points,
    convert,
    read_crs,
    unit_vectors,
    wrapped,
)
from rndframe.inputs.coordinates.systems import could_be_degrees, split_utm, systems_of
from rndframe.inputs.options import ReadOptions
from rndframe.inputs.quantities import units, values
from rndframe.inputs.quantities.columns import read_quantities
from rndframe.inputs.tables.records import Records
from rndframe.inputs.tables.roles import POSITION, column_named

KEEP_FAR = "keep_far"  # a column that does for its rows what --keep-far does for all
_FAR_GAP, _FAR_FACTOR = 50_000, 3
_DEGREES_OUTSIDE_USE = 6
_WIDEST_SITE = 300  # metres
_EASTING = replace(units.LENGTH, remarks=True)


def read_lonlat(records: Records, options: ReadOptions, zones: bool = False) -> Points:
    """Returns each row's WGS 84 longitude and latitude, with NaN in some of the doubtful rows.

    A small polygon stands for its centre. With `zones`, so does one of any size.
    """
    if records.table.shapes is None:
        points, systems = _from_columns(records, options.crs)
    else:
        records.drop(*POSITION)
        points, systems = _from_shapes(records, options.crs, zones)
    for index in np.flatnonzero((points == 0).all(axis=1)).tolist():
        records.mark_doubtful(index, "lies at 0, 0, which stands for an unknown place")
    lonlat = points.copy()
    for crs in set(systems) - {WGS84, ""}:
        rows = np.flatnonzero(np.array(systems, object) == crs)
        lonlat[rows] = _converted(records, rows, points[rows], crs)
    for index in np.flatnonzero(~(np.abs(lonlat) <= (360, 90)).all(axis=1)).tolist():
        lon, lat = lonlat[index]
        hint = "are the two swapped?" if abs(lon) <= 90 and abs(lat) <= 180 else "metres need x, y and --crs"
        records.mark_doubtful(
            index, f"latitude {lat:.10g}, longitude {lon:.10g} is no place on earth; {hint}"
        )
    lonlat[list(records.doubtful_rows)] = np.nan
    lonlat[:, 0] = wrapped(lonlat[:, 0])
    if not options.keep_far:
        _doubt_far(records, lonlat)
    return lonlat


def polygon_widths(records: Records, crs: str | None) -> dict[int, float]:
    """Returns the diagonal in metres of the box around each polygon feature, by the feature's index."""
    boxes = {}
    for index, shape in enumerate(records.table.shapes or ()):
        with suppress(ValueError, TypeError, IndexError, KeyError):
            if shape.polygons and not shape.points:
                x, y = zip(*(point for polygon in shape.polygons for point in _flat(polygon[0])), strict=True)
                boxes[index] = min(x), min(y), max(x), max(y)
    if not boxes:
        return {}
    corners = np.array(list(boxes.values())).reshape(-1, 2)
    low, high = convert(corners, crs_of_shapes(records, corners, crs), WGS84).reshape(-1, 2, 2).swapaxes(0, 1)
    return dict(zip(boxes, GEOD.inv(*low.T.tolist(), *high.T.tolist())[2], strict=True))


def crs_of_shapes(records: Records, points: Points, given: str | None) -> str:
    """Returns the system of a file's geometry: its own, else --crs if it cannot be degrees, else WGS 84."""
    return records.table.crs or (given if given and not could_be_degrees(points) else WGS84)


def decimal_mark_of_places(records: Records) -> str:
    """The mark with which to write the table again, so that its places and its other numbers agree."""
    return "," if any(records.decimal_mark(role) == "," for role in POSITION if records.has(role)) else "."


def extent(lonlat: Points) -> str:
    """Describes the range of latitudes and longitudes, for a note."""
    around = wrapped(lonlat[:, 0], lonlat[0, 0])  # the short way round, across 180° too
    west, east = lonlat[[around.argmin(), around.argmax()], 0]
    return (
        f"latitude {lonlat[:, 1].min():.5f} to {lonlat[:, 1].max():.5f}, longitude {west:.5f} to {east:.5f}"
    )


def _from_shapes(records: Records, given: str | None, zones: bool) -> tuple[Points, list[str]]:
    """Returns a point for each feature, and the coordinate system of each."""
    points = np.full((len(records), 2), np.nan)
    for index, shape in enumerate(records.table.shapes or ()):
        with suppress(ValueError, TypeError, IndexError, KeyError):
            if shape.polygons and not shape.points:
                outline = shapely.MultiPolygon([(_flat(polygon[0]), []) for polygon in shape.polygons])
                points[index] = outline.centroid.coords[0]
            else:
                [points[index]] = _flat(shape.points)
    for index in np.flatnonzero(~np.isfinite(points).all(axis=1)).tolist():
        records.mark_doubtful(index, "is not one point with two coordinates, nor a small polygon")
    if not zones:
        for index, across in polygon_widths(records, given).items():
            if across > _WIDEST_SITE:
                records.mark_doubtful(
                    index, f"is a polygon {across:,.0f} m across; a site has {_WIDEST_SITE} m at most"
                )
    return points, [crs_of_shapes(records, points, given)] * len(records)


def _flat(points: Any) -> list[tuple[float, float]]:
    flat = [(float(point[0]), float(point[1])) for point in points]
    if not all(math.isfinite(x + y) for x, y in flat):
        raise ValueError
    return flat


def _from_columns(records: Records, crs: str | None) -> tuple[Points, list[str]]:
    """Returns each row's two coordinates, and the coordinate system of each row."""
    find_parts(records)
    roles = _choose_roles(records, crs)
    records.drop(*(role for role in POSITION if role not in (*roles, "zone", "crs")))
    in_metres = roles == ("x", "y") and (not read_crs(crs).is_geographic if crs else _are_large(records))
    if in_metres:
        lengths = [read_quantities(records, role, signed=True, kind=_EASTING) for role in roles]
        points = np.column_stack([length.values for length in lengths])
    elif len(roles) == 2:
        points = np.column_stack([read_degrees(records, role) for role in roles])
    else:
        points = _from_one_column(records, roles[0])
    if in_metres and crs and could_be_degrees(points):
        raise records.error(f"x and y are too small for {read_crs(crs).name}. Degrees need --crs {WGS84}.")
    systems = systems_of(records, roles, points, crs)
    if systems is None:
        if roles == ("x", "y") and not crs:
            raise records.error(
                f"{records.heading('x')!r} and {records.heading('y')!r} could be cells, metres or degrees. "
                f"Add --grid WIDTHxHEIGHT for cells, --crs EPSG:CODE for metres, or --crs {WGS84} for "
                "degrees."
            )
        fits = crs and (read_crs(crs).is_geographic or not could_be_degrees(points))
        systems = [crs if crs and fits else WGS84] * len(records)
    if in_metres:
        for axis, length in enumerate(lengths):
            points[:, axis] /= [_own_unit(s, u.name) for s, u in zip(systems, length.units, strict=True)]
    return points, systems


def _are_large(records: Records) -> bool:
    """Whether most values of y have over three digits, and so cannot be degrees."""
    sizes = [
        len(re.split("[.°]|,(?!\\d{3})", text)[0].strip("+-")) for text in records.texts("y")[:50] if text
    ]
    return 2 * sum(size > 3 for size in sizes) > len(sizes)


@cache
def _own_unit(system: str, stated: str) -> float:
    """Returns the metres in one unit of `system`, to convert a value back that was read in `stated`."""
    if not (system and stated):
        return 1.0
    own, theirs = read_crs(system).axis_info[0].unit_conversion_factor, values.METRES[stated]
    return theirs if math.isclose(own, theirs, rel_tol=1e-5) else own  # a survey foot is called a foot too


def _from_one_column(records: Records, role: str) -> Points:
    points = np.full((len(records), 2), np.nan)
    if role != "utm" and heading_sides(records.heading(role)) & {"S", "W"}:
        raise records.error(
            f"{records.heading(role)!r} names a hemisphere for pairs of coordinates. Take it out of the "
            "heading, and give each value its sign or its letter."
        )
    lat_first = role == "utm" or _lat_first(records, role)
    for index, text in enumerate(records.texts(role)):
        try:
            if role == "utm":
                points[index] = [values.number(part) for part in split_utm(text)[1:]]
            else:
                points[index] = values.lonlat_pair(text, lat_first)
        except values.Unreadable as error:
            records.mark_doubtful_cell(
                index, role, "is not like 32T 720000 5200000" if role == "utm" else str(error)
            )
    return points


def _choose_roles(records: Records, crs: str | None) -> tuple[str, ...]:
    """Returns the roles of the columns that hold the places, such as ("lon", "lat") or ("utm",)."""
    forms: list[tuple[str, ...]] = [("lon", "lat"), ("latlon",), ("lonlat",), ("utm",)]
    forms.insert(0 if crs else len(forms), ("x", "y"))
    named = [form for form in forms if any(records.given.get(role) for role in form)]
    for form in named or forms:
        if records.has(*form) and (named or len(form) == 2 or _holds(form[0], records.texts(form[0]))):
            return form
    for role in ("latlon", "utm"):
        unnamed = [column for column, texts in enumerate(records.table.columns) if _holds(role, texts)]
        if len(unnamed) == 1 and not named:
            records.roles[role] = unnamed[0]
            return (role,)
    raise records.lacks("the coordinates", "Name them in a header row, or with --columns lat=NAME,lon=NAME.")


def _lat_first(records: Records, role: str) -> bool:
    heading = records.heading(role)
    if role == "lonlat" or role in records.given:
        return role == "latlon"
    if re.search(r"(lon|lng).*lat|\bx\W*y\b", heading, re.I):
        return False
    if "lat" not in heading.lower() and any(text.startswith("[") for text in records.texts(role)):
        raise records.error(
            f"The pairs in {heading!r} may be in either order. Add --columns latlon=NAME or lonlat=NAME."
        )
    return True


def _holds(role: str, texts: Sequence[str]) -> bool:
    """Whether most of a column's first texts are UTM references, or else pairs of angles, as `role` says."""
    sample = [text for text in texts[:50] if text]
    fitting = (bool(split_utm(text)[0]) if role == "utm" else values.is_pair(text) for text in sample)
    return sum(fitting) > len(sample) / 2


def _converted(records: Records, rows: NDArray[np.int64], points: Points, crs: str) -> Points:
    lonlat = convert(points, crs, WGS84)
    system = read_crs(crs)
    for index in rows[~np.isfinite(lonlat).all(axis=1)].tolist():
        records.mark_doubtful(index, f"is no place in {system.name}")
    if use := system.area_of_use:
        lon, lat = lonlat[np.isfinite(lonlat).all(axis=1)].T
        margin, width = _DEGREES_OUTSIDE_USE, (use.east - use.west) % 360 or 360
        inside = (lon - use.west + margin) % 360 <= width + 2 * margin
        if len(lon) and not (inside & (use.south - margin < lat) & (lat < use.north + margin)).any():
            warn(
                f"{records.table.title} lies near latitude {lat[0]:.1f}, longitude {lon[0]:.1f}, outside the "
                f"region of {system.name}. Check --crs, and that x is the easting."
            )
    return lonlat


def _doubt_far(records: Records, lonlat: Points) -> None:
    marks: Sequence[str] = [""] * len(records)
    if (column := column_named(records.table.headings, KEEP_FAR)) is not None:
        marks = records.table.columns[column]
        records.helper_columns.add(column)
    for row, far in far_places(lonlat).items():
        if not (values.is_flag(marks[row]) and values.flag(marks[row])):
            cause = "latitude and longitude seem swapped" if far.seems_swapped else "--keep-far keeps it"
            records.mark_doubtful(row, f"lies {far.metres / 1000:,.0f} km from the others; {cause}")
            records.has_far_rows |= not far.seems_swapped


class FarPlace(NamedTuple):
    """How far a place is from the others, and whether swapping its two coordinates would bring it back."""

    metres: float
    seems_swapped: bool


def far_places(lonlat: Points) -> dict[int, FarPlace]:
    """Finds the places that lie suspiciously far from the others, by their index.

    Going outwards from the median place, a wide gap ends the main group.

    A few rows beyond it are strays. Many are a second town, unless swapping their axes brings them home.
    """
    rows = np.flatnonzero(np.isfinite(lonlat[:, 0]))
    far: dict[int, FarPlace] = {}
    if len(rows) < 3:
        return far
    middle = np.median(unit_vectors(lonlat[rows]), axis=0)
    away, away_if_swapped = (_distances_from(middle, points) for points in (lonlat[rows], lonlat[rows, ::-1]))
    ranked = np.sort(away)[len(rows) // 2 :]
    for edge in ranked[:-1][ranked[1:] > np.maximum(_FAR_FACTOR * ranked[:-1], ranked[:-1] + _FAR_GAP)]:
        beyond, swapped = away > edge, away_if_swapped < edge + _FAR_GAP
        few = beyond.sum() <= max(2, len(rows) // 5)
        for n in np.flatnonzero(beyond & (few | swapped)):
            far.setdefault(int(rows[n]), FarPlace(float(away[n]), bool(swapped[n])))
    return far


def _distances_from(middle: NDArray[np.float64], lonlat: Points) -> NDArray[np.float64]:
    vectors = unit_vectors(lonlat)
    return EARTH_RADIUS * np.arctan2(np.linalg.norm(np.cross(vectors, middle), axis=1), vectors @ middle)
