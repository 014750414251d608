"""Whole and partial evaluation equal a naive evaluator's, on every kind of instance."""

import copy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import naive
import rndframe
from rndframe import Footprints, Instance, metered


@st.composite
def instances(draw):
    width = draw(st.sampled_from([1, 5, 31, 32, 33, 63, 64, 65, 100, 513, 700]))
    height = draw(st.sampled_from([1, 2, 7, 8, 15, 16, 17, 35]))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n_sites = draw(st.sampled_from([1, 2, 9, 64, 70, 127]))
    kind = draw(st.sampled_from(["disc", "square", "scatter"]))
    if kind == "scatter":
        cells = [rng.integers(0, width * height, rng.integers(0, 60)) for _ in range(n_sites)]
        footprints = Footprints.from_cells(cells, width, height)
    else:
        centres = rng.integers(-3, (width + 3, height + 3), (n_sites, 2))
        centres[-1] = centres[0]
        footprints = Footprints.from_shape(centres, rng.integers(0, 12, n_sites), width, height, kind)
    top = draw(st.sampled_from([None, 2, 5, 10**9]))
    weights = None if top is None else np.append(rng.integers(0, top, width * height - 1), 1)
    return Instance(footprints, weights=weights), rng


@given(instances())
def test_whole_evaluation(case):
    instance, rng = case
    X = rng.random((6, instance.n_sites)) < np.array([0, 0.1, 0.3, 0.5, 0.9, 1])[:, None]
    sets = naive.cell_sets(instance)
    chosen = [np.flatnonzero(row) for row in X]
    assert instance.covered(X).tolist() == [naive.covered(instance, sites, sets) for sites in chosen]
    expected = pytest.approx([naive.fitness(instance, sites, sets) for sites in chosen], rel=1e-12)
    assert instance.evaluate(X) == expected
    run = rndframe.Run(instance)
    assert run.evaluate(X) == expected
    lists = np.where(X, np.arange(instance.n_sites), -1)
    assert run.evaluate_sites(np.hstack([lists, lists])) == expected


@given(instances())
def test_gains_losses_and_flips(case):
    instance, rng = case
    sets, run = naive.cell_sets(instance), rndframe.Run(instance)
    start = rng.random(instance.n_sites) < 0.3
    metered.assign(run.walk, start)
    on, site = set(np.flatnonzero(start).tolist()), 0
    for _ in range(40):
        before = naive.covered(instance, on, sets)
        assert metered.covered(run.walk) == before
        for probe in rng.integers(instance.n_sites, size=rng.integers(3)).tolist():
            change = naive.covered(instance, on ^ {probe}, sets) - before
            assert metered.gain(run.walk, probe) - metered.loss(run.walk, probe) == change
        site = site if rng.random() < 0.4 else int(rng.integers(instance.n_sites))  # often put one back
        metered.flip(run.walk, site)
        on ^= {site}
    assert {metered.member(run.walk, place) for place in range(metered.size(run.walk))} == on


def test_overlap_deeper_than_a_byte():
    instance = Instance(Footprints.from_cells([[0, 1, 2 + site] for site in range(600)], 602))
    run = rndframe.Run(instance)
    metered.assign(run.walk, np.ones(600, bool))
    for site in range(600):
        assert metered.loss(run.walk, site) == (3 if site == 599 else 1)
        metered.flip(run.walk, site)
    assert metered.covered(run.walk) == 0


def test_all_of_malaga_on_and_off_again(malaga):
    run = rndframe.Run(malaga)
    metered.assign(run.walk, np.ones(1000, bool))
    assert metered.covered(run.walk) == malaga.covered(np.ones(1000, bool)) == 128_955
    for site in range(990):
        metered.flip(run.walk, site)
    assert metered.covered(run.walk) == naive.covered(malaga, range(990, 1000))


def test_a_batch_on_two_cores_equals_one():
    instance = naive.random_instance(1, n_sites=100, width=900, height=700, radius=40)
    X = np.random.default_rng(0).random((501, 100)) < 0.2
    assert instance.covered(X, jobs=2).tolist() == instance.covered(X).tolist()
    runs = [rndframe.Run(instance, feem=450.5, jobs=jobs) for jobs in (1, 2)]
    assert runs[0].evaluate(X).tolist() == runs[1].evaluate(X).tolist()
    assert runs[0].result().sites == runs[1].result().sites


@pytest.mark.parametrize("site", [-1, 12])
def test_a_site_out_of_range_raises(site):
    run = rndframe.Run(naive.random_instance(0))
    for primitive in (metered.gain, metered.loss, metered.flip, metered.member):
        with pytest.raises(IndexError):
            primitive(run.walk, site)


def test_footprints_of_more_masks_than_are_listed_at_once():
    centres = np.random.default_rng(0).integers(0, 900, (40, 2))
    radii = np.tile([3, 20, 45, 70, 700], 8)
    instance = Instance(Footprints.from_shape(centres, radii, 900, 900))
    X = np.array([radii < 700, radii == 700, np.arange(40) < 9, np.arange(40) > 3])
    expected = [np.count_nonzero(instance.footprints.depth(np.flatnonzero(row))) for row in X]
    assert instance.covered(X).tolist() == expected


def test_a_copy_under_redundancy_counts_for_itself():
    instance = Instance(Footprints.from_cells([[0, 1, 2], [1, 2, 3], [2, 3, 4]], 5))
    run = rndframe.Run(instance, objective=rndframe.Objective(redundancy=2))
    metered.flip(run.walk, 0)
    twin = copy.deepcopy(run)
    metered.flip(twin.walk, 1)
    assert (metered.gain(run.walk, 2), metered.gain(twin.walk, 2)) == (1, 1)
    assert (metered.gain(run.walk, 1), metered.loss(twin.walk, 1)) == (2, 2)
