"""Options, redundancy, backhaul and capacity, in every mix and under every goal, against enumeration."""

import copy
import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import maximum_flow

import enumeration
import naive
import rndframe
from enumeration import GOALS, Truth
from rndframe import Footprints, InputError, Instance, Objective, metered

CHOICES = [
    [(), ("options",)],
    [(), ("redundancy",), ("hosts",)],
    [(), ("connected",), ("gateway",), ("hops",), ("connected", "hops")],
    [(), ("best",), ("free",)],
]
MIXES = [sum(mix, ()) for mix in itertools.product(*CHOICES)][1:]
SERVICES = [sum(mix, ()) for mix in itertools.product(CHOICES[1], CHOICES[3])][1:]
HIGHS_ALONE = {"start_share": 0, "bound_share": 0}


def answer(instance, objective, algorithm, **limits):
    try:
        return rndframe.solve(instance, algorithm, objective=objective, **limits)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("rules", MIXES, ids="+".join)
def test_every_mix_under_every_goal(rules, highs_in_process):
    for seed, goal in enumerate(GOALS, 7 * MIXES.index(rules)):
        instance, objective = enumeration.problem(seed, goal, rules, numbers=enumeration.whole_numbers)
        truth = Truth(instance, objective)
        best = truth.best()
        proofs = [
            answer(instance, objective, None),
            answer(instance, objective, "exact", parameters=HIGHS_ALONE),
        ]
        searched = answer(instance, objective, "network-search", parameters={"rounds": 5})
        if best is None:
            assert all(isinstance(each, str) and "may still exist" not in each for each in proofs)
            assert isinstance(searched, str)
            continue
        assert [(truth.check(each, best), each.details["status"]) for each in proofs] == [
            (True, "optimal")
        ] * 2
        assert truth.check(searched, best)
        proven = rndframe.bound(instance, objective=objective, seconds=0.01)
        truth.check_limit(best, proven.upper_bound, proven.lower_bound)


@pytest.mark.parametrize("rules", [*SERVICES, ("options", "gateway")], ids="+".join)
def test_awkward_numbers_give_true_answers(rules, highs_in_process):
    for seed, goal in zip(range(15), itertools.cycle(GOALS)):
        instance, objective = enumeration.problem(seed + 20 * len(rules), goal, rules, n_sites=6)
        truth = Truth(instance, objective)
        best = truth.best()
        for algorithm, parameters in ((None, {}), ("exact", HIGHS_ALONE), ("network-search", {"rounds": 1})):
            found = answer(instance, objective, algorithm, parameters=parameters)
            if isinstance(found, str):
                assert best is None or "may still exist" in found
            else:
                truth.check(found, best)
        if best is not None:
            proven = rndframe.bound(instance, objective=objective, seconds=0.01)
            truth.check_limit(best, proven.upper_bound, proven.lower_bound)


@pytest.mark.parametrize(
    ("seed", "goal", "rules"),
    [
        (1286, "coverage", ("connected", "hops", "best")),  # a capacity a hair below a load
        (1310, "budget", ("redundancy", "hops", "best")),  # capacities that round to no unit at all
        (1418, "budget", ("options", "hosts", "connected", "best")),
    ],
)
def test_near_ties_do_not_mislead_a_proof(seed, goal, rules, highs_in_process):
    instance, objective = enumeration.problem(seed, goal, rules)
    truth = Truth(instance, objective)
    assert truth.check(answer(instance, objective, "exact", parameters=HIGHS_ALONE), truth.best())
    truth.check(answer(instance, objective, None), truth.best())


