"""Covering one district anew, while the rest of the cover stays.

A search of the whole finds a cheaper cover only when all its districts are in good shape at once, which is
rare in a large one. Also, once the rest is fixed, other sites have the least reduced costs.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rndframe_weighting.cover_search import CoverSearch, core
from rndframe_weighting.state import Integers

FEWEST_FOR_DISTRICTS = 100  # sites in a cover
_FEWEST_SITES, _MOST_SITES = 35, 90  # in a district
_WORK_A_SITE = 120_000
_ITERATIONS = 200  # of a district's Lagrangian bound
# Sites for each atom: in the core that all districts draw on, and in the one of a district.
_WIDE, _NARROW = 25, 3
_FEWEST_STEPS, _MOST_STEPS = 3, 30  # by which nearness spreads from a district's centre
_NOISE = 0.5  # of the logarithm of a site's nearness
_SHARE, _IDLE_SHARE = 0.6, 0.1  # of the work
_PATIENCE = 1_000_000_000  # entries visited without a gain


class DistrictSearch:
    """One core's cover. It takes in equally dear districts too, and so drifts."""

    def __init__(self, districts: Districts, cover: Integers, rng: np.random.Generator) -> None:
        self._districts, self.cover, self._rng = districts, cover, rng
        self._granted = self._done = self._done_at_gain = 0

    @property
    def cost(self) -> int:
        return self._districts.cost_of(self.cover)

    def work(self, best: Integers, amount: int) -> int:
        """Go on, from `best` if that is cheaper. Returns the part of `amount` that it took.

        A district is made whole, so what one round does beyond its part comes off the next.
        """
        if self._districts.cost_of(best) < self.cost:
            self.cover = best
        is_idle = self._done > 2 * self._done_at_gain + _PATIENCE
        taken = int(amount * (_IDLE_SHARE if is_idle else _SHARE))
        self._granted += taken
        while self._done < self._granted:
            before = self.cost
            self.cover, work = self._districts.covered_anew(self.cover, self._rng)
            self._done += work
            if self.cost < before:
                self._done_at_gain = self._done
        return taken


class Districts:
    """What all cores' searches share. `dual` is the Lagrangian bound of the whole `part`."""

    def __init__(self, part: Any, dual: Any, rng: np.random.Generator) -> None:
        self._part, self._multipliers, n_atoms = part, dual.multipliers, len(part.weights)
        self._by_site = part.matrix.tocsc()
        self._wide = core(part, dual.reduced_costs, _WIDE * n_atoms, _WIDE, rng)
        promising = core(part, dual.reduced_costs, _NARROW * n_atoms, _NARROW, rng)
        self._promising = self._by_site[:, promising].astype(np.float32)
        self._depths = self._promising.sum(axis=1)

    def cost_of(self, cover: Integers) -> int:
        return int(self._part.costs[cover].sum())

    def covered_anew(self, cover: Integers, rng: np.random.Generator) -> tuple[Integers, int]:
        """Returns a cover that is no dearer, and the work that it took."""
        is_inside, work = self._district(cover, rng)
        kept, old = cover[~is_inside], cover[is_inside]
        atoms = np.flatnonzero(self._by_site[:, kept].sum(axis=1) == 0)
        if not len(atoms):
            return kept, work
        useful = np.flatnonzero(np.bincount(self._part.matrix[atoms].indices))
        columns = useful[self._wide[useful] | np.isin(useful, old)]
        rest, amount = self._part.restricted(atoms, columns), _WORK_A_SITE * len(old)

        iterations = min(_ITERATIONS, amount // rest.matrix.nnz)
        dual = rest.relaxed(self.cost_of(old) + int(rest.costs.max()), iterations, self._multipliers[atoms])
        chosen = core(rest, dual.reduced_costs, _NARROW * len(atoms), _NARROW, rng) | np.isin(columns, old)
        search = CoverSearch(rest, np.flatnonzero(chosen), rng)
        search.work(amount, math.ceil(dual.bound))
        work += int(search.counters["work"]) + iterations * rest.matrix.nnz
        if search.counters["best_cost"] > self.cost_of(old):
            return cover, work
        return np.concatenate((kept, columns[search.best()])), work

    def _district(self, cover: Integers, rng: np.random.Generator) -> tuple[Any, int]:
        """Marks the sites of `cover` that are near a random atom, and returns the work too.

        The problem need have no map, so nearness spreads from atom to atom through the promising sites.
        """
        size = int(_FEWEST_SITES * (_MOST_SITES / _FEWEST_SITES) ** rng.random())
        footprints, promising = self._by_site[:, cover].T, self._promising
        nearness = np.zeros(len(self._depths), np.float32)
        nearness[rng.integers(len(nearness))] = 1
        for step in range(1, _MOST_STEPS + 1):
            nearness = promising @ (promising.T @ nearness) / self._depths
            nearness /= nearness.max()
            if step >= _FEWEST_STEPS and np.count_nonzero(footprints @ nearness) >= size:
                break
        means = footprints @ nearness / np.diff(footprints.indptr)
        nearest = np.argsort(-means * rng.lognormal(0, _NOISE, len(cover)))[:size]
        return np.isin(np.arange(len(cover)), nearest), 2 * step * promising.nnz
