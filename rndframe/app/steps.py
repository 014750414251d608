"""The steps from an empty map to a question: an area, its data and the settings."""

from __future__ import annotations

import json
import shutil
import tomllib
from contextlib import suppress
from importlib.resources import as_file, files
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from rndframe.app.folder import PlanFolder
from rndframe.app.site_edits import MARKS, columns_for
from rndframe.app.view import outline_of
from rndframe.app.workspace import PlanState, PlanWorkspace
from rndframe.building.options import Options
from rndframe.errors import InputError
from rndframe.inputs.coordinates.projection import wrapped
from rndframe.open_data.area import DEFAULT_MARGIN, download, estimate
from rndframe.open_data.data_files import is_download
from rndframe.plan_file import PlanFile
from rndframe.rendering.text import write_text

# The keys that a file can be loaded for, each with those that only described the file before it.
LOADABLE = {
    "area": (),
    "terrain": ("terrain_unit", "sea_level", "voids_are_sea"),
    "clutter": ("clutter_unit",),
    "demand": ("demand_per",),
    "instance": ("sheet", "links", "hops", *MARKS),
    "equipment": (),
    "calibration": (),
}
_NEW_PLAN = {"radio": "lte-800", "reliability": 90, "radius": "6km", "sites": 5}
_OF_A_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj")
_OF_A_PLACE = ("terrain", "clutter", "demand", "instance")


def example(path: Path, folder: PlanFolder) -> PlanFile:
    """The example valley, as drafts for a plan file at `path`."""
    subfolder = folder.new_subfolder()
    with as_file(files("rndframe.app") / "example" / "plan.toml") as stored:
        read = PlanFile.read(stored)
        for name in read.inputs():
            shutil.copyfile(stored.parent / name, subfolder / name)
    return PlanFile(path, read.with_paths(lambda name: folder.name_of(subfolder / name)).values)


def new_plan(workspace: PlanWorkspace) -> None:
    workspace.change(PlanState(PlanFile(workspace.state.plan_file.path, _NEW_PLAN)))
    workspace.saved_files.clear()  # what was saved is another plan, which Save must not replace unasked


def set_values(workspace: PlanWorkspace, values: dict[str, Any]) -> None:
    """Changes keys of the plan file. None removes one, and with a file go the keys that described it."""
    removed = (key for key in LOADABLE if values.get(key, True) is None)
    workspace.change(
        workspace.changed(**{other: None for key in removed for other in LOADABLE[key]} | values)
    )


def settings_text(plan_file: PlanFile) -> str:
    """The plan file without its files and its network, for the user to edit as text."""
    hidden = (*LOADABLE, "select")
    values = {key: value for key, value in plan_file.values.items() if key not in hidden}
    return PlanFile(plan_file.path, values).text()


def set_text(workspace: PlanWorkspace, text: str, before: str) -> None:
    """Makes only the changes between the two texts, so that those made elsewhere meanwhile stay."""
    path = workspace.state.plan_file.path
    try:
        old, new = (PlanFile.of(path, tomllib.loads(each)).values for each in (before, text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"The settings are not valid TOML: {error}") from None
    workspace.change(
        workspace.changed(**{key: new.get(key) for key in [*old, *new] if new.get(key) != old.get(key)})
    )


def draw_area(workspace: PlanWorkspace, corners: list[tuple[float, float]]) -> None:
    """Makes the plan's area from the corners of an outline, each a latitude and a longitude."""
    ring = [(lon, lat) for lat, lon in corners]
    if len(set(ring)) < 3 or not shapely.Polygon(ring).is_valid:
        raise InputError("An area needs three corners or more, and edges that do not cross. Draw it again.")
    closed = [[round(float(wrapped(lon)), 6), round(lat, 6)] for lon, lat in (*ring, ring[0])]
    path = workspace.folder.new_draft("area.geojson")
    feature = {"type": "Feature", "properties": {}, "geometry": {"type": "Polygon", "coordinates": [closed]}}
    write_text(path, json.dumps({"type": "FeatureCollection", "features": [feature]}) + "\n")
    use_file(workspace, "area", path)


def use_file(workspace: PlanWorkspace, key: str, path: Path) -> None:
    """Puts a draft in the place of the plan's file for that key."""
    if path.suffix.lower() in _OF_A_SHAPEFILE:
        raise InputError("A Shapefile is several files. Put them into one zip file, and load that.")
    if key == "area":
        return _use_area(workspace, path)
    changes: dict[str, Any] = dict.fromkeys(LOADABLE[key]) | {key: workspace.folder.name_of(path)}
    if key == "instance":
        changes["columns"] = columns_for(workspace, None)
    elif key == "demand":
        changes["columns"] = workspace.options("columns").site_columns()
    workspace.change(workspace.changed(**changes))


def _use_area(workspace: PlanWorkspace, path: Path) -> None:
    """Drops the data and the sites that were for the old area, where they would mislead in the new one."""
    reading = ("crs", "encoding", "skip_invalid")
    new = _extent(Options.parse({key: workspace.values.get(key) for key in reading} | {"area": path}))
    old = new
    if "area" in workspace.values:
        with suppress(InputError):
            old = _extent(workspace.options("area", *reading))
    state = workspace.changed(area=workspace.folder.name_of(path))
    if not old.intersects(new):
        keys = [key for file in _OF_A_PLACE for key in (file, *LOADABLE[file])]
        workspace.change(state.changed(**dict.fromkeys((*keys, "columns", "clutter_classes", "title"))))
        workspace.saved_files.clear()  # as for a new plan
    elif not old.covers(new) and any(
        is_download(Path(str(file))) for file in workspace.options("demand").demand
    ):
        workspace.change(state.changed(demand=None))
        workspace.tell(
            "The downloaded population ends at the old area, so it is set aside. Get open data again."
        )
    else:
        workspace.change(state)


def _extent(options: Options) -> Any:
    return shapely.MultiPoint(np.concatenate(outline_of(options))).envelope


def size_of_data(workspace: PlanWorkspace) -> str:
    return estimate(_area(workspace), DEFAULT_MARGIN).sentence


def get_data(workspace: PlanWorkspace) -> None:
    def report(what: str, share: float) -> None:
        workspace.tasks.report(f"Downloading {what}", share)

    subfolder = workspace.folder.new_subfolder()
    keys = download(_area(workspace), subfolder, DEFAULT_MARGIN, workspace.mirror, report)
    found = PlanFile.of(subfolder / "plan.toml", keys).with_paths(
        lambda name: workspace.folder.name_of(subfolder / name)
    )
    changes: dict[str, Any] = {
        "columns": workspace.options("columns").site_columns(),
        "clutter_classes": None,
    }
    for key in ("terrain", "clutter", "demand"):
        changes |= dict.fromkeys((key, *LOADABLE[key]))
    workspace.change(workspace.changed(**(changes | dict(found.values))))


def _area(workspace: PlanWorkspace) -> Path:
    if len(areas := workspace.options("area").area) != 1:
        raise InputError("Draw or load one area first.")
    return Path(str(areas[0]))
