"""The file of sites as a table of text, in which sites can be added, moved and removed."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np

from rndframe.building.options import Options
from rndframe.building.sites.table import ids_of_rows, open_sites
from rndframe.building.tracing.beams import find_pattern
from rndframe.errors import InputError
from rndframe.inputs.coordinates.positions import decimal_mark_of_places, read_lonlat
from rndframe.inputs.coordinates.projection import GEOD
from rndframe.inputs.quantities.values import with_decimal_mark
from rndframe.inputs.tables.roles import POSITION, YES_OR_NO
from rndframe.inputs.tables.transmitters import RADIO
from rndframe.registry.sources import split_layer
from rndframe.rendering.text import write_csv

_NEEDED = ("cost", "radius", "capacity")  # a question may need these of every site, and they have no default


@dataclass
class Row:
    id: str
    lon: float
    lat: float
    cells: list[str]


@dataclass
class SiteTable:
    """The sound rows of a file in any format. It is written as CSV, with the places as lat and lon.

    headings   of the columns beside the id and the place
    roles      the column of each role, counted among those
    columns    what the key `columns` must say of the written file
    """

    id_heading: str
    headings: list[str]
    roles: dict[str, int]
    rows: list[Row]
    columns: dict[str, str]
    decimal_mark: str

    @classmethod
    def read(cls, path: Path, options: Options) -> SiteTable:
        given = options.site_columns()
        records = open_sites(path, ("mast", *POSITION, "radius", *RADIO, *given), given, options)
        replaced = {records.roles[role] for role in POSITION if records.has(role)}
        lonlat = read_lonlat(records, options).tolist()
        mark = decimal_mark_of_places(records)
        for role in ("name", "id", "mast"):
            if not records.is_filled(role):
                records.drop(role)
        id_role = "mast" if records.has("mast") else "id"
        replaced |= records.helper_columns | {
            records.roles[r] for r in (*POSITION, id_role) if records.has(r)
        }
        table = records.table
        kept = [column for column in range(len(table.headings)) if column not in replaced]
        sound = np.flatnonzero(records.check_rows()).tolist()
        rows = [
            Row(
                own,
                lonlat[row][0],
                lonlat[row][1],
                [with_decimal_mark(table.columns[column][row], mark) for column in kept],
            )
            for row, own in zip(sound, ids_of_rows(records, sound), strict=True)
        ]
        if records.has(
            "pattern"
        ):  # its names count from the file's folder, and the table is written elsewhere
            for row, column in ((row, kept.index(records.roles["pattern"])) for row in rows):
                if found := find_pattern(split_layer(path)[0].parent, row.cells[column]):
                    row.cells[column] = str(found.absolute())
        # A unit that --columns gave has become a part of the heading.
        columns = {
            role: records.heading(role) if records.has(role) and role not in YES_OR_NO else name
            for role, name in given.items()
            if role not in POSITION and (name or role != id_role)
        }
        return cls(
            records.heading(id_role) if records.has(id_role) else "id",
            [table.headings[column] for column in kept],
            {role: kept.index(column) for role, column in records.roles.items() if column in kept},
            rows,
            columns,
            mark,
        )

    def write(self, path: Path) -> None:
        rows = [
            [row.id, *(repr(each).replace(".", self.decimal_mark) for each in (row.lat, row.lon)), *row.cells]
            for row in self.rows
        ]
        write_csv(path, [self.id_heading, "lat", "lon", *self.headings], rows)

    def rows_of(self, site: str) -> list[Row]:
        """Returns a site's rows. A mast may have one for each of its sectors."""
        if not (rows := [row for row in self.rows if row.id == site]):
            raise InputError(f"The file of sites has no site {site!r}.")
        return rows

    def add(self, lon: float, lat: float) -> tuple[str, str]:
        """Returns the new site's id, and a sentence on what it has taken from the nearest site, if any."""
        taken = {text for row in self.rows for text in (row.id, *row.cells)}
        site = next(name for number in count(1) if (name := f"N{number}") not in taken)
        nearest = min(self.rows, key=lambda row: GEOD.inv(lon, lat, row.lon, row.lat)[2])
        cells, copied = [""] * len(self.headings), []
        for column in (self.roles[role] for role in _NEEDED if role in self.roles):
            if text := nearest.cells[column]:
                cells[column] = text
                copied.append(f"{self.headings[column]} {text}")
        self.rows.append(Row(site, lon, lat, cells))
        if not copied:
            return site, ""
        return site, f"{site} has {' and '.join(copied)}, as the nearest site does. Click it to change that."

    def set_cell(self, site: str, heading: str, text: str) -> None:
        if heading not in self.headings:
            self.headings.append(heading)
            for row in self.rows:
                row.cells.append("")
        for row in self.rows_of(site):
            row.cells[self.headings.index(heading)] = text
