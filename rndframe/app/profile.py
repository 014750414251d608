"""The path between two places on the map, from the side."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from rndframe.app.view import row_ids
from rndframe.app.workspace import PlanWorkspace
from rndframe.building.links.budget import LinkModel
from rndframe.building.options import Options
from rndframe.building.tracing.budgets import with_budget
from rndframe.building.tracing.models import choose_model
from rndframe.building.tracing.single_path import trace_path
from rndframe.inputs.coordinates.projection import wrapped
from rndframe.maps.link_report import describe_link, link_keys
from rndframe.maps.profile_plot import draw_profile
from rndframe.rendering.pages import data_url

Place = tuple[float, float]  # latitude and longitude

_OF_THE_LAND = ("terrain", "terrain_unit", "clutter", "clutter_classes", "clutter_unit", "crs", "cell")
_OF_THE_SEA = ("sea_level", "voids_are_sea")
_OF_THE_RADIO = ("model", "model_set", "radio", "reliability", "calibration")


def profile(workspace: PlanWorkspace, start: Place | str, end: Place | str) -> dict[str, Any]:
    """Works out the path between two ends, each of which is a place or a site's id.

    Between two sites it uses the links' radio, if the plan has one.
    """
    workspace.tasks.report("Tracing the path")
    if isinstance(end, str) and not isinstance(start, str):
        start, end = end, start
    (first, first_height), (second, second_height) = _end(workspace, start), _end(workspace, end)
    options = workspace.options(*_OF_THE_LAND, *_OF_THE_SEA, *_OF_THE_RADIO)
    heights, links = {"height": first_height}, None
    title = "From a mast to a user, by the plan's radio"
    if isinstance(end, str) and "link_set" in workspace.values:
        options, links = _for_links(workspace, options)
        heights["receiver_height"] = second_height
        title = "From mast to mast, by the links' radio"
    known = {name: height for name, height in heights.items() if height is not None}
    link = trace_path(np.array([first, second]), replace(options, model_set={**options.model_set, **known}))
    notes = [workspace.folder.plainly(note) for note in link.notes]
    if links and links.reliability:
        notes.insert(
            0, f"The threshold has {links.margin:.2f} dB added, for {links.reliability:g} % reliability."
        )
    if links and links.fresnel is not None and link.section.clearance < links.fresnel:
        notes.insert(
            0, f"No link, whatever the margin: it needs {links.fresnel:g} of the first Fresnel zone clear."
        )
    if isinstance(start, str):
        notes.append("Of a site's own columns, only its height counts here.")
    draw_profile(link, picture := workspace.folder.new_draft("profile.svg"))
    return {
        "title": title,
        "picture": data_url(picture.read_bytes(), "svg+xml"),
        "text": describe_link(link),
        "notes": notes,
        "figures": link_keys(link),
    }


def _end(workspace: PlanWorkspace, end: Place | str) -> tuple[Place, float | None]:
    """Returns an end's longitude and latitude, and a site's height: that of its chosen or first option."""
    if not isinstance(end, str):
        return (float(wrapped(end[1])), end[0]), None
    plan = workspace.current_plan()
    instance = plan.instance
    assert instance.geography
    own = instance._any_of([end]) & (np.array(row_ids(instance, workspace.values)) == end)
    site = int(np.argmax(own * (1 + plan.selection)))
    heights = instance.setting.heights if instance.setting else None
    height = None if heights is None else float(heights[heights[:, 0] == site, 1].max())
    lon, lat = instance.geography.lonlat[site].tolist()
    return (lon, lat), height


def _for_links(workspace: PlanWorkspace, options: Options) -> tuple[Options, LinkModel]:
    """The options with the links' model in place of the coverage's, and that model."""
    of_links = with_budget(replace(options, link_set=workspace.values["link_set"]))
    links = LinkModel.chosen(of_links, choose_model(of_links))
    model_set: dict[str, Any] = links.budget.model_dump(exclude_defaults=True)
    model_set["threshold"] = links.budget.threshold + links.margin
    land = workspace.options(*_OF_THE_LAND, *_OF_THE_SEA)
    return replace(land, model=type(links.budget), model_set=model_set), links
