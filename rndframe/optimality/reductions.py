"""Exact reductions: a smaller covering problem that has an optimum of the whole one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import bmat
from scipy.sparse.csgraph import connected_components

from rndframe.errors import InputError
from rndframe.optimality import lagrangian
from rndframe.optimality.dominance import dominated_sites, implied_atoms

_ROUNDS = 20
_WORTH_A_ROUND = 0.002  # of the pairs, removed by the last one


@dataclass(frozen=True, eq=False)
class Covering:
    """A covering problem, as the reductions leave it. Sites are numbered as the free sites of `Atoms`.

    matrix    (atoms, sites), sparse: true where the site covers the atom
    weights   each atom's demand
    sites     the site behind each column, with its entry of `costs`
    forced    sites that some optimum has, besides those chosen here
    slack     the demand that may stay uncovered; None where the most coverage is sought
    """

    matrix: Any
    weights: NDArray[np.int64]
    sites: NDArray[np.int64]
    costs: NDArray[np.int64]
    forced: NDArray[np.int64]
    slack: int | None
    _atoms: NDArray[np.int64]

    def parts(self) -> list[Covering]:
        """Split it into problems that share no atom and no site. None of them lists the forced sites.

        It can be split only if all must be covered. Otherwise there is one part.
        """
        n_atoms, none = len(self.weights), self.forced[:0]
        if self.slack != 0 or not n_atoms:
            return [replace(self, forced=none)] if n_atoms else []
        count, labels = connected_components(
            bmat([[None, self.matrix], [self.matrix.T, None]]), directed=False
        )
        sides = labels[:n_atoms], labels[n_atoms:]
        ordered = self.restricted(*(np.argsort(side, kind="stable") for side in sides))
        rows, columns = (np.cumsum([0, *np.bincount(side, minlength=count)]) for side in sides)
        spans = ((slice(*rows[n : n + 2]), slice(*columns[n : n + 2])) for n in range(count))
        return [replace(ordered.restricted(*span), forced=none) for span in spans]

    def relaxed(
        self, known: int, iterations: int = 1000, start: lagrangian.Floats | None = None
    ) -> lagrangian.Dual:
        """A lower bound on the cost, and the multipliers that prove it.

        `known` is some solution's cost. `start` may have a multiplier for each atom, to go on from.
        """
        assert self.slack is not None
        if start is not None and len(start) != len(self.weights):
            raise InputError(f"start needs a multiplier for each of the {len(self.weights):,} atoms.")
        return lagrangian.ascend(self.matrix, self.weights, self.costs, self.slack, known, iterations, start)

    def restricted(self, atoms: Any, sites: Any) -> Covering:
        """The problem with only these rows and columns, each given as indices or as a slice."""
        matrix = self.matrix[atoms][:, sites]
        matrix.sort_indices()
        return replace(
            self,
            matrix=matrix,
            weights=self.weights[atoms],
            sites=self.sites[sites],
            costs=self.costs[sites],
            _atoms=self._atoms[atoms],
        )


def unreduced(
    matrix: Any, weights: NDArray[np.int64], costs: NDArray[np.int64], slack: int | None
) -> Covering:
    """The covering problem before any reduction. A `slack` too small to spare any atom becomes 0."""
    atoms, sites = map(np.arange, matrix.shape)
    matrix.sort_indices()
    none_spared = slack is not None and slack < weights.min(initial=slack + 1)
    return Covering(matrix, weights, sites, costs, sites[:0], 0 if none_spared else slack, atoms)


def reduce(covering: Covering) -> Covering:
    """Apply each reduction in turn, until a round removes hardly anything."""
    for _ in range(_ROUNDS):
        pairs = covering.matrix.nnz
        covering = _without_dominated(_with_forced(without_implied(covering)))
        if covering.matrix.nnz >= pairs * (1 - _WORTH_A_ROUND):
            break
    return _with_forced(covering) if covering.slack == 0 else _merged(covering)


def without_implied(covering: Covering) -> Covering:
    """If all must be covered, drop each atom whose sites include all the sites of another."""
    if covering.slack != 0:
        return covering
    return covering.restricted(
        np.flatnonzero(~implied_atoms(covering.matrix, covering.matrix.tocsc())), slice(None)
    )


def _with_forced(covering: Covering) -> Covering:
    """Take each site that alone covers more than may stay uncovered, and drop sites that cover nothing."""
    matrix = covering.matrix
    if covering.slack is not None:
        alone = np.diff(matrix.indptr) == 1
        forced = matrix.T @ np.where(alone, covering.weights, 0) > covering.slack
        if forced.any():
            covering = replace(covering, forced=np.concatenate((covering.forced, covering.sites[forced])))
            covering = covering.restricted(np.flatnonzero(~(matrix @ forced)), slice(None))
    useful = np.bincount(covering.matrix.indices, minlength=len(covering.sites)) > 0
    return covering if useful.all() else covering.restricted(slice(None), np.flatnonzero(useful))


def _without_dominated(covering: Covering) -> Covering:
    gone = dominated_sites(covering.matrix, covering.matrix.tocsc(), covering.costs)
    return covering.restricted(slice(None), np.flatnonzero(~gone)) if gone.any() else covering


def _merged(covering: Covering) -> Covering:
    """Merge the atoms that only removed sites told apart. Equal ones are found by a sum of random keys."""
    keys = np.random.default_rng(0).integers(2**64, size=len(covering.sites), dtype=np.uint64)
    _, first, atom = np.unique(covering.matrix @ keys, return_index=True, return_inverse=True)
    if len(first) == len(atom):
        return covering
    weights = np.zeros(len(atom), np.int64)
    np.add.at(weights, first[atom], covering.weights)
    return replace(covering, weights=weights).restricted(np.sort(first), slice(None))
