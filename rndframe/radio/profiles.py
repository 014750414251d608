"""Samples terrain profiles: the ground, the clutter and the sea along each path."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rndframe.kernels.compiling import jit
from rndframe.radio.bilinear import LANES, interpolate_lanes
from rndframe.radio.surface import (
    INNER,
    Layer,
    Pixels,
    Surface,
    Track,
    Way,
    along,
    inner,
    interpolated,
    nearest,
    tracks,
)

Values = NDArray[np.float64]
_Spots = tuple[NDArray[np.uint32], Pixels, Pixels]  # each point's pixel, and how far right and down from it

FINEST, COARSEST = 30.0, 150.0  # metres between the points of a profile, whatever the pixels
_SHORTEST = 1.0  # metres
_METRES_A_DEGREE = 111_195
_POINTS_AT_ONCE = 1 << 19  # few enough to stay in the processor's cache
_GROWTH = 1.5  # each point near an antenna is so many times as far from it as the one before
_MOST_NEAR = 16  # so many such points reach from under 2 m to twice `COARSEST`
_CLOSE = 8  # steps from the receiver, within which the lines across the other axis count too


class Profile(NamedTuple):
    """The points of one path. The first is at the site, and the last at the place."""

    distance: Pixels
    ground: Pixels
    clutter: Pixels
    zone: NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Profiles:
    """The points of many paths, one after another. Iterating gives each path's part of the four arrays.

    distance   from the site, in metres
    ground     above sea level, in metres
    clutter    the height of what stands on the ground, in metres
    zone       0 inland, 1 coastal land, 2 sea
    starts     path n has the points from `starts[n]` up to `starts[n + 1]`: three at least
    latitude   of each path's middle, in degrees
    """

    distance: Pixels
    ground: Pixels
    clutter: Pixels
    zone: NDArray[np.uint8]
    starts: NDArray[np.int64]
    latitude: Values

    def __iter__(self) -> Iterator[Profile]:
        for part in map(slice, self.starts[:-1], self.starts[1:]):
            yield Profile(self.distance[part], self.ground[part], self.clutter[part], self.zone[part])


@dataclass(frozen=True, eq=False)
class ProfileSampler:
    """Samples the profiles of paths that start at a set of sites.

    `places` has the sites' x and y on the surface's map, and `heights` their antennas' heights above the
    ground.
    """

    surface: Surface
    places: Values
    heights: Values
    latitudes: Values
    _per_thread: threading.local = field(default_factory=threading.local)

    def profiles(
        self,
        sites: NDArray[np.int64],
        east: Values,
        north: Values,
        receiver_height: float,
        step: float | None,
    ) -> Iterator[tuple[NDArray[np.int64], Profiles]]:
        """Yields the paths whose ground is known, a batch at a time, as their indices and their profiles.

        Paths along the same way are sampled once if they follow each other, the lowest antenna first.
        """
        if not len(sites):
            return
        even, masts = float(step or 0), self._masts
        middles = self.latitudes[sites] + north / (2 * _METRES_A_DEGREE)
        longest = _most_points(float(abs(east).max() + abs(north).max() + _SHORTEST), even)
        spots = np.empty(longest, np.uint32), np.empty(longest, np.float32), np.empty(longest, np.float32)
        points = self._buffers(max(_POINTS_AT_ONCE, longest))
        starts, known, first = np.empty(len(sites) + 1, np.int64), np.empty(len(sites), np.bool_), 0
        while first < len(sites):
            paths = sites[first:], east[first:], north[first:]
            count = _sample(
                self.surface, masts, *paths, float(receiver_height), even, points, spots, starts, known
            )
            found = first + known[:count].nonzero()[0]
            first += count
            if len(found):
                filled = Profile._make(array[: starts[len(found)]] for array in points)
                yield found, Profiles(*filled, starts[: len(found) + 1], middles[found])

    @cached_property
    def _masts(self) -> Values:
        return np.column_stack((self.places, self.heights)).astype(np.float64, order="C")

    def _buffers(self, size: int) -> Profile:
        """Returns this thread's arrays for profiles. Reusing them saves a twentieth of the time."""
        points: Profile | None = getattr(self._per_thread, "points", None)
        if points is None or len(points.distance) < size:
            distance, ground, clutter = np.zeros((3, size), np.float32)
            points = self._per_thread.points = Profile(distance, ground, clutter, np.zeros(size, np.uint8))
        return points


