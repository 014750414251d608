"""Recombination: take over from another network whichever of its districts are better."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import rndframe
from rndframe import metered as m
from rndframe_temper.proximity import nearest
from rndframe_temper.workspace import Criterion, Sites, Workspace, members, shadow_prices, value_of

_ADJACENT = 5  # sites of the other network, to which a chain may go on from each site
_LONGEST_CHAIN = 32


@rndframe.jit(optimise_in_caller=True)
def move_to(walk: m.Walk, workspace: Workspace, network: Sites) -> None:
    """Make `network` the current solution, paying for each site that differs."""
    sites, _ = differences(walk, workspace, network)
    for site in sites:
        m.flip(walk, site)


@rndframe.jit
def keep_better(
    walk: m.Walk, criterion: Criterion, workspace: Workspace, before: Sites, value_before: float
) -> None:
    """Go on from the better of the current network and `before`, fused with the other."""
    other = before
    if value_of(walk, criterion, workspace.costs) < value_before:
        other = members(walk)
        move_to(walk, workspace, before)
    fuse(walk, criterion, workspace, other)


class Change(NamedTuple):
    """What an anneal did to a branch's network."""

    dropped: Sites
    added: Sites
    gain: int  # in demand covered


def apply_change(walk: m.Walk, criterion: Criterion, workspace: Workspace, change: Change) -> None:
    """Make a change that was found in another network. It is fused only if it does less well here."""
    before, value_before, covered = members(walk), value_of(walk, criterion, workspace.costs), m.covered(walk)
    _switch(walk, change.dropped, False)
    _switch(walk, change.added, True)
    if m.covered(walk) - covered < change.gain or value_of(walk, criterion, workspace.costs) < value_before:
        keep_better(walk, criterion, workspace, before, value_before)


@rndframe.jit
def _switch(walk: m.Walk, sites: Sites, on: bool) -> None:
    for site in sites:
        if m.is_on(walk, site) != on:
            m.flip(walk, site)


@rndframe.jit(optimise_in_caller=True, error_model="numpy")
def fuse(walk: m.Walk, criterion: Criterion, workspace: Workspace, donor: Sites) -> None:
    """Take over those parts of the network `donor` that improve the current solution.

    A chain of flips towards the donor starts at each site that the donor lacks. As in Kernighan and Lin's
    method, it takes the best flip next to it even if that is a loss, and is then cut back to where it was
    best. Prices on sites and costs choose the flips; the true value decides what is kept.
    """
    sites, n_own = differences(walk, workspace, donor)
    if len(sites) == 0:
        return
    price, cost_price = shadow_prices(walk, criterion, workspace.costs)
    adjacent = _adjacency(walk, workspace, sites, n_own)
    # np.zeros, and each further type of array, would be slow to compile.
    taken, value = np.empty(len(sites), np.int64), np.empty(len(sites))
    for place in range(len(sites)):
        taken[place] = False
    chain, frontier = np.empty(_LONGEST_CHAIN, np.int64), np.empty(_LONGEST_CHAIN * _ADJACENT, np.int64)
    for seed in range(n_own or len(sites)):
        best, kept, length, n_frontier, link = value_of(walk, criterion, workspace.costs), 0, 0, 0, seed
        while link >= 0 and length < _LONGEST_CHAIN and not taken[link] and m.flip(walk, sites[link]):
            chain[length], taken[link] = link, True
            length += 1
            now = value_of(walk, criterion, workspace.costs)
            if now > best:
                best, kept = now, length
            for rank in range(adjacent.shape[1]):  # for a constant, the body would be compiled five times
                near = adjacent[link, rank]
                if near >= 0 and not taken[near]:
                    site = sites[near]
                    charge = price + cost_price * workspace.costs[site]
                    value[near] = charge - m.loss(walk, site) if near < n_own else m.gain(walk, site) - charge
                    frontier[n_frontier] = near
                    n_frontier += 1
            link = -1
            for place in range(n_frontier):
                if not taken[frontier[place]] and (link < 0 or value[frontier[place]] > value[link]):
                    link = frontier[place]
        for place in range(length - 1, kept - 1, -1):
            m.flip(walk, sites[chain[place]])
            taken[chain[place]] = False


@rndframe.jit(optimise_in_caller=True)
def differences(walk: m.Walk, workspace: Workspace, network: Sites) -> tuple[Sites, int]:
    """The sites to flip to arrive at `network`, those that are on first, and how many those are."""
    marks, found, count = workspace.marks, np.empty(len(network) + m.size(walk), np.int64), 0
    for site in network:
        marks[site] = True
    for place in range(m.size(walk)):
        found[count] = m.member(walk, place)
        count += not marks[found[count]]
    n_own = count
    for site in network:
        marks[site] = False
        found[count] = site
        count += not m.is_on(walk, site)
    return found[:count], n_own


@rndframe.jit(optimise_in_caller=True)
def _adjacency(walk: m.Walk, workspace: Workspace, sites: Sites, n_own: int) -> NDArray[np.int64]:
    """For each of `sites`, the places of the nearest ones from the other network; -1 where there are few."""
    adjacent = np.empty((len(sites), _ADJACENT), np.int64)
    for place in range(len(sites)):
        first, end = (n_own, len(sites)) if place < n_own else (0, n_own)
        found = (
            nearest(workspace.positions, sites[place], sites[first:end], adjacent[place])
            if m.active(walk)
            else 0
        )
        for rank in range(_ADJACENT):
            adjacent[place, rank] = first + adjacent[place, rank] if rank < found else -1
    return adjacent
