"""MS_GEPVNS (Mendes et al. 2009, section V-K)."""

from typing import Annotated, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import rndframe
from rndframe import metered
from rndframe.metered import Walk
from rndframe_grasp import parts


class MsGepvns(parts.NeighbourhoodSearch):
    """Multistart VNS with greedy entropy perturbation and immunity."""

    name = "ms-gepvns"
    shake_rcl_size: parts.ListSize = Field(5, description="size of a shake's candidate list")
    max_shake: parts.Count = Field(3, description="the most sites that a shake removes")
    greediness: parts.ListSize = Field(5, description="sites drawn for a perturbation; 1 is pure chance")
    immunity_factor: Annotated[float, Field(ge=0.1, le=1e6)] = Field(
        1.0, description="immunity for each neighbour that a site lacks"
    )
    immunity_reach: parts.Radii = Field(1.0, description="how far those neighbours count, in radii")
    patience: parts.Count = Field(500, description="failed iterations before a restart")
    _lasting: ClassVar[bool] = False

    def search(self, run: rndframe.Run) -> None:
        _search(
            parts.started(run),
            parts.neighbourhood(run, self.reach),
            base_immunity(parts.neighbourhood(run, self.immunity_reach), self.immunity_factor),
            self._lasting,
            self.rcl_size,
            self.shake_rcl_size,
            self.max_shake,
            self.greediness,
            parts.scaled(run, self.patience),
        )


class MsGepvnsLasting(MsGepvns):
    """ms-gepvns in another reading: every site is immune from the start, and keeps what it has not spent."""

    name = "ms-gepvns-lasting"
    _lasting: ClassVar[bool] = True


def base_immunity(near: parts.Neighbourhood, factor: float) -> NDArray[np.int64]:
    """Equation 7, as the number of moves that each site refuses."""
    return np.ceil(factor * (near.counts.max() - near.counts)).astype(np.int64)


@rndframe.jit
def _search(
    walk: Walk,
    near: parts.Neighbourhood,
    base: NDArray[np.int64],
    lasting: bool,
    rcl_size: int,
    shake_rcl_size: int,
    max_shake: int,
    greediness: int,
    patience: int,
) -> None:
    incumbent = np.empty(len(base), np.bool_)
    while metered.active(walk):
        parts.construct(walk, rcl_size)
        parts.descend(walk, near)
        immunity, failures = base.copy(), 0
        while failures < patience and metered.active(walk):
            metered.copy_current(walk, incumbent)
            to_beat = metered.score(walk)
            parts.shake(walk, 1 + failures % max_shake, shake_rcl_size)
            perturb(walk, greediness)
            if not lasting:
                for site in range(len(base)):
                    immunity[site] = base[site] if metered.is_on(walk, site) and not incumbent[site] else 0
            immune_descend(walk, near, immunity, lasting)
            if metered.score(walk) > to_beat:
                failures = 0
            else:
                metered.assign(walk, incumbent)
                failures += 1
        metered.clear(walk)


@rndframe.jit
def perturb(walk: Walk, greediness: int) -> None:
    """Switch on the best of `greediness` sites drawn from the whole map, even if the score falls."""
    chosen, most = -1, 0
    for _ in range(greediness):
        site = metered.below(walk, metered.n_sites(walk))
        gain = metered.gain(walk, site)
        if gain > most:
            chosen, most = site, gain
    if chosen >= 0:
        metered.flip(walk, chosen)


@rndframe.jit
def immune_descend(
    walk: Walk, near: parts.Neighbourhood, immunity: NDArray[np.int64], lasting: bool = False
) -> None:
    """Greedy descent in which a site refuses a move, and loses one point, while it has any immunity.

    It goes on until no site refuses, or with `lasting` immunity only until none moves.
    """
    while metered.active(walk):
        sites = parts.shuffled_members(walk)
        moved, refusals = False, 0
        for site in sites:
            target, after = parts.best_move(walk, near, site, None)
            if after <= metered.score(walk):
                continue
            if immunity[site] > 0:
                immunity[site] -= 1
                sites[refusals] = site
                refusals += 1
            else:
                parts.move(walk, site, target)
                moved = True
        if not moved:
            if lasting or refusals == 0:
                return
            _wear_down(immunity, sites[:refusals])


@rndframe.jit
def _wear_down(immunity: NDArray[np.int64], refusing: NDArray[np.int64]) -> None:
    """Skip the sweeps that would only repeat the same refusals, until the first site gives way."""
    least = immunity[refusing[0]]
    for site in refusing:
        least = min(least, immunity[site])
    for site in refusing:
        immunity[site] -= least
