"""The most coverage within caps; and by lowering the cap, the cheapest cover of a share of the demand."""

from __future__ import annotations

from typing import Any

import numpy as np

from rndframe_weighting.capped_weighting import MOST_IN_CORE, CappedWeighting
from rndframe_weighting.rebuilding import Rebuilding
from rndframe_weighting.recombination import Recombiner, ScoredNetwork
from rndframe_weighting.state import Caps, Indices, Integers

# Weighting hands in a network after so much work: passes over the matrix, and a share of a round.
_PASSES_A_NETWORK, _SHARE_OF_A_ROUND = 7, 0.07
_GROUP = 12  # networks that are combined into one
# Rebuilding has half of the work at this many sites. Its steps cost the same on any map; weighting's grow.
_EVEN_SHARE_SITES, _LEAST_REBUILDING = 4000, 0.1
_ITERATIONS, _DUAL_WORK = 1000, 2e8  # limits of the Lagrangian bound


class CappedCover:
    """`best` has the columns of the best network so far.

    With a slack, that is the cheapest one that misses no more, and the budget is kept just below its cost.
    """

    def __init__(
        self,
        part: Any,
        start: Integers | None,
        rng: np.random.Generator,
        branches: int,
        budget: int,
        sites: int,
    ) -> None:
        self.part, self.pairs = part, part.matrix.nnz
        self._caps = Caps(budget, sites, part.slack or 0, int(part.costs.min()))
        self._bound = self._caps.cheapest
        self._needs_bound = bool(part.slack)
        start = np.empty(0, np.int64) if start is None else start
        self._branches = [_Branch(part, self._caps, start, generator) for generator in rng.spawn(branches)]
        self._best = self._branches[0].best
        self.gather()

    @property
    def best(self) -> Integers:
        return self._best.sites.astype(np.int64)

    @property
    def cost(self) -> int:
        return int(self.part.costs[self.best].sum())

    @property
    def proven(self) -> bool:
        return self.cost <= self._bound if self.part.slack else not self._best.missing

    def prepare(self, seconds: float) -> None:
        """Compute the bound, once, with an effort that suits a run of so many seconds."""
        if self._needs_bound:
            self._needs_bound = False
            iterations = int(min(_ITERATIONS, _DUAL_WORK * min(seconds / 10, 3) / self.pairs))
            dual = self.part.relaxed(self.cost, iterations)
            self._bound = max(self._bound, int(np.ceil(dual.bound * (1 - 1e-9) - 1e-6)))

    def work(self, number: int, amount: int) -> None:
        branch = self._branches[number]
        if branch.caps != self._caps:
            branch.lower_caps(self._caps, self.best)
        branch.work(amount)

    def gather(self) -> None:
        """Take in what the branches have found. But for a lower budget they get nothing back, for variety."""
        for branch in self._branches:
            if self.part.slack:
                cost = int(self.part.costs[branch.best.sites].sum())
                if branch.best.missing <= self.part.slack and cost <= self.cost:
                    self._best, self._caps = branch.best, self._caps._replace(budget=cost - 1)
            elif branch.has_gained:
                branch.has_gained = False
                self._best = branch.combined(branch.best, self._best)


class _Branch:
    """One core's search. Weighting and rebuilding find networks, and `best` takes their better parts.

    A single network from weighting soon has little to give. So they are first combined in groups, those
    groups' results in groups again, and so on. Each group starts afresh, and may find another pattern.
    """

    def __init__(self, part: Any, caps: Caps, start: Integers, rng: np.random.Generator) -> None:
        self.caps, self.has_gained, self._pairs = caps, False, part.matrix.nnz
        self._recombiner = Recombiner(part, int(rng.integers(2**63)))
        self._rebuilding = Rebuilding(part, int(rng.integers(2**63)))
        self.best = self._recombiner.local_optimum(start, caps)
        self._weighting = CappedWeighting(part.matrix, part.weights, part.costs, self.best.sites, rng)
        self._groups = {0: (self.best, 1)}  # by level: the combined network, and how many went into it
        self._recent: list[Indices] = []  # the last networks that weighting led to
        self._work_a_network = self._work_in_hand = 0

    def lower_caps(self, caps: Caps, sites: Integers) -> None:
        self.caps, self.best = caps, self._recombiner.local_optimum(sites, caps)
        self._groups = {0: (self.best, 1)}
        self._rebuilding.abandon_cycle()

    def work(self, amount: int) -> None:
        """A network is made whole, so what one round does beyond its amount comes off the next."""
        size, recombined = len(self.best.sites), self._recombiner.work
        a_pass = min(self._pairs, amount)  # on a huge matrix, a whole one would keep the clock waiting
        self._work_a_network = _PASSES_A_NETWORK * a_pass + int(_SHARE_OF_A_ROUND * amount)
        rebuilding = int(amount * max(size / (size + _EVEN_SHARE_SITES), _LEAST_REBUILDING))
        if size and self.best.missing > self.caps.slack:
            for sites in self._rebuilding.go_on(self.best.sites, rebuilding, self.caps):
                self._keep_better_parts(self._recombiner.local_optimum(sites, self.caps))
        self._work_in_hand += amount - rebuilding
        while self._work_in_hand > 0 and self.best.missing > self.caps.slack:
            sites = self._weighting.next_network(self._work_a_network, self.caps)
            network = self._recombiner.local_optimum(sites, self.caps)
            self._recent = [*self._recent, network.sites][-MOST_IN_CORE:]
            self._join_group(network, level=0)
            self._work_in_hand -= self._work_a_network + self._recombiner.work - recombined
            recombined = self._recombiner.work
        self._work_in_hand = min(self._work_in_hand, 0)

    def combined(self, one: ScoredNetwork, other: ScoredNetwork) -> ScoredNetwork:
        return self._recombiner.combined(one, other, self.caps, self._work_a_network)

    def _join_group(self, network: ScoredNetwork, level: int) -> None:
        so_far, count = self._groups.pop(level, (None, 0))
        if so_far:
            network = self.combined(network, so_far)
        is_full = count + 1 == _GROUP
        if is_full or network.missing < self.best.missing:
            self._keep_better_parts(network)
        if is_full:
            self._weighting.vary(self.best.sites, self._recent)
            self._join_group(network, level + 1)
        else:
            self._groups[level] = network, count + 1

    def _keep_better_parts(self, network: ScoredNetwork) -> None:
        before, self.best = self.best, self.combined(network, self.best)
        self.has_gained |= self.best.missing < before.missing