@pytest.mark.parametrize("rules", SERVICES, ids="+".join)
@pytest.mark.parametrize("seed", range(3))
def test_a_walk_follows_the_service_rule(rules, seed):
    instance, objective = enumeration.problem(seed, "ratio", rules, 8, enumeration.whole_numbers)
    truth, rng = Truth(instance, objective), np.random.default_rng(seed)
    run = rndframe.Run(instance, objective=objective)
    problem = rndframe.Problem(instance, objective)
    free, on = (
        np.flatnonzero(~problem.required & ~problem.forbidden),
        set(np.flatnonzero(problem.required).tolist()),
    )
    for step in range(60):
        site, peeked = rng.integers(run.n_sites, size=2)
        change = metered.gain(run.walk, peeked) - metered.loss(run.walk, peeked)
        assert change == truth.served(on ^ {free[peeked]}) - truth.served(on)
        metered.flip(run.walk, site)
        on ^= {free[site]}
        assert metered.covered(run.walk) == truth.served(on)
        other = rng.random(run.n_sites) < 0.5
        assert run.evaluate(other) == pytest.approx(float(truth.value({*free[other], *on.difference(free)})))
        run = {20: copy.deepcopy, 40: lambda run: pickle.loads(pickle.dumps(run))}.get(step, lambda run: run)(
            run
        )


