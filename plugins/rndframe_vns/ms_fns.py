"""MS_FNS (Mendes et al. 2009, section V-K)."""

from pydantic import Field

import rndframe
from rndframe import metered
from rndframe.metered import Walk
from rndframe_grasp import parts


class MsFns(parts.NeighbourhoodSearch):
    """Multistart tabu search in a fixed neighbourhood."""

    name = "ms-fns"
    tenure: parts.ListSize = Field(25, description="moves for which a site that was left stays off")
    patience: parts.Count = Field(50, description="moves without a new best that end a tabu search")

    def search(self, run: rndframe.Run) -> None:
        near = parts.neighbourhood(run, self.reach)
        _search(parts.started(run), near, self.rcl_size, self.tenure, parts.scaled(run, self.patience))


@rndframe.jit
def _search(walk: Walk, near: parts.Neighbourhood, rcl_size: int, tenure: int, patience: int) -> None:
    while metered.active(walk):
        parts.construct(walk, rcl_size)
        parts.descend(walk, near)
        parts.tabu_search(walk, near, tenure, patience)
        metered.clear(walk)
