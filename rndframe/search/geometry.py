"""Where the sites lie and which are near each other. An algorithm may know this without paying FEEM."""

from __future__ import annotations

import math
import zlib
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from rndframe.model.arrays import expand_ranges, frozen
from rndframe.model.instance import Instance
from rndframe.search.overlap import most_overlapping

NEIGHBOURS = 64
_MOST_AREA = 100_000_000  # of the footprints, for lists by overlap where there are coordinates
_PAIRS_WITHOUT_A_TREE = 1 << 21  # quicker than importing scipy
_ROWS_AT_ONCE = 32  # of the table of distances, so that they stay in the processor's cache
_LANDMARKS = 32


class SiteGeometry:
    """Neighbour lists, positions and a radius for some of an instance's sites.

    Each is worked out when it is first needed. Without coordinates, they come from how much footprints
    overlap.
    """

    def __init__(self, instance: Instance, sites: NDArray[np.int64]) -> None:
        # Not the instance itself, which must be free to go while this is cached for it.
        self._footprints, self._coordinates = instance.footprints, instance.coordinates
        self._radius = instance.radius
        self._sites = sites
        self._count = max(min(NEIGHBOURS, len(sites) - 1), 0)

    @cached_property
    def neighbours(self) -> NDArray[np.int32]:
        if self._coordinates is None:
            return self._by_overlap[0]
        return frozen(_nearest(self.positions, self._count), np.int32)

    @cached_property
    def substitutes(self) -> NDArray[np.int32]:
        """The lists of sites that can best replace each site.

        They go by overlap where sectors or mast heights share positions, since distance then says little.
        """
        n_places = len(np.unique(self.positions[:, 0] + 1j * self.positions[:, 1]))
        stacked = 0 < 2 * n_places <= len(self._sites) and self._footprints.lengths.sum() <= _MOST_AREA
        return self._by_overlap[0] if stacked else self.neighbours

    @cached_property
    def positions(self) -> NDArray[np.float64]:
        if self._coordinates is None:
            order, (lists, overlapping) = self._order, self._by_overlap
            places = np.argsort(order)
            return frozen(_lay_out(places[lists[order]], overlapping[order])[places], np.float64)
        return frozen(self._coordinates[self._sites], np.float64)

    @cached_property
    def radius(self) -> float:
        if self._coordinates is None:
            if self._count == 0:
                return 1.0
            # Footprints overlap up to two radii apart.
            last = self.neighbours[np.arange(len(self._sites)), np.maximum(self._by_overlap[1], 1) - 1]
            return float(np.median(np.linalg.norm(self.positions[last] - self.positions, axis=1))) / 2 or 1.0
        if self._radius is not None:
            return max(float(self._radius), 0.5)
        return max(math.sqrt(self._footprints.lengths.sum() / len(self._footprints) / math.pi), 0.5)

    @cached_property
    def _order(self) -> NDArray[np.int64]:
        """The sites sorted by a checksum of their cells, so that nothing depends on the file's row order."""
        runs = self._footprints
        pairs = np.column_stack([runs.starts, runs.lengths]).astype("<i4")
        ends = zip(runs.offsets[self._sites], runs.offsets[self._sites + 1], strict=True)
        sums = [zlib.crc32(pairs[first:last].tobytes()) for first, last in ends]
        return np.argsort(sums, kind="stable")

    @cached_property
    def _by_overlap(self) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
        """Each site's neighbours by shared cells, and how many of those really overlap it."""
        from scipy.sparse import csr_array

        runs, order = self._footprints, self._order
        cells = expand_ranges(runs.starts, runs.lengths)
        ends = np.concatenate(([0], np.cumsum(runs.lengths, dtype=np.int64)))[runs.offsets]
        covers = csr_array((np.ones(len(cells), np.bool_), cells, ends), (len(runs), runs.n_cells))[
            self._sites[order]
        ]
        found, counts = most_overlapping(covers, self._count)
        lists, overlapping = np.empty_like(found), np.empty_like(counts)
        lists[order], overlapping[order] = order[found], counts
        return frozen(lists, np.int32), overlapping


_LATEST: WeakKeyDictionary[Instance, SiteGeometry] = WeakKeyDictionary()


def geometry_of(instance: Instance, sites: NDArray[np.int64]) -> SiteGeometry:
    """The geometry of these sites. Consecutive runs on the same sites share one."""
    latest = _LATEST.get(instance)
    if latest is None or not np.array_equal(latest._sites, sites):
        latest = _LATEST[instance] = SiteGeometry(instance, sites)
    return latest


def _smallest(distances: NDArray[Any], count: int) -> NDArray[np.int64]:
    """The columns of each row's `count` smallest entries, in order; ties go to the earlier column."""
    if count == 0:
        return np.empty((len(distances), 0), np.int64)
    limit = np.partition(distances, count - 1, axis=1)[:, count - 1, None]
    below, tied = distances < limit, distances == limit
    tied &= np.cumsum(tied, axis=1, dtype=np.int32) <= count - below.sum(axis=1, keepdims=True)
    columns = np.nonzero(below | tied)[1].reshape(-1, count)
    order = np.argsort(np.take_along_axis(distances, columns, axis=1), axis=1, kind="stable")
    return np.take_along_axis(columns, order, axis=1)


def _nearest(points: NDArray[np.float64], count: int) -> NDArray[np.int64]:
    """For each point, the `count` nearest others, nearest first."""
    n = len(points)
    if n * n <= _PAIRS_WITHOUT_A_TREE:
        x, y = np.ascontiguousarray(points.T)
        nearest = np.empty((n, count), np.int64)
        for first in range(0, n, _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            distances = (x[rows, None] - x) ** 2 + (y[rows, None] - y) ** 2
            np.fill_diagonal(distances[:, first:], np.inf)
            nearest[rows] = _smallest(distances, count)
        return nearest
    from scipy.spatial import KDTree

    found = KDTree(points).query(points, count + 1)[1]
    # Among sites that share a position, a site need not come first in its own list, nor come at all.
    others = found != np.arange(n)[:, None]
    others[others.all(axis=1), -1] = False
    return found[others].reshape(n, count)


def _lay_out(neighbours: NDArray[np.int64], overlapping: NDArray[np.int64]) -> NDArray[np.float64]:
    """Positions in a plane that are drawn from the neighbour lists alone, by pivot MDS."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    n, count = neighbours.shape
    if count == 0:
        return np.zeros((n, 2))
    # In a plane, the r-th nearest neighbour lies at a distance that grows as the root of r.
    lengths = np.tile(np.sqrt(np.arange(1.0, count + 1)), n)
    # A list is filled up with sites that may lie anywhere. As links they would fold the map.
    linked = (np.arange(count) < np.maximum(overlapping, 1)[:, None]).ravel()
    starts = np.concatenate(([0], np.cumsum(np.maximum(overlapping, 1))))
    ends = neighbours.ravel()[linked].astype(np.int32)  # scipy 1.13's graphs take no other indices
    graph = csr_array((lengths[linked], ends, starts.astype(np.int32)), (n, n))
    paths = dijkstra(graph, directed=False, indices=np.linspace(0, n - 1, min(n, _LANDMARKS), dtype=int)).T
    longest = paths[np.isfinite(paths)].max()
    squares = np.minimum(paths, 2 * longest) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes, spread, _ = np.linalg.svd(centred, full_matrices=False)
    points = axes[:, :2] * np.sqrt(spread[:2])
    points -= points.min(axis=0)
    return np.round(points * (longest / max(points.max(), 1e-12)), 6)
