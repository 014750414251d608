"""Where each site may move to."""

from importlib import import_module
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import rndframe
from rndframe_grasp.parts.fields import ListSize, Radii

_MOST_NEIGHBOURS = 256
_MOST_ENTRIES = 2**22


class NeighbourhoodSearch(rndframe.Algorithm):
    """A base for algorithms that construct from a candidate list and then search a `neighbourhood`."""

    rcl_size: ListSize = Field(20, description="size of a construction's candidate list")
    reach: Radii = Field(1.5, description="how far a site may move, in radii")

    def warm_up(self) -> None:
        import_module("scipy.spatial")


class Neighbourhood(NamedTuple):
    """The neighbours of site i are `sites[i, :counts[i]]`."""

    sites: NDArray[np.int32]
    counts: NDArray[np.int64]


def neighbourhood(run: rndframe.Run, reach: float) -> Neighbourhood:
    """The sites within `reach` radii of each site: the nearest 256 at most, or down to 64 on large maps."""
    n, listed = run.neighbours.shape
    distance = reach * run.radius * (1 + 1e-12)  # the rim belongs to it
    counts = _count_within(run.positions, run.neighbours, distance)
    crowded = np.flatnonzero(counts == listed)
    width = min(_MOST_NEIGHBOURS, _MOST_ENTRIES // n, n - 1)
    if len(crowded) == 0 or width <= listed:
        return Neighbourhood(run.neighbours.copy(), counts)
    sites = np.pad(run.neighbours, ((0, 0), (0, width - listed)))
    sites[crowded], counts[crowded] = _nearest(run.positions, crowded, width, distance)
    return Neighbourhood(sites, counts)


def rings(run: rndframe.Run, reach: float, step: float) -> tuple[Neighbourhood, ...]:
    """The neighbourhoods of `reach` less `step`, `reach`, and `reach` plus `step`."""
    return tuple(neighbourhood(run, max(reach + side * step, 0.0)) for side in (-1, 0, 1))


@rndframe.jit
def _count_within(
    points: NDArray[np.float64], lists: NDArray[np.int32], distance: float
) -> NDArray[np.int64]:
    counts = np.empty(len(lists), np.int64)
    for site in range(len(lists)):
        counts[site] = 0
        for other in lists[site]:
            dx, dy = points[other, 0] - points[site, 0], points[other, 1] - points[site, 1]
            counts[site] += dx * dx + dy * dy <= distance * distance
    return counts


def _nearest(
    positions: NDArray[np.float64], sites: NDArray[np.int64], width: int, distance: float
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    from scipy.spatial import KDTree

    distances, found = KDTree(positions).query(positions[sites], width + 1)
    # Among sites that share a position, a site need not come first in its own list.
    others = np.where(found == sites[:, None], found[:, :1], found)[:, 1:]
    return others, (distances[:, 1:] <= distance).sum(axis=1)
