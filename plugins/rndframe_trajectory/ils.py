"""ILS (Mendes et al. 2009, section V-C)."""

from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import rndframe
from rndframe import metered
from rndframe.metered import Walk
from rndframe_grasp import parts

Sites = Annotated[float, Field(ge=0, le=1e6)]


class IteratedLocalSearch(rndframe.Algorithm):
    """Iterated local search from a start of one site a window."""

    name = "ils"
    perturbation_mean: Sites = Field(3.0, description="sites removed, and inserted, on average")
    perturbation_sd: Sites = Field(1.0, description="their standard deviation")
    correction: Literal["best", "each"] = Field(
        "best", description="make the best switch, or each that improves"
    )
    max_steps: parts.Count = Field(100, description="steps of one climb")
    patience: parts.Count = Field(250, description="failed iterations before the perturbation grows")
    max_increases: Annotated[int, Field(ge=0, le=1000)] = Field(
        2, description="how often it grows before a restart"
    )

    def accepts_problem(self, problem: rndframe.Problem) -> bool:
        return True

    def search(self, run: rndframe.Run) -> None:
        start = window_start(run) if run.start is None else run.start
        while run.active and metered.assign(run.walk, start):
            iterate(
                run.walk,
                run.neighbours,
                run.plain and not (run.needed or run.costs.any()),
                self.perturbation_mean,
                self.perturbation_sd,
                self.correction == "each",
                parts.scaled(run, self.max_steps),
                parts.scaled(run, self.patience),
                self.max_increases,
            )
            start = window_start(run)


def window_start(run: rndframe.Run) -> NDArray[np.bool_]:
    """The most central site of each window, on a slightly displaced grid about two radii wide."""
    side = 2 * run.radius * run.rng.uniform(0.9, 1.1)
    positions = run.positions * run.rng.choice([-1, 1], 2)  # the grid may begin in any corner
    places = (positions - positions.min(axis=0)) / side + run.rng.uniform(0, 0.25, 2)
    windows = np.floor(places)
    order = np.lexsort((np.hypot(*(places - windows - 0.5).T), *windows.T))
    selection = np.zeros(run.n_sites, np.bool_)
    selection[order] = np.diff(windows[order], axis=0, prepend=-1).any(axis=1)
    return selection


@rndframe.jit
def iterate(
    walk: Walk,
    neighbours: NDArray[np.int32],
    by_gain: bool,
    mean: float,
    sd: float,
    correct_each: bool,
    max_steps: int,
    patience: int,
    max_increases: int,
) -> None:
    """Improve the current solution until a restart is due."""
    incumbent = np.empty(metered.n_sites(walk), np.bool_)
    climb(walk, neighbours, max_steps, by_gain)
    failures = 0
    while failures // patience <= max_increases and metered.active(walk):
        metered.copy_current(walk, incumbent)
        to_beat = metered.score(walk)
        perturb(walk, 1 + failures // patience, mean, sd)
        correct(walk, correct_each)
        while climb(walk, neighbours, max_steps, by_gain) and metered.score(walk) <= to_beat:
            pass
        if metered.score(walk) > to_beat:
            failures = 0
        else:
            metered.assign(walk, incumbent)
            failures += 1


@rndframe.jit
def perturb(walk: Walk, strength: int, mean: float, sd: float) -> None:
    """Remove some sites and insert others, all at random."""
    removals = min(strength * round(mean + sd * metered.normal(walk)), metered.size(walk))
    for _ in range(removals):
        metered.flip(walk, metered.member(walk, metered.below(walk, metered.size(walk))))
    wanted = metered.size(walk) + strength * round(mean + sd * metered.normal(walk))
    while metered.size(walk) < min(wanted, metered.n_sites(walk)) and metered.active(walk):
        site = metered.below(walk, metered.n_sites(walk))
        if not metered.is_on(walk, site):
            metered.flip(walk, site)


@rndframe.jit
def correct(walk: Walk, each: bool) -> None:
    """Try every site the other way round, and make the best flip, or `each` that improves in its turn."""
    if each:
        order = np.arange(metered.n_sites(walk))
        metered.shuffle(walk, order)
        for drawn in order:
            if metered.score_after(walk, drawn) > metered.score(walk):
                metered.flip(walk, drawn)
        return
    chosen, best, ties = -1, metered.score(walk), 0
    for site in range(metered.n_sites(walk)):
        after = metered.score_after(walk, site)
        if after > best:
            chosen, best, ties = site, after, 1
        elif after == best and ties:
            ties += 1
            if metered.below(walk, ties) == 0:
                chosen = site
    if chosen >= 0:
        metered.flip(walk, chosen)


@rndframe.jit
def climb(walk: Walk, neighbours: NDArray[np.int32], max_steps: int, by_gain: bool = True) -> bool:
    """Steepest ascent. True if `max_steps` cut it short."""
    for _ in range(max_steps):
        leaving, entering = best_neighbour(walk, neighbours, by_gain)
        if max(leaving, entering) < 0 or not metered.active(walk):
            return False
        if leaving >= 0:
            metered.flip(walk, leaving)
        if entering >= 0:
            metered.flip(walk, entering)
    return True


@rndframe.jit
def best_neighbour(walk: Walk, neighbours: NDArray[np.int32], by_gain: bool = True) -> tuple[int, int]:
    """The sites to switch off and on, or -1, for the best addition, removal or move to the nearest site."""
    leaving, entering, best = -1, -1, metered.score(walk)
    if by_gain:  # the site that covers most is then the best to add
        richest, most = largest_gain(walk)
        added = metered.score_of(walk, metered.covered(walk) + most, metered.size(walk) + 1)
    else:
        richest, added = best_addition(walk)
    if added > best:
        entering, best = richest, added

    for site in parts.shuffled_members(walk):
        metered.flip(walk, site)
        if metered.score(walk) > best:
            leaving, entering, best = site, -1, metered.score(walk)
        for rank in range(neighbours.shape[1]):
            nearest = np.int64(neighbours[site, rank])
            if not metered.is_on(walk, nearest):
                moved = metered.score_after(walk, nearest)
                if moved > best:
                    leaving, entering, best = site, int(nearest), moved
                break
        metered.flip(walk, site)
    return leaving, entering


@rndframe.jit
def best_addition(walk: Walk) -> tuple[int, float]:
    """The site whose addition scores highest, any of equals at even odds, and that score."""
    chosen, best, ties = -1, -np.inf, 0
    for site in range(metered.n_sites(walk)):
        after = -np.inf if metered.is_on(walk, site) else metered.score_after(walk, site)
        if after >= best and after > -np.inf:
            best, ties = after, ties + 1 if after == best else 1
            if metered.below(walk, ties) == 0:
                chosen = site
    return chosen, best


@rndframe.jit
def largest_gain(walk: Walk) -> tuple[int, int]:
    """The site that adds most, any of equals at even odds, and its gain. It is -1 if none adds anything."""
    richest, most, ties = -1, 0, 0
    for site in range(metered.n_sites(walk)):
        gain = metered.gain(walk, site)
        if gain > most:
            richest, most, ties = site, gain, 1
        elif gain == most and ties:
            ties += 1
            if metered.below(walk, ties) == 0:
                richest = site
    return richest, most
