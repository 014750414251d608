"""Reductions keep an optimum, and the Lagrangian bound stays below it."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

import rndframe
from rndframe.optimality.reductions import reduce, unreduced


def random_covering(seed, slack_share, n_atoms=16, n_sites=11, density=0.2):
    rng = np.random.default_rng(seed)
    matrix = rng.random((n_atoms, n_sites)) < density
    matrix[np.arange(n_atoms), rng.integers(n_sites, size=n_atoms)] = True
    weights, costs = rng.integers(1, 9, n_atoms), rng.integers(1, 5, n_sites)
    slack = None if slack_share is None else int(slack_share * weights.sum())
    return unreduced(csr_array(matrix), weights, costs, slack)


def networks(covering):
    """The cost and the uncovered demand of every network."""
    every = np.array(list(product((0, 1), repeat=len(covering.sites))), int)
    return every @ covering.costs, (every @ covering.matrix.toarray().T == 0) @ covering.weights


def least_cost(covering):
    costs, missing = networks(covering)
    return costs[missing <= covering.slack].min()


@pytest.mark.parametrize("share", [0, 0.1, 0.4])
def test_the_least_cost_survives(share):
    removed = forced = 0
    for seed in range(60):
        covering = random_covering(seed, share, density=(0.03, 0.2)[seed % 2])
        reduced = reduce(covering)
        parts = reduced.parts()
        assert covering.costs[reduced.forced].sum() + sum(map(least_cost, parts)) == least_cost(covering)
        assert covering.relaxed(99, 3000).bound <= least_cost(covering) + 1e-9
        assert all(part.relaxed(99, 200).bound <= least_cost(part) + 1e-9 for part in parts)
        removed += len(covering.sites) - len(reduced.sites)
        forced += len(reduced.forced)
    assert removed > 60 and (forced or share == 0.4)


def test_parts_that_share_nothing_come_apart():
    rings = np.kron(np.eye(2), np.eye(5) + np.roll(np.eye(5), 1, axis=1))[:, np.arange(10) * 3 % 10] > 0
    parts = reduce(unreduced(csr_array(rings), np.ones(10, int), np.ones(10, int), 0)).parts()
    assert [(part.matrix.shape, least_cost(part)) for part in parts] == [((5, 5), 3)] * 2
    assert all((rings[:, part.sites].sum(axis=1) % 2 == 0).all() for part in parts)


def test_the_most_coverage_survives_at_every_budget():
    for seed in range(40):
        covering = random_covering(seed, None)
        before, after = networks(covering), networks(reduce(covering))
        for budget in range(12):
            assert before[1][before[0] <= budget].min() == after[1][after[0] <= budget].min()


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_of_a_full_cover_is_nearly_the_linear_programs(seed):
    covering = random_covering(seed, 0, n_atoms=80, n_sites=200, density=0.04)
    exact = linprog(covering.costs, -1.0 * covering.matrix, -np.ones(80), bounds=(0, 1)).fun
    assert 0.995 * exact <= covering.relaxed(int(2 * exact), 3000).bound <= exact + 1e-6


def test_a_bound_goes_on_from_given_multipliers_and_stays_true_from_any():
    covering = random_covering(0, 0, n_atoms=80, n_sites=200, density=0.04)
    exact = linprog(covering.costs, -1.0 * covering.matrix, -np.ones(80), bounds=(0, 1)).fun
    known = int(2 * exact)
    first = covering.relaxed(known, 300)
    assert covering.relaxed(known, 0, first.multipliers).bound == pytest.approx(first.bound)
    assert covering.relaxed(known, 0).bound < 0.9 * first.bound
    for wild in (np.full(80, 1e18), np.full(80, -5.0)):
        assert covering.relaxed(known, 50, wild).bound <= exact + 1e-6
    with pytest.raises(rndframe.InputError, match="80 atoms"):
        covering.relaxed(known, 50, np.ones(81))
