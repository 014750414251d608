"""Reads the sites that are already built, which `candidates` allows for and copies into its output."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rndframe.building.options import Options
from rndframe.building.sites.table import open_sites
from rndframe.errors import warn
from rndframe.inputs.coordinates.positions import KEEP_FAR, decimal_mark_of_places, read_lonlat
from rndframe.inputs.coordinates.projection import WGS84, Points, convert
from rndframe.inputs.quantities import units, values
from rndframe.inputs.quantities.columns import heading_unit, read_quantities, unit_columns
from rndframe.inputs.rasters.raster import Raster
from rndframe.inputs.readers.table import Source
from rndframe.inputs.tables.antenna_heights import read_heights
from rndframe.inputs.tables.records import Records
from rndframe.inputs.tables.roles import POSITION, column_named
from rndframe.inputs.tables.transmitters import less_ground
from rndframe.radio.propagation import Values

HEIGHT = "height_m"


@dataclass(frozen=True, eq=False)
class ExistingSites:
    """The sound rows of the file of existing sites. Those that are not `required` are only copied.

    heights, radii   in metres, NaN where the file has none
    columns          its own, but for the id, the place and `required`, which are written anew
    height_heading   of the column in which the heights of new sites belong
    decimal_comma    whether its own columns have one, so that all must
    """

    ids: list[str]
    lonlat: Points
    required: NDArray[np.bool_]
    heights: Values
    radii: Values
    columns: list[tuple[str, list[str]]]
    height_heading: str = HEIGHT
    decimal_comma: bool = False
    note: str = ""


NO_SITES = ExistingSites([], np.zeros((0, 2)), np.zeros(0, np.bool_), np.zeros(0), np.zeros(0), [])


def read_existing(
    source: Source, options: Options, crs: str, terrain: Raster | None, new_heights: bool
) -> ExistingSites:
    """Reads the existing sites. With `new_heights`, their heights must share a column with the new ones."""
    records = open_sites(source, (*POSITION, "height", "ground", "radius"), options.site_columns(), options)
    # Coordinates in a second form would be empty for the new sites.
    replaced = {records.roles[role] for role in ("lat", "lon", "x", "y") if records.has(role)}
    lonlat = read_lonlat(records, options)
    replaced |= records.helper_columns
    replaced |= {records.roles[role] for role in (*POSITION, "id", "required") if records.has(role)}
    if (column := column_named(records.table.headings, KEEP_FAR)) is not None:
        replaced.add(column)

    required = np.full(len(records), True)
    if records.is_filled("required"):
        required = records.read("required", values.flag, blank=False) > 0
    heights, radii = np.full((2, len(records)), np.nan)
    if records.has("height") and (terrain or new_heights):
        heights = _heights(records, lonlat, crs, terrain)
    if records.is_filled("radius") and terrain:
        radii = read_quantities(records, "radius", np.nan).values
    rows = np.flatnonzero(records.check_rows()).tolist()

    table, height_heading = records.table, HEIGHT
    if new_heights and records.has("height"):
        replaced |= {records.roles["height"], *unit_columns(records, "height")}
        if _in_plain_metres(records):
            height_heading = records.heading("height")
    mark = decimal_mark_of_places(records)
    columns = [
        (table.headings[n], [values.with_decimal_mark(texts[row], mark) for row in rows])
        for n, texts in enumerate(table.columns)
        if n not in replaced
    ]
    note = f"Existing: {np.count_nonzero(required[rows]):,} from {table.title}"
    if optional := np.count_nonzero(~required[rows]):
        warn(
            f"{table.title}: {records.heading('required')!r} does not say yes for {optional:,} of its sites. "
            "They are passed on as candidates. To take all as built, add --columns required="
        )
    ids = records.texts("id")
    numbers = lonlat[rows], required[rows], heights[rows], radii[rows]
    return ExistingSites([ids[row] for row in rows], *numbers, columns, height_heading, mark == ",", note)


def _heights(records: Records, lonlat: Points, crs: str, terrain: Raster | None) -> Values:
    """Returns the antennas' heights above the ground."""
    heights, above_sea, _ = read_heights(records, bool(terrain))
    above_sea &= np.isfinite(lonlat).all(axis=1)
    if terrain and above_sea.any():
        ground = np.zeros(len(records))
        ground[above_sea] = terrain.heights_at(convert(lonlat[above_sea], WGS84, crs), crs)
        for row in np.flatnonzero(np.isnan(ground)).tolist():
            records.mark_doubtful(row, f"stands where {terrain.name} has no data")
        heights = less_ground(records, np.arange(len(records)), heights, above_sea, ground)
    for row in np.flatnonzero(heights <= 0).tolist():
        records.mark_doubtful_cell(row, "height", "is not above the ground")
    return heights


def _in_plain_metres(records: Records) -> bool:
    """Whether a bare number under that heading is metres above the ground."""
    heading = records.heading("height")
    try:
        unit = heading_unit(heading, units.HEIGHT)
    except values.Unreadable:
        return False
    of_the_sea = unit.reference == "sea" or re.search("elev|alt", heading, re.I)
    return units.HEIGHT.convert(1, unit.name) == 1 and not of_the_sea
