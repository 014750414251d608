"""The ground and what stands on it, as rasters in their own pixels.

Nothing is resampled, so that a path's profile does not depend on the map's cells or on its projection.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rndframe.kernels.compiling import jit

INLAND, COASTAL, SEA = 0, 1, 2

# For what only compiled code calls, and allocates nothing. It compiles sooner and counts no references.
INNER = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True}
inner = jit(forceinline=True, **INNER)

Pixels = NDArray[np.float32]
Way = tuple[float, float, float, float]  # a path's start on the map, and its metres east and north
Track = tuple[float, float, float]  # one coordinate along a path: its start, its change, and its bow


class Layer(NamedTuple):
    """A raster in its own pixels, with the means to find a place of the map in it.

    Its outermost pixels stand for everything beyond them.

    lattice   (rows, columns, 2): the column and row of places `step` metres apart, from `west`, `south`
    """

    values: Pixels
    lattice: NDArray[np.float64]
    west: float
    south: float
    step: float


NOTHING = Layer(np.zeros((0, 0), np.float32), np.zeros((2, 2, 2)), 0.0, 0.0, 1.0)


class Surface(NamedTuple):
    """The layers that a path crosses: the ground, the clutter on it, and the zones of land and sea.

    Heights are in metres. The ground is NaN where it is unknown, and the other layers may be `NOTHING`.

    spacing     of the clutter along a profile, and so the clear space around each antenna, in metres
    above_sea   whether `clutter` has the heights of roofs and treetops above the sea, not above the ground
    """

    ground: Layer
    clutter: Layer = NOTHING
    zones: Layer = NOTHING
    spacing: float = 30.0
    above_sea: bool = False


@inner
def pixel_of(layer: Layer, x: float, y: float) -> tuple[float, float]:
    """Returns the fractional column and row of a place of the map, by interpolating the lattice."""
    lattice = layer.lattice
    x, y = (x - layer.west) / layer.step, (y - layer.south) / layer.step
    i, j = max(min(int(x), lattice.shape[1] - 2), 0), max(min(int(y), lattice.shape[0] - 2), 0)
    x, y = x - i, y - j
    a, b, c, d = (1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y
    return (
        a * lattice[j, i, 0]
        + b * lattice[j, i + 1, 0]
        + c * lattice[j + 1, i, 0]
        + d * lattice[j + 1, i + 1, 0],
        a * lattice[j, i, 1]
        + b * lattice[j, i + 1, 1]
        + c * lattice[j + 1, i, 1]
        + d * lattice[j + 1, i + 1, 1],
    )


@inner
def tracks(layer: Layer, path: Way) -> tuple[Track, Track]:
    """Returns how the column and the row change along a path.

    A straight path on the map is a slight curve among the pixels, so each is a parabola through three points.
    """
    x, y, east, north = path
    u0, v0 = pixel_of(layer, x, y)
    u1, v1 = pixel_of(layer, x + east / 2, y + north / 2)
    u2, v2 = pixel_of(layer, x + east, y + north)
    return (u0, u2 - u0, 4 * u1 - 2 * (u0 + u2)), (v0, v2 - v0, 4 * v1 - 2 * (v0 + v2))


@inner
def along(track: Track, share: float) -> float:
    """Returns a track's coordinate after this share of the path."""
    return track[0] + share * (track[1] + track[2] * (1 - share))


@inner
def nearest(values: Pixels, u: float, v: float) -> float:
    rows, columns = values.shape
    return values[
        np.uint64(min(max(int(v + 0.5), 0), rows - 1)), np.uint64(min(max(int(u + 0.5), 0), columns - 1))
    ]


@inner
def interpolated(values: Pixels, u: float, v: float) -> float:
    """Interpolates bilinearly. Next to unknown ground, it returns the nearest pixel's value."""
    rows, columns = values.shape
    u, v = min(max(u, 0.0), columns - 1.001), min(max(v, 0.0), rows - 1.001)
    i, j = int(u), int(v)
    upper = values[j, i] + (values[j, i + 1] - values[j, i]) * (u - i)
    lower = values[j + 1, i] + (values[j + 1, i + 1] - values[j + 1, i]) * (u - i)
    level = upper + (lower - upper) * (v - j)
    return nearest(values, u, v) if np.isnan(level) else level


def heights_at(layer: Layer, x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.float64]:
    """The layer's values at these places of the map, interpolated between its pixels."""
    return _values_at(layer, x, y, True)


def classes_at(layer: Layer, x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.float64]:
    """The value of the pixel nearest to each place, since classes cannot be interpolated."""
    return _values_at(layer, x, y, False)


@jit(error_model="numpy")
def _values_at(
    layer: Layer, x: NDArray[np.float64], y: NDArray[np.float64], interpolate: bool
) -> NDArray[np.float64]:
    found = np.empty(len(x))
    for n in range(len(x)):
        u, v = pixel_of(layer, x[n], y[n])
        found[n] = interpolated(layer.values, u, v) if interpolate else nearest(layer.values, u, v)
    return found


@jit(error_model="numpy")
def pixels_at(layer: Layer, places: NDArray[np.float64]) -> NDArray[np.float64]:
    """Returns the fractional column and row of each (x, y) of the map."""
    found = np.empty((len(places), 2))
    for n in range(len(places)):
        found[n, 0], found[n, 1] = pixel_of(layer, places[n, 0], places[n, 1])
    return found
