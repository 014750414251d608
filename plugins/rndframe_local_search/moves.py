"""The moves of local-search. Each flips sites and lists them, so that it can be undone."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import rndframe
from rndframe import metered as m

_ADD, _DROP, _FAR = 0.1, 0.1, 0.1  # shares of the moves; the rest swap a site for a near one
_MOST_RUINED, _MOST_REBUILT = 4, 6
_CANDIDATES = 12  # that are tried for each site of a rebuild
_GROW = 0.5  # the share of moves that go on adding sites, while no demand is served

Near = NDArray[np.int32]
Flipped = NDArray[np.int64]


class MoveCounts(NamedTuple):
    """What happened in a round of moves, from which the temperature and the penalty are adapted."""

    worse: int  # moves that lowered the value
    accepted: int  # worse moves that were accepted
    mean_drop: float  # the geometric mean of what the worse moves lost
    feasible: int  # moves after which the network was feasible


@rndframe.jit(error_model="numpy")
def try_moves(
    walk: m.Walk, near: Near, count: int, rebuilds: float, temperature: float, weight: float
) -> MoveCounts:
    """Try `count` moves, and undo each that annealing rejects. `weight` is the penalty on violations."""
    flipped = np.empty(_MOST_RUINED + _MOST_REBUILT + near.shape[1], np.int64)
    current, is_feasible = m.penalised(walk, weight, -math.inf), m.score(walk) >= 0
    worse = accepted = feasible = 0
    log_drops = 0.0
    for _ in range(count):
        if not m.active(walk):
            break
        served = m.covered(walk)
        if m.size(walk) and m.uniform(walk) < rebuilds:
            n_flipped = ruin_and_rebuild(walk, near, weight, flipped)
        else:
            n_flipped = add_drop_or_swap(walk, near, flipped)
        if n_flipped and not (served or m.covered(walk)) and m.uniform(walk) < _GROW:
            n_flipped = add_until_served(walk, near, flipped, n_flipped)
        bar = current + temperature * math.log(1 - m.uniform(walk))
        value = m.penalised(walk, weight, bar)
        if 0 < current - value < math.inf:
            worse += 1
            accepted += value > bar
            log_drops += math.log(current - value)
        if value > bar:
            current, is_feasible = value, m.score(walk) >= 0
        else:
            for undone in range(n_flipped):
                m.flip(walk, flipped[n_flipped - 1 - undone])
        feasible += is_feasible
    return MoveCounts(worse, accepted, math.exp(log_drops / max(worse, 1)), feasible)


@rndframe.jit
def add_drop_or_swap(walk: m.Walk, near: Near, flipped: Flipped) -> int:
    """Make one small move at random. It lists the sites in `flipped`, and returns how many they are."""
    kind, count = m.uniform(walk), 0
    if not m.size(walk):  # an empty network can only gain a site
        kind = 0.0
    site = m.member(walk, m.below(walk, m.size(walk))) if m.size(walk) else -1
    anywhere = site < 0 or kind < _ADD / 2 or kind > 1 - _FAR
    other = m.below(walk, m.n_sites(walk)) if anywhere else _random_neighbour(walk, near, site)
    adds = not (_ADD <= kind < _ADD + _DROP or m.is_on(walk, other))
    if kind >= _ADD and m.flip(walk, site):
        flipped[0], count = site, 1
    if adds and m.flip(walk, other):
        flipped[count], count = other, count + 1
    return count


@rndframe.jit
def ruin_and_rebuild(walk: m.Walk, near: Near, weight: float, flipped: Flipped) -> int:
    """Drop a site and a few near it. Then add the best of some candidates around them, while that helps."""
    flipped[0], wanted = m.member(walk, m.below(walk, m.size(walk))), 1 + m.below(walk, _MOST_RUINED)
    ruined = int(m.flip(walk, flipped[0]))
    for site in near[flipped[0]]:
        if 0 < ruined < wanted and m.is_on(walk, site) and m.flip(walk, site):
            flipped[ruined], ruined = site, ruined + 1
    count, best = ruined, m.penalised(walk, weight, -math.inf)
    while 0 < count < ruined + _MOST_REBUILT:
        chosen = -1
        for _ in range(_CANDIDATES):
            site = _random_neighbour(walk, near, flipped[m.below(walk, ruined)])
            if not m.is_on(walk, site) and m.flip(walk, site):
                value = m.penalised(walk, weight, best)
                if value > best:
                    chosen, best = site, value
                m.flip(walk, site)
        if chosen < 0 or not m.flip(walk, chosen):
            break
        flipped[count], count = chosen, count + 1
    return count


@rndframe.jit
def add_until_served(walk: m.Walk, near: Near, flipped: Flipped, count: int) -> int:
    """Extend a move of `count` flips with neighbours of its last site, until some demand is served.

    Under redundancy no site serves anything alone, so smaller moves would never leave the empty network.
    """
    centre = flipped[count - 1]
    for _ in range(near.shape[1]):
        site = _random_neighbour(walk, near, centre)
        if not m.is_on(walk, site) and m.flip(walk, site):
            flipped[count], count = site, count + 1
        if m.covered(walk):
            break
    return count


@rndframe.jit(forceinline=True)
def _random_neighbour(walk: m.Walk, near: Near, site: int) -> int:
    """One of the site's neighbours at random. Nearer ones are likelier."""
    return np.int64(near[site, int(m.uniform(walk) ** 2 * near.shape[1])]) if near.shape[1] else site  # type: ignore[return-value]
