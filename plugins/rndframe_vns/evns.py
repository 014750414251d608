"""EVNS (Mendes et al. 2009, section V-J)."""

import numpy as np
from pydantic import Field

import rndframe
from rndframe import metered
from rndframe.metered import Walk
from rndframe_grasp import parts


class Evns(parts.NeighbourhoodSearch):
    """Variable neighbourhood search: a shake from a candidate list, then greedy descent."""

    name = "evns"
    shake_rcl_size: parts.ListSize = Field(5, description="size of a shake's candidate list")
    max_shake: parts.Count = Field(10, description="the most sites that a shake removes")

    def search(self, run: rndframe.Run) -> None:
        near = parts.neighbourhood(run, self.reach)
        _search(parts.started(run), near, self.rcl_size, self.shake_rcl_size, self.max_shake)


@rndframe.jit
def _search(
    walk: Walk, near: parts.Neighbourhood, rcl_size: int, shake_rcl_size: int, max_shake: int
) -> None:
    parts.construct(walk, rcl_size)
    parts.descend(walk, near)
    incumbent = np.empty(metered.n_sites(walk), np.bool_)
    failures = 0
    while metered.active(walk):
        metered.copy_current(walk, incumbent)
        to_beat = metered.score(walk)
        parts.shake(walk, 1 + failures % max_shake, shake_rcl_size)
        parts.descend(walk, near)
        if metered.score(walk) > to_beat:
            failures = 0
        else:
            metered.assign(walk, incumbent)
            failures += 1
