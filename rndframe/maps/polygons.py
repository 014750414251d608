"""Writes the coverage as polygons in WGS 84: a GeoJSON file, or a GeoPackage that holds the whole plan."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio.features import shapes
from rasterio.transform import Affine

from rndframe.errors import InputError, warn
from rndframe.files import replacing
from rndframe.inputs.coordinates.projection import wrapped
from rndframe.maps.backhaul import Backhaul
from rndframe.maps.chosen_sites import renamed
from rndframe.maps.demand_list import demand_table
from rndframe.maps.earth import Earth
from rndframe.maps.layers import bands, counted_cells, depth_kinds, has_grid, undelivered_kind
from rndframe.maps.plan import Plan
from rndframe.maps.site_lists import write_features
from rndframe.maps.units import cell_size

_LONGEST_EDGE = 8  # cells: an edge that is straight on the grid is curved in degrees
_GEOMETRIES = {"sites": "Point", "demand": "Point", "links": "LineString"}
_SITE_HEADINGS = ("server", "server_name", "next_site", "from_site", "to_site")  # text, even if all is empty

Columns = Iterable[tuple[str, Sequence[Any]]]


def write_geojson(path: Path, plan: Plan) -> None:
    polygons, table = _footprints(plan)
    features = [
        {
            "id": plan.ids[row],
            "geometry": None if polygon.is_empty else shapely.geometry.mapping(polygon),
            "properties": {heading: values[row] for heading, values in table},
        }
        for row, polygon in enumerate(polygons)
    ]
    write_features(path, features)


def write_geopackage(path: Path, plan: Plan) -> None:
    instance, places = plan.instance, plan.places
    assert instance.geography is not None
    layers: dict[str, tuple[Any, Columns]] = {}
    if has_grid(instance):
        counted, earth = counted_cells(instance), Earth(instance)
        layers["coverage"] = _footprints(plan)
        for name, cells in {plan.served_word: plan.served, f"un{plan.served_word}": ~plan.served}.items():
            cells = cells if counted is None else cells & counted
            layers[name] = [_polygon(cells, earth)], [("km2", [_km2(plan, cells)])]
        if plan.shows_depth:
            layers["depth"] = _depths(plan, earth)
    if plan.backhaul:
        layers["links"] = _links(plan, plan.backhaul)
    layers["sites"] = shapely.points(instance.geography.lonlat[plan.sites]), plan.table()
    if places and places.positions is not None and instance.setting:
        try:
            server_map = plan.server_map
        except InputError as error:
            server_map = None
            warn(f"{path} has no servers and no levels. {error}")
        layers["demand"] = shapely.points(places.positions), demand_table(plan, server_map).items()
    with replacing(path) as draft:
        _write_layers(draft, path, layers)


def _depths(plan: Plan, earth: Earth) -> tuple[list[Any], Columns]:
    """Returns a polygon for each colour of the map, and a table of their names and areas."""
    counted, numbers = counted_cells(plan.instance), bands(plan, plan.depth, plan.served)
    kinds = {kind: (numbers == n) & ~plan.undelivered for n, kind in enumerate(depth_kinds(plan), 1)}
    kinds |= dict.fromkeys(undelivered_kind(plan), plan.undelivered)
    parts = [cells if counted is None else cells & counted for cells in kinds.values()]
    table: dict[str, list[Any]] = {"kind": list(kinds), "km2": [_km2(plan, cells) for cells in parts]}
    return [_polygon(cells, earth) for cells in parts], table.items()


def _links(plan: Plan, backhaul: Backhaul) -> tuple[Any, Columns]:
    assert plan.instance.geography is not None
    links = [*backhaul.used_links(), *backhaul.spare_links()]
    table: dict[str, list[Any]] = {
        "from_site": [plan.ids[one] for one, _, _ in links],
        "to_site": [plan.ids[other] for _, other, _ in links],
        "in_use": [int(n < len(backhaul.uplinks)) for n in range(len(links))],
    }
    facts = [backhaul.link_facts(row) for _, _, row in links]
    table |= {heading: [each[heading] for each in facts] for heading in backhaul.link_facts(None)}
    ends = plan.instance.geography.lonlat[plan.sites][np.array(links, np.int64).reshape(-1, 3)[:, :2]]
    ends[:, 1, 0] = wrapped(ends[:, 1, 0], ends[:, 0, 0])  # the short way round
    return shapely.linestrings(ends), table.items()


def _footprints(plan: Plan) -> tuple[list[Any], list[tuple[str, list[Any]]]]:
    """Returns the counted ground that each site covers, and the site table with that area in km²."""
    instance, earth, counted = plan.instance, Earth(plan.instance), counted_cells(plan.instance)
    polygons, areas = [], []
    for cells in map(plan.cells_of, range(len(plan.sites))):
        y, x = np.divmod(cells if counted is None else cells[counted.ravel()[cells]], instance.width)
        left, bottom = (int(x.min()), int(y.min())) if len(x) else (0, 0)
        window = np.zeros((y.max(initial=0) - bottom + 1, x.max(initial=0) - left + 1), np.bool_)
        window[y - bottom, x - left] = True
        polygons.append(_polygon(window, earth, left, bottom))
        areas.append(_km2(plan, window))
    return polygons, renamed([*plan.table(), ("km2", areas)])


def _km2(plan: Plan, cells: NDArray[np.bool_]) -> float:
    return float(f"{cells.sum() * cell_size(plan.instance) ** 2 / 1e6:.12g}")


def _polygon(cells: NDArray[np.bool_], earth: Earth, left: int = 0, bottom: int = 0) -> Any:
    """Outlines cells as a MultiPolygon, cut at the 180th meridian and wound as RFC 7946 requires."""
    traced = shapes(cells.view(np.uint8), cells, transform=Affine.translation(left - 0.5, bottom - 0.5))
    parts = np.array([shapely.geometry.shape(outline) for outline, _ in traced], object)
    if not len(parts):
        return shapely.MultiPolygon()
    if (pinched := ~shapely.is_valid(parts)).any():  # GDAL may lead a ring twice through one corner
        parts[pinched] = shapely.make_valid(parts[pinched], method="structure")
    whole = shapely.multipolygons(shapely.get_parts(parts))
    whole = shapely.transform(shapely.segmentize(whole, _LONGEST_EDGE), lambda xy: earth.lonlat(xy).round(8))
    if whole.bounds[0] < -180 or whole.bounds[2] > 180:
        sides = [
            shapely.affinity.translate(whole, turn).intersection(shapely.box(-180, -90, 180, 90))
            for turn in (-360, 0, 360)
        ]
        pieces = shapely.get_parts(sides)
        whole = shapely.multipolygons(pieces[shapely.area(pieces) > 0])
    return shapely.orient_polygons(whole)


def _write_layers(draft: Path, path: Path, layers: Mapping[str, tuple[Any, Columns]]) -> None:
    from pyogrio import raw
    from pyogrio.errors import DataLayerError, DataSourceError

    for name, (geometries, table) in layers.items():
        named = ((heading.replace("\0", "") or "column", list(values)) for heading, values in table)
        headings, columns = zip(*renamed(list(named), ("fid", "geom")), strict=True)
        try:
            raw.write(
                str(draft),
                shapely.to_wkb(geometries),
                [_field(heading, values) for heading, values in zip(headings, columns, strict=True)],
                list(headings),
                layer=name,
                driver="GPKG",
                geometry_type=_GEOMETRIES.get(name, "MultiPolygon"),
                crs="EPSG:4326",
                dataset_options={"VERSION": "1.2"},  # which older readers open without a warning
            )
        except (DataSourceError, DataLayerError) as error:
            raise InputError(f"Cannot write {path}: {str(error).replace(str(draft), str(path))}") from None


def _field(heading: str, values: Sequence[Any]) -> NDArray[Any]:
    """Converts a column to an array for GDAL. Text stays text, so that an id keeps its leading zeros."""
    if heading in _SITE_HEADINGS or any(isinstance(value, str) for value in values):
        return np.array(values, object)
    return np.array(values, np.int64 if all(isinstance(value, int) for value in values) else np.float64)
