"""Terrain and clutter for profiles: in their own pixels, whatever the map's cells."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rasterio.enums import Resampling
from rasterio.transform import Affine

from rndframe.building.frame import Bounds, Frame
from rndframe.building.tracing.seas import find_and_flatten_sea, zones_around
from rndframe.building.warping import warp
from rndframe.errors import InputError, warn
from rndframe.inputs.coordinates.projection import WGS84, Points
from rndframe.inputs.quantities.values import spoken
from rndframe.inputs.rasters.clutter import Clutter, ClutterHeights, refuse_classes
from rndframe.inputs.rasters.raster import MAX_PIXELS, Patch, Raster, lattice
from rndframe.radio.profiles import FINEST
from rndframe.radio.propagation import PropagationModel
from rndframe.radio.surface import Layer, Surface

_MOST_PIXELS = 0.6 * MAX_PIXELS  # a raster that is turned against the map needs a larger window
_LATTICE_STEP, _LATTICE_SIDE = 500.0, 400  # metres, and the most steps
_PARTS_OF_A_PIXEL = 2**16
_LEVEL_PIXEL, _LEVEL_SIDE = 150.0, 1000  # of the smooth earth that stands in for terrain
_WIDEST_SPACING = 100.0  # metres: coarser land cover must not clear more space around the receiver
_BLUR = 3  # pixels of terrain: a surface model shows a lone tree or house at a part of its height
_NOTABLE = 0.01
_LOWEST_TOPS, _HIGHEST_TOPS = -10, 50  # metres above the ground, as a median


def read_surface(
    terrain: Raster | None, clutter: Clutter | None, model: PropagationModel, bounds: Bounds, crs: str
) -> tuple[Surface, list[str]]:
    """The ground and the clutter within `bounds`, and notes on how they were read.

    A model with the parameter `sea_level` is also told where the sea is.
    """
    notes, level, for_zones = [], getattr(model, "sea_level", None), hasattr(model, "sea_level")
    if terrain:
        level = terrain.height_reader.sea_level if level is None else level
        ground = read_ground(terrain, bounds, crs, level)
    else:
        ground = _flat_ground(bounds, crs)
        notes.append("Terrain: none, so the earth is smooth")
    cover = clutter.read(bounds, crs, _thinned_pixel_size(clutter.raster, bounds, crs)) if clutter else None

    sea = (
        find_and_flatten_sea(ground, terrain, cover, level, for_zones)
        if terrain or level is not None
        else None
    )
    surface = Surface(layer_of(ground, np.nan, bounds, crs))
    if sea is not None and for_zones:
        zones = zones_around(sea, ground, level or 0)
        surface = surface._replace(zones=surface.ground._replace(values=np.pad(zones, 1, "edge")))
        notes.append(f"Sea: {100 * sea.mean():.3g} % of the region")

    if clutter and cover:
        _warn_of_gaps(clutter, cover, ground, sea, bounds, crs)
        if cover.above_sea:
            _warn_of_misfit(clutter, cover, ground, bounds, crs)
        else:
            np.nan_to_num(cover.heights.values, copy=False)
            if terrain and _includes_clutter(terrain):
                bare = _bare_ground(ground, cover.heights)
                surface = surface._replace(ground=layer_of(bare, np.nan, bounds, crs))
                note = f"{cover.note}; the terrain includes it, so the ground is taken as that much lower"
                cover = replace(cover, heights=ground, note=note, above_sea=True)
        surface = surface._replace(
            clutter=layer_of(cover.heights, np.nan if cover.above_sea else 0, bounds, crs),
            spacing=float(np.clip(clutter.raster.pixel_sides[0], FINEST, _WIDEST_SPACING)),
            above_sea=cover.above_sea,
        )
        notes.append(f"Clutter: {cover.note}; it begins {spoken(surface.spacing)} from each antenna")
    return surface, notes


def _includes_clutter(terrain: Raster) -> bool:
    """Whether it is a surface model, whose heights are those of the treetops and roofs."""
    tiles = terrain.surface_models()
    if any(tiles) and not all(tiles):
        raise InputError(
            f"Only some of {terrain.name} is marked as a surface model, which has the trees and roofs in it, "
            "so --clutter would count them twice there. Give one kind of terrain, or leave --clutter out."
        )
    return any(tiles)


def _bare_ground(surface_model: Patch, clutter: Patch) -> Patch:
    """The ground under a surface model, so that antennas stand among the trees and roofs, not on them."""
    from scipy.ndimage import uniform_filter

    heights = np.nan_to_num(surface_model.nearest_of(clutter), copy=False)
    np.minimum(heights, uniform_filter(heights, _BLUR), out=heights)
    return Patch(surface_model.values - heights, surface_model.transform, surface_model.crs)


def read_land_cover(clutter: Clutter, bounds: Bounds, crs: str) -> tuple[Layer, str]:
    """The class of each pixel, and the name of their legend."""
    patch, legend = clutter.classes(bounds, crs, _thinned_pixel_size(clutter.raster, bounds, crs))
    return layer_of(patch, np.nan, bounds, crs), legend


def read_ground(terrain: Raster, bounds: Bounds, crs: str, level: float | None) -> Patch:
    """The terrain within `bounds`. Depths are kept as the sea's bed only if the sea has a `level`."""
    return _checked_terrain(
        terrain, terrain.heights(bounds, crs, _thinned_pixel_size(terrain, bounds, crs), level is not None)
    )


