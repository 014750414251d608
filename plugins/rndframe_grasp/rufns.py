"""RUFNS, the reversed unleashed neighbourhood search (Mendes et al. 2009, section V-K)."""

from pydantic import Field

import rndframe
from rndframe import metered
from rndframe.metered import Walk
from rndframe_grasp import parts


class Rufns(parts.NeighbourhoodSearch):
    """GRASP with variable neighbourhood descent and tabu search in alternation."""

    name = "rufns"
    reach_step: parts.Radii = Field(0.5, description="how far the reach varies either way, in radii")
    tenure: parts.ListSize = Field(25, description="moves for which a site that was left stays off")
    patience: parts.Count = Field(50, description="moves without a new best that end a tabu search")

    def search(self, run: rndframe.Run) -> None:
        rings = parts.rings(run, self.reach, self.reach_step)
        _search(parts.started(run), rings, self.rcl_size, self.tenure, parts.scaled(run, self.patience))


@rndframe.jit
def _search(
    walk: Walk, rings: tuple[parts.Neighbourhood, ...], rcl_size: int, tenure: int, patience: int
) -> None:
    while metered.active(walk):
        parts.construct(walk, rcl_size)
        parts.variable_descend(walk, rings)
        while parts.tabu_search(walk, rings[1], tenure, patience):
            parts.variable_descend(walk, rings)
        metered.clear(walk)
