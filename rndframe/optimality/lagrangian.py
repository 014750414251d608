"""The Lagrangian bound on the cost of a cover, by the volume algorithm (Barahona and Anbil).

Give each atom a multiplier u ≥ 0. A network then costs at least the sum of u over the atoms that it covers,
less the amount by which each site's sum of u exceeds its cost. If a demand of `slack` may stay uncovered, the
bound leaves out the atoms with the highest u for their weight.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rndframe.kernels.compiling import jit

Floats = NDArray[np.float64]

_FIRST_STEP, _LAST_STEP = 0.1, 1e-5
_STALL_ROUNDS = 20  # iterations without a gain before the step shrinks
_FIRST_BLEND, _LAST_BLEND = 0.2, 0.02  # the weight of a new subgradient in the direction


class Dual(NamedTuple):
    """A lower bound on the cost, with the multipliers that prove it.

    `rate` is the multiplier for each unit of demand above which an atom is better left uncovered.
    """

    bound: float
    multipliers: Floats
    reduced_costs: Floats
    rate: float


def ascend(
    matrix: Any,
    weights: Any,
    costs: Any,
    slack: int,
    known: int,
    iterations: int,
    start: Floats | None = None,
) -> Dual:
    """Raise the bound for at most so many `iterations`, from the multipliers `start` if there are any.

    `known` is the cost of some cover.
    """
    by_site, unit = matrix.tocsc(), max(float(costs.mean()), 1.0)
    # Loops of equal length in a row are several times faster, since the processor foresees where they end.
    order = np.argsort(np.diff(by_site.indptr), kind="stable")
    by_size = by_site[:, order]
    starts, atoms = by_size.indptr.astype(np.uint64), by_size.indices.astype(np.uint32)
    first = np.empty(0) if start is None else start / unit
    bound, multipliers, rate = _volume(
        starts, atoms, weights.astype(np.float64), costs[order] / unit, slack, known / unit, iterations, first
    )
    return Dual(bound * unit, multipliers * unit, costs - by_site.T @ multipliers * unit, rate * unit)


@jit(error_model="numpy")
def _volume(
    starts: Any,
    atoms: Any,
    weights: Floats,
    costs: Floats,
    slack: int,
    known: float,
    iterations: int,
    first: Floats,
) -> tuple[float, Floats, float]:
    """The volume algorithm's loop. Returns the best bound, its multipliers and its rate."""
    n_atoms, n_sites = len(weights), len(costs)
    # Under a slack, multipliers grow with demand, and so must their steps.
    pace = weights / weights.mean() if slack else np.ones(n_atoms)
    # No multiplier need pass its atom's cheapest site. Held there, rounding cannot make the bound untrue.
    best, highest = np.full(n_atoms, np.inf), np.full(n_atoms, np.inf)
    for site in range(n_sites):
        own = atoms[starts[site] : starts[site + 1]]
        share = costs[site] / pace[own].sum()
        for atom in own:
            best[atom], highest[atom] = min(best[atom], share * pace[atom]), min(highest[atom], costs[site])
    for atom in range(len(first)):
        best[atom] = min(max(first[atom], 0.0), highest[atom])
    gradient = np.empty(n_atoms)
    bound, rate = _value(starts, atoms, weights, costs, slack, best, gradient)
    direction, trial, step, idle = gradient.copy(), best.copy(), _FIRST_STEP, 0
    for done in range(iterations):
        blend = _FIRST_BLEND * (_LAST_BLEND / _FIRST_BLEND) ** (done / iterations)
        norm = 0.0
        for atom in range(n_atoms):
            can_move = best[atom] < highest[atom] if direction[atom] > 0 else best[atom] > 0
            norm += pace[atom] * direction[atom] ** 2 if can_move else 0.0
        if step < _LAST_STEP or norm < 1e-12 or bound >= known:
            break
        length = step * (min(known, 1.1 * bound + 1) - bound) / norm
        for atom in range(n_atoms):
            trial[atom] = min(max(best[atom] + length * pace[atom] * direction[atom], 0.0), highest[atom])
        value, trial_rate = _value(starts, atoms, weights, costs, slack, trial, gradient)
        agreement = 0.0
        for atom in range(n_atoms):
            agreement += gradient[atom] * direction[atom] * pace[atom]
            direction[atom] += blend * (gradient[atom] - direction[atom])
        idle += 1
        if value > bound:
            bound, rate, idle, best, trial = value, trial_rate, 0, trial, best
            step = min(step * 1.1, 2.0) if agreement >= 0 else step
        elif idle % _STALL_ROUNDS == 0:
            step *= 0.66
    return bound, best, rate


@jit(error_model="numpy", fastmath={"reassoc"})
def _value(
    starts: Any,
    atoms: Any,
    weights: Floats,
    costs: Floats,
    slack: int,
    u: Floats,
    gradient: Floats,
) -> tuple[float, float]:
    """The bound and the rate for the multipliers `u`. It writes the subgradient into `gradient`."""
    rate = _rate(weights, u, slack)
    value = -rate * slack
    for atom in range(len(u)):
        value += min(u[atom], rate * weights[atom])
        gradient[atom] = u[atom] <= rate * weights[atom] or not slack
    for site in range(len(costs)):
        reduced = costs[site]
        for entry in range(starts[site], starts[site + 1]):
            reduced -= u[atoms[entry]]
        if reduced < 0:
            value += reduced
            for entry in range(starts[site], starts[site + 1]):
                gradient[atoms[entry]] -= 1
    return value, rate


@jit(error_model="numpy")
def _rate(weights: Floats, u: Floats, slack: int) -> float:
    """By bisection, the u / w above which a demand of `slack` lies. Any rate gives a true bound."""
    rates = u / weights
    low, high = 0.0, rates.max()
    for _ in range(24 if slack else 0):
        middle, above = (low + high) / 2, 0.0
        for atom in range(len(u)):
            above += weights[atom] if rates[atom] > middle else 0.0
        low, high = (middle, high) if above > slack else (low, middle)
    return high
