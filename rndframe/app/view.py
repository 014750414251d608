"""What the page draws and says of a plan. The map and the words are those of the offline page."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from rndframe.building.options import Options
from rndframe.building.polygons import read_area, rings_of
from rndframe.errors import InputError
from rndframe.inputs.coordinates.projection import WGS84, convert, wrapped
from rndframe.maps.plan import Plan
from rndframe.maps.web_map import page_content
from rndframe.maps.writers import formats_for
from rndframe.model.instance import Instance
from rndframe.model.instance_file import SUFFIX
from rndframe.rendering.pages import render

_PARTS = ("summary", "layers", "legend", "tables")


def plan_view(plan: Plan, values: Mapping[str, Any], with_levels: bool = True) -> dict[str, Any]:
    content = page_content(plan, "The map", with_levels)
    if not content["scene"]["onEarth"]:
        raise InputError("The page's map does not reach so near a pole. Use `rndframe solve`.")
    content["scene"]["candidates"] = []  # the page draws them itself, with their marks
    result = plan.result
    return {
        "scene": content["scene"],
        "html": {part: render("rndframe.maps", f"{part}.html", **content) for part in _PARTS},
        "candidates": _candidates(plan, row_ids(plan.instance, values), content["candidates"]()),
        "figures": {name: getattr(result, name) for name in ("sites", "coverage", "covered", "violations")},
        "exports": formats_for(plan.instance),
        "hasLevels": with_levels,
    }


def empty_view(options: Options | None) -> dict[str, Any]:
    """Returns the view of a plan without sites, which has at most the area's outline."""
    outline = []
    if options and options.area:
        with suppress(InputError):
            outline = outline_of(options)
    return {
        "scene": None,
        "outline": outline,
        "html": dict.fromkeys(_PARTS, ""),
        "candidates": [],
        "exports": [],
    }


def outline_of(options: Options) -> list[list[list[float]]]:
    """The area's rings, as lists of [latitude, longitude] that do not jump at 180°."""
    area, crs, _ = read_area(options.area, options)
    corners = rings_of(area)
    rings = np.split(corners, np.flatnonzero(np.isnan(corners[:, 0])) + 1)[:-1]
    middle = convert([(0, 0)], crs, WGS84)[0, 0]
    outline = []
    for ring in rings:
        lon, lat = convert(ring[:-1], crs, WGS84).T
        outline.append(np.column_stack((lat, wrapped(lon, middle))).round(6).tolist())
    return outline


def row_ids(instance: Instance, values: Mapping[str, Any]) -> Sequence[str]:
    """For each site, its id in the file of sites. All kinds of equipment at a place share that.

    `values` are those of the plan file. A saved instance has no file of sites, so there the options of a
    location share its name if they stand in one place.
    """
    if "equipment" in values:
        return instance.locations
    if values.get("instance", "").lower().endswith(SUFFIX) and instance.locations and all(instance.locations):
        assert instance.geography
        if (instance.geography.lonlat == instance.geography.lonlat[instance._location_of]).all():
            return instance.locations
    return instance.ids


def _candidates(plan: Plan, rows: Sequence[str], places: list[list[float]]) -> list[dict[str, Any]]:
    instance, objective = plan.instance, plan.result.objective
    marks = {
        "on": plan.selection,
        "required": instance._any_of((*instance.required, *objective.required)),
        "forbidden": instance._any_of(objective.forbidden),
        "gateway": instance._any_of((*instance.gateways, *objective.gateways)),
    }
    found: dict[str, dict[str, Any]] = {}
    names = instance.labels or instance.ids
    for site, row_id in enumerate(rows):
        name = row_id if names[site] == instance.ids[site] else names[site]
        candidate = found.setdefault(row_id, {"id": row_id, "name": name, "place": places[site]})
        if row_id != instance.ids[site]:
            candidate.setdefault("kinds", {})[instance.ids[site]] = bool(plan.selection[site])
        for mark, marked in marks.items():
            if marked[site]:
                candidate[mark] = True
    for number, site in enumerate(plan.sites):
        found[rows[site]]["site"] = number
    return list(found.values())