@jit(error_model="numpy", _nrt=False)
def _sample(
    surface: Surface,
    masts: Values,
    sites: NDArray[np.int64],
    east: Values,
    north: Values,
    receiver_height: float,
    even: float,
    out: Profile,
    spots: _Spots,
    starts: NDArray[np.int64],
    known: NDArray[np.bool_],
) -> int:
    """Writes profiles into `out` for as many of the paths as it has room for, and returns how many.

    A row of `masts` has a site's x and y, and its antenna's height. With `even` above 0 the points are
    equally far apart, by about that. Paths over unknown ground are left out, and are not `known`.

    The loops run over a multiple of `LANES` points, which leaves no remainder to go one by one. For that
    a profile's last point is repeated after its end, where the next profile then overwrites it.

    The points must stay where they are to the last bit. One on the edge of a clutter's pixel could otherwise
    change sides, and a stored instance would no longer give its footprints.
    """
    kept = starts[0] = 0
    u = v = (0.0, 0.0, 0.0)
    path = (0.0, 0.0, 0.0, 0.0)
    for n in range(len(sites)):
        mast, first = masts[sites[n]], starts[kept]
        before, path = path, (mast[0], mast[1], east[n], north[n])
        length = max(math.sqrt(path[2] ** 2 + path[3] ** 2), _SHORTEST)
        if first + _most_points(length, even) > len(out.distance):
            return n
        repeated = n > 0 and known[n - 1] and path == before
        if not repeated:
            u, v = tracks(surface.ground, path)
        known[n] = repeated or not np.isnan(interpolated(surface.ground.values, along(u, 1.0), along(v, 1.0)))
        if not known[n]:
            continue
        if even > 0:
            count = _even_points(out.distance[first:], length, even)
        else:
            main, other = (u, v) if abs(u[1]) > abs(v[1]) else (v, u)
            count = _place_points(
                out.distance[first:], length, main, other, surface, mast[2], receiver_height
            )
        end = first + count
        for i in range(LANES):
            out.distance[np.uint64(end + i)] = length
        if repeated and _copy_last(out, starts[kept - 1], first, end, surface):
            kept += 1
            starts[kept] = end
            continue
        padded = first + _padded(count)
        distance, ground, clutter = (
            out.distance[first:padded],
            out.ground[first:padded],
            out.clutter[first:padded],
        )
        known[n] = _fill_ground(ground, surface.ground.values, u, v, distance, spots)
        if not known[n]:
            continue
        if surface.clutter.values.size:
            if surface.above_sea:
                _fill_above(clutter[:count], surface.clutter, path, distance, ground)
            else:
                _fill_nearest(clutter, surface.clutter, path, distance, spots)
            _clear_around_antennas(clutter, distance[:count], surface.spacing)
        if surface.zones.values.size:
            _fill_nearest(out.zone[first:padded], surface.zones, path, distance, spots)
        kept += 1
        starts[kept] = end
    return len(sites)