@pytest.mark.parametrize("capacity", [150, 600, 1500])
@pytest.mark.parametrize("redundancy", [1, 2])
def test_repaired_flows_are_scipys_maximum_flow(capacity, redundancy):
    rng, town = np.random.default_rng(capacity), naive.random_instance(3, 60, weighted=True, radius=6)
    town = replace(town, capacities=rng.integers(capacity // 2, capacity, 60))
    objective = Objective(assign="free", redundancy=redundancy)
    run, sets, on = rndframe.Run(town, objective=objective), naive.cell_sets(town), set()

    def by_scipy(sites):
        counts = np.bincount([cell for site in sites for cell in sets[site]], minlength=1200)
        arcs = [(0, 62 + cell, town.weights[cell]) for cell in np.flatnonzero(counts >= redundancy)]
        arcs += [(62 + cell, 2 + site, 10**6) for site in sites for cell in sets[site]]
        tails, heads, room = np.array(
            [*arcs, *((2 + site, 1, town.capacities[site]) for site in range(60))], np.int32
        ).T
        return maximum_flow(coo_array((room, (tails, heads)), (1262, 1262)).tocsr(), 0, 1).flow_value

    for site, peeked in rng.integers(60, size=(80, 2)).tolist():
        metered.flip(run.walk, site)
        on ^= {site}
        change = metered.gain(run.walk, peeked) - metered.loss(run.walk, peeked)
        assert (metered.covered(run.walk), metered.covered(run.walk) + change) == (
            by_scipy(on),
            by_scipy(on ^ {peeked}),
        )
    assert rndframe.Problem(town, objective).network(on).covered == by_scipy(on)


def test_the_nearest_site_serves_and_the_first_on_a_tie():
    places = [(0, 0), (4, 0), (3, 0)]
    road = Instance(Footprints.from_shape(places, 9, 5, 1), coordinates=places, capacities=[9, 1, 1])
    served = {sites: rndframe.Problem(road).network(sites).covered for sites in [(0,), (0, 1), (0, 2)]}
    assert served == {(0,): 5, (0, 1): 3 + 1, (0, 2): 2 + 1}  # so adding a site can lower it


def chain(n=20, **fields):
    links = [(site, site + 1) for site in range(n - 1)]
    return Instance(Footprints.from_cells([[site] for site in range(n)], n), **{"links": links} | fields)


@pytest.mark.parametrize(
    ("instance", "asked", "message"),
    [
        (chain(), {"hops": 2}, "--hops counts links to a gateway, and there is none"),
        (chain(), {"gateways": ["X"]}, "A gateway is unknown.*'X'"),
        (chain(links=None), {"connected": True}, "needs links"),
        (chain(), {"gateways": ["0"], "hops": 3, "required": ["9"]}, "No network exists.*within 3 hops: '9'"),
        (chain(), {"gateways": ["0"], "hops": 3, "coverage": 50}, "cover 20 %.*Cut off.*'4'"),
        (chain(links=[(0, 1)]), {"connected": True, "coverage": 50}, "19 groups"),
        (chain(links=[(0, 1)]), {"connected": True, "required": ["0", "5"]}, "cannot be linked"),
        (chain(), {"redundancy": 2, "coverage": 1}, "cover 0 % with a redundancy of 2"),
        (chain(locations="aa" + "b" * 18), {"required": ["0", "1"]}, "options of one location, 'a'"),
        (
            chain(capacities=[0.25] * 20),
            {"coverage": 50, "assign": "free"},
            "total capacity of all allowed sites is 5",
        ),
        (chain(capacities=[1] * 20), {}, "no best server.*--assign free"),
        (chain(), {"assign": "free"}, "needs capacities"),
    ],
)
def test_what_cannot_be_asked_is_refused_with_the_cause(instance, asked, message):
    with pytest.raises(InputError, match=message):
        rndframe.solve(instance, objective=Objective(**asked))


def test_a_search_that_serves_nothing_is_no_answer():
    with pytest.raises(rndframe.NoNetwork, match="no network that serves any demand"):
        rndframe.solve(chain(), objective=Objective(redundancy=2), feem=1)
    with pytest.warns(rndframe.RndframeWarning, match="no network that serves any demand"):
        assert not rndframe.solve(rndframe.load("city1k"), feem=1).sites


def test_none_found_is_told_from_none_exists(highs_in_process):
    objective = Objective(connected=True, required=["0", "19"], sites=19)
    with pytest.raises(rndframe.NoNetwork, match=r"found no network.*may still exist"):
        rndframe.solve(chain(), objective=objective, seconds=0.05)
    with pytest.raises(rndframe.NoNetwork, match="No network exists"):
        rndframe.solve(chain(), "exact", objective=objective, parameters=HIGHS_ALONE, seconds=60)


def test_reductions_and_special_solvers_refuse_further_rules():
    objective = Objective(connected=True, sites=3)
    with pytest.raises(InputError, match="plain covering alone"):
        rndframe.Atoms.of(chain(), objective).reduced(np.ones(20, int))
    for algorithm in ("temper", "weighting", "greedy"):
        with pytest.raises(
            InputError, match=f"{algorithm} does not handle backhaul. These do: .*network-search"
        ):
            rndframe.solve(chain(), algorithm, objective=objective)


def test_the_bound_knows_redundancy_and_capacity(tmp_path):
    town = naive.random_instance(0, 200, radius=9)
    plain, twice = (
        rndframe.bound(town, objective=Objective(coverage=90, redundancy=k), seconds=0.5).lower_bound
        for k in (1, 2)
    )
    assert twice >= 2 * plain - 2 > plain
    loaded = replace(town, capacities=[25] * 200, costs=[3] * 200)
    for least, floor in (("sites", 44), ("cost", 3 * 44)):  # 1,080 cells over 25 a site
        rndframe.bound(loaded, objective=Objective(coverage=90, least=least), seconds=0.1).save(
            tmp_path / "proof.json"
        )
        assert rndframe.check_bound(loaded, tmp_path / "proof.json").lower_bound == floor


@pytest.mark.parametrize("rules", [("best",), ("options", "gateway")], ids="+".join)
def test_the_front_has_the_best_of_each_count(rules):
    instance, objective = enumeration.problem(5, "ratio", rules, numbers=enumeration.whole_numbers)
    truth, best = Truth(instance, objective), {}
    for sites in truth.allowed():
        if truth.served(sites) > max(best.values(), default=0):
            best[len(sites)] = truth.served(sites)
    found = rndframe.front(instance, objective=objective, bound_seconds=0.05)
    assert {point.sites: point.covered for point in found.points} == best
    assert all(point.covered <= point.upper_bound for point in found.points)


@pytest.mark.parametrize("goal", [{"sites": 25}, {}, {"coverage": 60}, {"budget": 40}])
def test_a_short_search_of_wide_footprints_has_a_network_worth_having(goal):
    """Each site can carry 3 % of the demand, so 20 are the fewest for 60 %, and 25 carry at most 75 %."""
    rng = np.random.default_rng(1)
    places = rng.integers(0, 400, (300, 2))
    instance = Instance(
        Footprints.from_shape(places, 60, 400, 400),
        coordinates=places,
        costs=rng.integers(1, 4, 300),
        capacities=np.full(300, 4800),
    )
    result = rndframe.solve(instance, "network-search", parameters={"rounds": 1}, objective=Objective(**goal))
    assert result.coverage >= 60
    assert len(result.sites) <= 45