def cell_elevations(terrain: Raster, frame: Frame, crs: str) -> NDArray[np.float32]:
    """In metres at each cell, NaN where it is unknown."""
    level = terrain.height_reader.sea_level
    ground = _checked_terrain(terrain, terrain.heights(frame.bounds, crs, frame.cell / 2, level is not None))
    find_and_flatten_sea(ground, terrain, None, level)
    return warp(ground, frame, crs, np.nan, Resampling.bilinear)


def _checked_terrain(terrain: Raster, ground: Patch) -> Patch:
    refuse_classes(terrain, ground.values)
    [(lon, lat)] = ground.locate(np.array([ground.values.shape[::-1]]) / 2, WGS84)
    terrain.height_reader.check_terrain(terrain.name, ground.values, lon, lat)
    return ground


def _thinned_pixel_size(raster: Raster, bounds: Bounds, crs: str) -> float:
    """In metres. It is 0, for no thinning, unless the region has more pixels than can be held."""
    step = math.ceil(math.sqrt(np.ptp(bounds, axis=0).prod() / math.prod(raster.pixel_sides) / _MOST_PIXELS))
    if step <= 1:
        return 0
    if (side := step * raster.pixel_sides[0]) > 2 * FINEST:
        warn(
            f"The region is so large that {raster.name} is thinned to pixels of {spoken(side)}, which can "
            "lose narrow obstacles. A smaller region keeps them."
        )
    return (step + 0.5) * raster.pixel_sides[1]


def _flat_ground(bounds: Bounds, crs: str) -> Patch:
    pixel = max(_LEVEL_PIXEL, float(np.ptp(bounds, axis=0).max()) / _LEVEL_SIDE)
    columns, rows = (math.ceil(side / pixel) + 4 for side in np.ptp(bounds, axis=0))
    corner = Affine(pixel, 0, bounds[0, 0] - 2 * pixel, 0, -pixel, bounds[1, 1] + 2 * pixel)
    return Patch(np.zeros((rows, columns), np.float32), corner, crs)


def layer_of(patch: Patch, beyond: float, bounds: Bounds, crs: str) -> Layer:
    """The patch in the form that the kernels sample. `beyond` is the value outside it.

    The lattice lies on multiples of its step and is rounded, so that wider bounds only add to it.
    """
    step = max(_LATTICE_STEP, float(np.ptp(bounds, axis=0).max()) / _LATTICE_SIDE)
    x, y = (step * np.arange(low // step, high // step + 2) for low, high in bounds.T)
    pixels = patch.pixels(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2), crs)
    # A pixel's centre is at a half, and the rim adds one.
    places = np.where(np.isfinite(pixels), pixels + 0.5, -1e6).reshape(len(y), len(x), 2)
    places = np.round(places * _PARTS_OF_A_PIXEL) / _PARTS_OF_A_PIXEL
    rimmed = np.pad(patch.values, 1, constant_values=beyond)
    return Layer(rimmed, np.ascontiguousarray(places), float(x[0]), float(y[0]), step)


def _warn_of_gaps(
    clutter: Clutter,
    cover: ClutterHeights,
    ground: Patch,
    sea: NDArray[np.bool_] | None,
    bounds: Bounds,
    crs: str,
) -> None:
    points = lattice(bounds)
    land = ~np.isnan(_nearest(ground, ground.values, points, crs))
    if sea is not None:
        land &= _nearest(ground, sea, points, crs) != 1
    gaps = land & np.isnan(_nearest(cover.heights, cover.heights.values, points, crs))
    if gaps.sum() > _NOTABLE * land.sum():
        share = 100 * gaps.sum() / land.sum()
        warn(f"{clutter.raster.name} has no data for {share:.0f} % of the land, which is taken as open.")


def _warn_of_misfit(clutter: Clutter, cover: ClutterHeights, ground: Patch, bounds: Bounds, crs: str) -> None:
    """Roofs and treetops lie a little above the ground, unless the two rasters count differently."""
    tops, bare = (_nearest(patch, patch.values, lattice(bounds), crs) for patch in (cover.heights, ground))
    above = (tops - bare)[~np.isnan(tops - bare)]
    if len(above) and not _LOWEST_TOPS < (usual := np.median(above)) < _HIGHEST_TOPS:
        clutter.raster.height_reader.warn_once(
            "misfit",
            f"{clutter.raster.name} lies {abs(usual):,.0f} m {'above' if usual > 0 else 'below'} the terrain "
            "at a typical place. If one of them counts feet, add --clutter-unit ft or --terrain-unit ft.",
        )


def _nearest(patch: Patch, values: NDArray[Any], points: Points, crs: str) -> NDArray[np.float64]:
    """NaN off the patch."""
    pixels, found = patch.pixels(points, crs), np.full(len(points), np.nan)
    inside = ((pixels >= 0) & (pixels < values.shape[::-1])).all(axis=1)
    columns, rows = pixels[inside].astype(np.int64).T
    found[inside] = values[rows, columns]
    return found
