"""GRASP_SRCL (Mendes et al. 2009, section V-I)."""

import numpy as np
from pydantic import Field

import rndframe
from rndframe import metered
from rndframe.metered import Walk
from rndframe_grasp import parts


class GraspSrcl(rndframe.Algorithm):
    """GRASP whose local search draws from a shrinking candidate list."""

    name = "grasp-srcl"
    rcl_size: parts.ListSize = Field(20, description="size of a construction's candidate list")
    search_rcl_size: parts.ListSize = Field(5, description="first size of the shrinking list")
    loop_size: parts.Count = Field(30, description="exchanges tried at each size of that list")

    def search(self, run: rndframe.Run) -> None:
        _search(parts.started(run), self.rcl_size, self.search_rcl_size, parts.scaled(run, self.loop_size))


@rndframe.jit
def _search(walk: Walk, rcl_size: int, search_rcl_size: int, loop_size: int) -> None:
    while metered.active(walk):
        parts.construct(walk, rcl_size)
        shrinking_search(walk, search_rcl_size, loop_size)
        metered.clear(walk)


@rndframe.jit
def shrinking_search(walk: Walk, rcl_size: int, loop_size: int) -> None:
    for listed in range(rcl_size, 0, -1):
        for _ in range(loop_size):
            if not metered.active(walk) or metered.size(walk) == 0:
                return
            exchange(walk, metered.member(walk, metered.below(walk, metered.size(walk))), listed)


@rndframe.jit
def exchange(walk: Walk, site: int, rcl_size: int) -> None:
    """Replace `site` by one of the `rcl_size` best sites, anywhere, that cover more in its place."""
    sites, merits = np.empty(rcl_size + 1, np.int64), np.empty(rcl_size + 1)
    listed, least = 0, metered.loss(walk, site) + 1
    metered.flip(walk, site)
    for other in range(metered.n_sites(walk)):
        gain = metered.gain(walk, other)
        if gain >= least:
            place, merit = listed, gain + metered.uniform(walk) / 2  # gains are whole: this only breaks ties
            while place > 0 and merits[place - 1] < merit:
                sites[place], merits[place] = sites[place - 1], merits[place - 1]
                place -= 1
            sites[place], merits[place] = other, merit
            listed = min(listed + 1, rcl_size)
            if listed == rcl_size:
                least = max(least, int(merits[listed - 1]))
    metered.flip(walk, sites[metered.below(walk, listed)] if listed else site)
