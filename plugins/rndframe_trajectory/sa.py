"""SA (Mendes et al. 2009, section V-A)."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import rndframe
from rndframe import metered
from rndframe.metered import Walk
from rndframe_grasp import parts

Share = Annotated[float, Field(gt=0, lt=1)]

_TRIALS = 100
_COLDEST = 1e-200  # so that cooling never ends in a division by zero


class SimulatedAnnealing(rndframe.Algorithm):
    """Simulated annealing with bit-flip neighbours, each evaluated whole."""

    name = "sa"
    flips: Annotated[float, Field(ge=0.01)] = Field(1.5, description="sites that a step switches, on average")
    start_density: Share = Field(0.5, description="share of the sites that are on in the random start")
    start_acceptance: Annotated[float, Field(gt=0, le=0.999)] = Field(
        0.8, description="mean chance of accepting a neighbour of the start"
    )
    cooling: Share = Field(0.9995, description="the temperature's factor after each chain")
    chain_length: parts.Count = Field(1000, description="neighbours tried at each temperature")

    def accepts_problem(self, problem: rndframe.Problem) -> bool:
        return True

    def search(self, run: rndframe.Run) -> None:
        current = run.rng.random(run.n_sites) < self.start_density if run.start is None else run.start.copy()
        score = metered.evaluate(run.walk, current)
        if not run.active:
            return
        rate = min(self.flips / run.n_sites, 0.5)
        drops = score - _sample_neighbours(run.walk, current, rate)
        temperature = start_temperature(drops, self.start_acceptance)
        _anneal(
            run.walk, current, score, rate, temperature, self.cooling, parts.scaled(run, self.chain_length)
        )


@rndframe.jit(forceinline=True)
def acceptance(drop: float, temperature: float) -> float:
    """Equation 5: the chance of accepting a neighbour that is worse by `drop`."""
    return 2.0 / (1.0 + math.exp(drop / temperature))


def start_temperature(drops: NDArray[np.float64], wanted: float) -> float:
    """The temperature at which some neighbours, better ones included, have the `wanted` chance on average."""
    worse = [drop for drop in drops if 0 < drop < math.inf]
    to_accept = len(worse) - (1 - wanted) * len(drops)
    if to_accept <= 0:
        return _COLDEST
    # The smallest drop has its share of that at `low`, and the largest at `high`.
    low, high = np.array([min(worse), max(worse)]) / math.log1p(2 * (len(worse) - to_accept) / to_accept)
    while high > low * 1.001:
        middle = math.sqrt(low * high)
        if sum(acceptance(drop, middle) for drop in worse) < to_accept:
            low = middle
        else:
            high = middle
    return float(high)


@rndframe.jit
def _anneal(
    walk: Walk,
    current: NDArray[np.bool_],
    score: float,
    rate: float,
    temperature: float,
    cooling: float,
    chain_length: int,
) -> float:
    """Anneal until the run stops, and return the last temperature."""
    flipped = np.empty(len(current), np.int64)
    steps = 0
    while metered.active(walk):
        count = mutate(walk, current, rate, flipped)
        after = metered.evaluate(walk, current)
        if after >= score or metered.uniform(walk) < acceptance(score - after, temperature):
            score = after
        else:
            _undo(current, flipped, count)
        steps += 1
        if steps == chain_length:
            temperature, steps = max(temperature * cooling, _COLDEST), 0
    return temperature


@rndframe.jit
def _sample_neighbours(walk: Walk, current: NDArray[np.bool_], rate: float) -> NDArray[np.float64]:
    flipped, scores = np.empty(len(current), np.int64), np.empty(_TRIALS, np.float64)
    for trial in range(_TRIALS):
        count = mutate(walk, current, rate, flipped)
        scores[trial] = metered.evaluate(walk, current)
        _undo(current, flipped, count)
    return scores


@rndframe.jit(forceinline=True)
def mutate(walk: Walk, selection: NDArray[np.bool_], rate: float, flipped: NDArray[np.int64]) -> int:
    """Flip each bit with chance `rate`, again if none flips. Lists them in `flipped`; returns how many."""
    mean_gap = -1.0 / math.log1p(-rate)
    count = 0
    while count == 0:
        # The gaps between flips are geometric, so the other bits need no visit.
        site = -1
        while True:
            site += 1 + int(-math.log(1.0 - metered.uniform(walk)) * mean_gap)
            if site >= len(selection):
                break
            selection[site] = not selection[site]
            flipped[count] = site
            count += 1
    return count


@rndframe.jit(forceinline=True)
def _undo(selection: NDArray[np.bool_], flipped: NDArray[np.int64], count: int) -> None:
    for i in range(count):
        selection[flipped[i]] = not selection[flipped[i]]
