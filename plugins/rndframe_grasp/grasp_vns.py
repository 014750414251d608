"""GRASP_VNS (Mendes et al. 2009, section V-J)."""

from pydantic import Field

import rndframe
from rndframe import metered
from rndframe.metered import Walk
from rndframe_grasp import parts


class GraspVns(parts.NeighbourhoodSearch):
    """GRASP whose neighbourhood grows on failure and shrinks on success."""

    name = "grasp-vns"
    reach_step: parts.Radii = Field(0.5, description="how far the reach varies either way, in radii")

    def search(self, run: rndframe.Run) -> None:
        _search(parts.started(run), parts.rings(run, self.reach, self.reach_step), self.rcl_size)


@rndframe.jit
def _search(walk: Walk, rings: tuple[parts.Neighbourhood, ...], rcl_size: int) -> None:
    while metered.active(walk):
        parts.construct(walk, rcl_size)
        parts.variable_descend(walk, rings)
        metered.clear(walk)
