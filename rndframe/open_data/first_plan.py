"""A first plan for downloaded data: its outline, candidate sites, and a plan file to edit."""

from __future__ import annotations

import filecmp
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from rndframe.building.candidates.existing import HEIGHT
from rndframe.building.candidates.proposal import propose
from rndframe.building.candidates.request import MAX_CHOSEN, CandidateRequest
from rndframe.building.candidates.table import write_sites
from rndframe.building.options import Options
from rndframe.building.tracing.seas import SHORE
from rndframe.errors import InputError
from rndframe.files import replacing
from rndframe.inputs.coordinates.projection import WGS84, wrapped
from rndframe.open_data.area import values_inside
from rndframe.open_data.data_files import DataFiles, read_whole
from rndframe.open_data.land_cover import WATER
from rndframe.open_data.region import Region, read_box
from rndframe.plan_file import write_plan_file

OUTLINE, SITES, PLAN = "area.geojson", "sites.csv", "plan.toml"
_RADIUS, _MAST = "10km", 15.0  # the mast is the radio's, in metres
_FEWEST_CANDIDATES, _MOST_CANDIDATES, _AREA_A_CANDIDATE = 20, 400, 4e6  # square metres
_FEWEST_SITES, _CANDIDATES_A_SITE = 3, 20
_NOTABLE = 0.01  # of the area
_BELOW_ALL_LAND = -499  # metres
_AMERICAS = (-170, -30)  # longitudes

_COMMENTS = {
    "instance": "the candidates: add your own rows, or delete those that you cannot use",
    "area": "what is to be covered",
    "terrain": "a surface model, with the trees and roofs in it",
    "clutter": "puts antennas among those trees and roofs, and adds no height to them",
    "model": "ITU-R P.1812, which follows the terrain and the clutter",
    "demand": "people; delete this line to cover the ground instead",
    "radio": "see `rndframe list radios`, and check what the law there allows",
    "reliability": "in percent: how sure a place must be to count as covered",
    "radius": "no site reaches further; a longer one takes more time",
    "sites": "the most coverage with so many; or instead coverage = 80, for the fewest that reach 80 %",
}


@dataclass(frozen=True)
class Outline:
    """The area as a file to read now, and the `name` by which the plan will find it in its folder."""

    path: Path
    name: str


@contextmanager
def outline_of(area: str, crs: str | None, folder: Path, margin: float) -> Iterator[Outline]:
    """A copy in degrees of a box or a file of polygons; or the user's own file, if it lies in `folder`."""
    path = Path(area).expanduser()
    ring = None if os.path.exists(path) else read_box(area)
    if ring and crs:
        raise InputError("--crs is for a file that names no system. A box is in degrees.")
    if not (ring or crs) and folder.resolve() in path.resolve().parents:
        yield Outline(path, path.resolve().relative_to(folder.resolve()).as_posix())
        return
    shape = shapely.Polygon(ring) if ring else _within_180(Region.read(path, margin, crs).in_degrees())
    feature = {"type": "Feature", "properties": {}, "geometry": shapely.geometry.mapping(shape)}
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / OUTLINE
        copy.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}), encoding="utf-8")
        yield Outline(copy, OUTLINE)


def _within_180(shape: Any) -> Any:
    def moved(points: Any) -> Any:
        return np.column_stack((wrapped(points[:, 0]), points[:, 1])).round(7)

    return shapely.transform(shape, moved)


def check_folder(outline: Outline, folder: Path, margin: float) -> None:
    """Raises InputError if the folder has a file of the same name that is not from an earlier run of this."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder} is a file. Give a folder.")
    files = replace(DataFiles.of(Region.read(outline.path, margin), folder), number=1)
    taken, kept = files.in_the_way(), folder / outline.name
    if kept.exists() and not (kept.samefile(outline.path) or filecmp.cmp(kept, outline.path, shallow=False)):
        taken.append(kept)
    if taken:
        raise InputError(
            f"{folder} already has {', '.join(path.name for path in taken)}, not made for this area and "
            "margin. Nothing is replaced: choose another --out, or move those files away."
        )


def write_first_plan(outline: Outline, folder: Path, margin: float, data: dict[str, Any]) -> None:
    """Writes whichever of the outline, the sites and the plan is missing. `data` is from `download`."""
    region, kept = Region.read(outline.path, margin), folder / outline.name
    if not kept.exists():
        with replacing(kept) as draft:
            draft.write_bytes(outline.path.read_bytes())
    count = int(np.clip(region.area.area / _AREA_A_CANDIDATE, _FEWEST_CANDIDATES, _MOST_CANDIDATES))
    if not (folder / SITES).exists():
        _write_candidates(region, kept, DataFiles.of(region, folder), "demand" in data, count)
    if not (folder / PLAN).exists():
        keys = {"instance": SITES, "area": outline.name, **data}
        keys["radio"] = "lorawan-us915" if _AMERICAS[0] < region.middle[0] < _AMERICAS[1] else "lorawan-eu868"
        keys |= {"reliability": 90, "radius": _RADIUS}
        keys["sites"] = max(_FEWEST_SITES, round(count / _CANDIDATES_A_SITE))
        write_plan_file(folder / PLAN, keys, _COMMENTS)


def _write_candidates(region: Region, outline: Path, files: DataFiles, inhabited: bool, count: int) -> None:
    """The places that see the most, but for those on water."""
    land_cover, area = read_whole(files.land_cover), region.in_degrees()
    is_dry, sea_level = values_inside(area, land_cover) != WATER, 0
    if (is_dry & (values_inside(area, read_whole(files.terrain)) <= SHORE)).mean() > _NOTABLE:
        # Height cannot tell a polder from the sea, so more are proposed, and those on water are dropped.
        sea_level, count = _BELOW_ALL_LAND, min(round(count / is_dry.mean()), MAX_CHOSEN)
    options = {"area": outline, "terrain": files.terrain, "radius": _RADIUS, "sea_level": sea_level}
    options |= {"demand": files.population if inhabited else None}
    proposal = propose(CandidateRequest(count=count, height=_MAST), Options.parse(options))
    columns, rows = land_cover.pixels(proposal.lonlat, WGS84).astype(int).T
    if not (dry := land_cover.values[rows, columns] != WATER).any():
        raise InputError(
            f"Every place that was tried for a site is on water. Widen the area, or put your own {SITES} in "
            f"{files.folder} and run this again."
        )
    # Without a column of heights, the masts follow the radio that the user chooses.
    kept = {heading: values[dry] for heading, values in proposal.columns.items() if heading != HEIGHT}
    write_sites(replace(proposal, lonlat=proposal.lonlat[dry], columns=kept), files.folder / SITES)