@inner
def _padded(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


@jit(**INNER)
def _copy_last(out: Profile, last: int, first: int, end: int, surface: Surface) -> bool:
    """Fills the points from `first` to `end` from the profile before them, which begins at `last`.

    A taller antenna has the same points as a lower one, but for some of those closest to it. Returns
    False if the last profile lacks a point.
    """
    if end - first > first - last:
        return False
    source, target = last, first
    while target < end and first - source > end - target:
        if out.distance[source] == out.distance[target]:
            out.ground[target], out.clutter[target] = out.ground[source], out.clutter[source]
            out.zone[target] = out.zone[source]
            target += 1
        source += 1
    theirs, ours, differing = out.distance[source:first], out.distance[target:end], 0
    for i in range(len(ours)):
        differing += theirs[i] != ours[i]
    if differing:
        return False
    _copy(out.ground[source:first], out.ground[target:end])
    if surface.clutter.values.size:
        _copy(out.clutter[source:first], out.clutter[target:end])
    if surface.zones.values.size:
        _copy(out.zone[source:first], out.zone[target:end])
    return True


@inner
def _copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@jit
def _most_points(length: float, even: float) -> int:
    """Returns an upper bound on the number of points in a profile of this length, with its padding."""
    return int(length / (even if even > 0 else FINEST / 2)) + 2 * _MOST_NEAR + _CLOSE + 7 + LANES


@inner
def _even_points(distance: Pixels, length: float, step: float) -> int:
    steps = max(round(length / step), 2)
    for i in range(steps + 1):
        distance[i] = length * i / steps
    return steps + 1


@jit(fastmath=True, forceinline=True, **INNER)
def _place_points(
    distance: Pixels, length: float, main: Track, other: Track, surface: Surface, mast: float, receiver: float
) -> int:
    """Writes into `distance` where a path is to be sampled, and returns the number of points.

    Crests lie on the lines of pixel centres, so there is a point wherever the path crosses one along its
    main axis. Ground near the antennas counts the most: more points close in on each end, and near the
    receiver the other axis has its points too.
    """
    cluttered = surface.clutter.values.size > 0
    line, offset, bend = _lines(main, length)
    widest = 1.3 * surface.spacing if cluttered else COARSEST
    step = line * math.floor(FINEST / line) if line < FINEST else line / math.ceil(line / widest)
    offset -= step * math.floor((offset - _SHORTEST) / step)
    crossings = max(math.floor((length - _SHORTEST - offset) / step) + 1, 0)
    limit = min(max(2 * step, surface.spacing * cluttered) * 1.001, length / 2)
    early = min(int(1.25 * limit / step) + 1, crossings)  # may lie among the site's own points

    distance[0], count = 0.0, 1
    near = _nearest_point(mast, surface.spacing, cluttered)
    while near < limit:
        count, near = _insert(distance, count, near), near * _GROWTH
    for k in range(early):
        count = _insert(distance, count, _bent(offset + k * step, length, bend))

    later = distance[count : count + _padded(crossings - early)]
    for k in range(len(later)):
        later[k] = _bent(offset + np.int32(early + k) * step, length, bend)
    count += crossings - early

    if line > 1.5 * FINEST:
        count = _insert_crossings(distance, count, other, length, max(length - _CLOSE * step, _SHORTEST))
    near, steps = _nearest_point(receiver, surface.spacing, cluttered), 0
    while near < limit:
        near, steps = near * _GROWTH, steps + 1
    for _ in range(steps):
        near /= _GROWTH
        count = _insert(distance, count, length - near)
    if count == 1:
        count = _insert(distance, count, length / 2)
    return _insert(distance, count, length)


@inner
def _lines(track: Track, length: float) -> tuple[float, float, float]:
    """Describes where a path crosses the lines of pixel centres on one axis.

    It returns the metres from one line to the next, the metres to the first, and the `bend` for `_bent`.
    """
    start, span, bow = track
    span = math.copysign(max(abs(span), 1e-9), span)
    line, ahead = length / abs(span), -start if span > 0 else start
    return line, (ahead - math.floor(ahead)) * line, min(max(bow / span, -0.2), 0.2) / length


@inner
def _insert_crossings(distance: Pixels, count: int, track: Track, length: float, beyond: float) -> int:
    """Adds a point wherever the path crosses a line of pixel centres past `beyond` metres."""
    line, first, bend = _lines(track, length)
    for k in range(math.ceil((beyond - first) / line), math.ceil((length - _SHORTEST - first) / line)):
        count = _insert(distance, count, _bent(first + k * line, length, bend))
    return count


@inner
def _insert(distance: Pixels, count: int, point: float) -> int:
    """Inserts a point among the first `count`, which ascend from 0, and returns the new count."""
    at = count
    while at > 1 and distance[at - 1] > point:
        distance[at], at = distance[at - 1], at - 1
    distance[at] = point
    return count + 1


@inner
def _bent(straight: float, length: float, bend: float) -> float:
    """Corrects the distance to a line of pixels for the slight curve of the path among the pixels."""
    return straight - bend * straight * (length - straight)


@inner
def _nearest_point(height: float, spacing: float, cluttered: bool) -> float:
    """Returns the distance from an antenna to its first point, which is at most a few times its height.

    With clutter it is chosen so that one of the following points falls where the clutter begins.
    """
    near = spacing if cluttered else 2 * COARSEST
    while near > 4 * max(height, 1.0):
        near *= 1 / _GROWTH
    return near


@jit(fastmath=True, forceinline=True, **INNER)
def _locate(spots: _Spots, u: Track, v: Track, columns: int, distance: Pixels) -> None:
    """Fills `spots` with each point's pixel and its place within that pixel.

    It is kept apart from the look-ups so that it can be vectorised. It counts from the site's pixel, since
    single precision would not do for a large raster.
    """
    column, row, scale = int(u[0]), int(v[0]), 1 / distance[-1]
    x0, x1, x2 = np.float32(u[0] - column), np.float32((u[1] + u[2]) * scale), np.float32(u[2] * scale**2)
    y0, y1, y2 = np.float32(v[0] - row), np.float32((v[1] + v[2]) * scale), np.float32(v[2] * scale**2)
    pixel, right, lower = spots
    site, width = np.int32(row * columns + column), np.int32(columns)
    for i in range(len(distance)):
        x, y = x0 + distance[i] * (x1 - x2 * distance[i]), y0 + distance[i] * (y1 - y2 * distance[i])
        left, top = np.floor(x), np.floor(y)
        pixel[i] = site + np.int32(np.int32(top) * width) + np.int32(left)
        right[i], lower[i] = x - left, y - top


@inner
def _fill_ground(ground: Pixels, values: Pixels, u: Track, v: Track, distance: Pixels, spots: _Spots) -> bool:
    """Interpolates the ground's height at each point, and returns whether all of them are known."""
    (rows, columns), length = values.shape, float(distance[-1])
    if _inside(u, columns) and _inside(v, rows):
        _locate(spots, u, v, columns, distance)
        (pixel, right, lower), known = spots, True
        for first in range(0, len(ground), LANES):
            known &= interpolate_lanes(ground, values, pixel, right, lower, first)
        if known:
            return True
    for i in range(len(ground) - 1, -1, -1):
        ground[i] = interpolated(values, along(u, distance[i] / length), along(v, distance[i] / length))
        if np.isnan(ground[i]):
            return False
    return True


@inner
def _inside(track: Track, size: int) -> bool:
    """Whether a track stays clear of the raster's edges, so that look-ups need no bounds check."""
    start, span, bow = track
    return min(start, start + span) - abs(bow) > 0.1 and max(start, start + span) + abs(bow) < size - 1.1


@jit(**INNER)
def _fill_nearest(found: NDArray[Any], layer: Layer, path: Way, distance: Pixels, spots: _Spots) -> None:
    """Fills `found` with the value of the pixel nearest to each point."""
    (u, v), (rows, columns), length = tracks(layer, path), layer.values.shape, float(distance[-1])
    if _inside(u, columns) and _inside(v, rows):
        _locate(spots, (u[0] + 0.5, u[1], u[2]), (v[0] + 0.5, v[1], v[2]), columns, distance)
        flat, pixel = layer.values.reshape(-1), spots[0]
        for i in range(len(found)):
            found[i] = flat[pixel[i]]
    else:
        for i in range(len(found)):
            found[i] = nearest(layer.values, along(u, distance[i] / length), along(v, distance[i] / length))


@jit(**INNER)
def _fill_above(clutter: Pixels, tops: Layer, path: Way, distance: Pixels, ground: Pixels) -> None:
    """Fills `clutter` from a surface model, as the height of the `tops` above the ground."""
    (u, v), length = tracks(tops, path), float(distance[-1])
    for i in range(len(clutter)):
        top = interpolated(tops.values, along(u, distance[i] / length), along(v, distance[i] / length))
        clutter[i] = top - ground[i] if top > ground[i] else 0.0


@inner
def _clear_around_antennas(clutter: Pixels, distance: Pixels, spacing: float) -> None:
    """Removes the clutter within one spacing of each antenna, but for the two end points.

    A profile with evenly spaced points has none there either.
    """
    last, clear = len(distance) - 1, 0.99 * spacing
    i = 1
    while i < last and distance[i] < clear:
        clutter[i], i = 0, i + 1
    i = last - 1
    while i > 0 and distance[last] - distance[i] < clear:
        clutter[i], i = 0, i - 1
