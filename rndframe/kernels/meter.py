"""The accounts of a walk: FEEM, time, and the best solution so far.

Charges come out of a small prepaid sum that is refilled from the budget. That keeps the rounding error of
hundreds of millions of fractions negligible, and reads the clock only at a refill.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rndframe.kernels import blocks as b
from rndframe.kernels import locking
from rndframe.kernels import walk as w
from rndframe.kernels.compiling import inlined_subroutine, subroutine
from rndframe.kernels.walk import Walk

PREPAID = 16.0
ROUNDING = 1e-9  # so that k charges of 1/k fit a budget of 1
_ROW_BYTES = 8 * w.TRACE_COLUMNS


@subroutine
def elapsed(walk: Walk) -> float:
    return b.read_clock(walk.clock, walk.clock_id) - b.float64s(walk.clock_origin)[0]


@subroutine
def spent(walk: Walk) -> float:
    """The FEEM used so far."""
    used = walk.drawn - walk.prepaid
    return walk.budget if walk.budget < used else used  # `min` would be one more function to compile


@subroutine
def halt(walk: Walk, reason: Any) -> None:
    """Stop, and hand back what is prepaid, so that every later charge is refused."""
    walk.drawn -= walk.prepaid
    walk.prepaid = 0.0
    if not walk.stop or reason == w.ON_TARGET:
        walk.stop = reason


@subroutine
def refill(walk: Walk, price: float) -> bool:
    """Prepay more of the budget. False, and the run stops, if a limit is reached or `price` does not fit."""
    b.seldom_called()
    reason = walk.stop
    if b.poll(walk.interrupt):
        reason = w.INTERRUPTED
    elif walk.seconds < math.inf and elapsed(walk) >= walk.seconds:
        reason = w.OUT_OF_TIME
    elif not reason:
        left = walk.budget - walk.drawn
        draw = left if left < PREPAID else PREPAID
        walk.drawn += draw
        walk.prepaid += draw
        if walk.prepaid + ROUNDING < price:
            reason = w.OUT_OF_FEEM
    if reason:
        halt(walk, reason)
    return not reason


@subroutine
def refill_with_lock(walk: Walk, price: float) -> bool:
    """`refill`, under the lock."""
    b.seldom_called()
    locking.acquire(walk)
    granted = refill(walk, price)
    locking.release(walk)
    return granted


@subroutine
def _refill_for_partial(walk: Walk) -> bool:
    b.seldom_called()
    locking.check_process(walk)
    locking.mark_busy(walk)
    granted = refill(walk, walk.price)
    locking.release(walk)
    return granted


@inlined_subroutine
def pay_partial(walk: Walk) -> bool:
    """Charge the evaluation of one site. False if the run has stopped."""
    if walk.prepaid < walk.price and not _refill_for_partial(walk):
        return False
    walk.prepaid -= walk.price
    walk.partial += 1
    return True


@inlined_subroutine
def pay_full(walk: Walk) -> bool:
    """Charge one whole evaluation. The caller holds the lock."""
    if walk.prepaid < 1.0 and not refill(walk, 1.0):
        return False
    walk.prepaid -= 1.0
    walk.full += 1
    return True


@inlined_subroutine
def rate(walk: Walk, covered: int, size: int, cost: int) -> float:
    """The score of a solution. The arguments leave out the required sites.

    Where a scorer in Python has the last word, this is an upper bound on the true score.
    """
    if walk.goal != w.RATIO:
        missed_by = violation(walk, covered, size, cost)
        if missed_by > 0:
            return -missed_by
    return score_if_feasible(walk, covered, size, cost)


@inlined_subroutine
def violation(walk: Walk, covered: int, size: int, cost: int) -> float:
    """By how much a solution breaks the caps on the sites and the cost, and falls short of the coverage."""
    missed_by = float(max(size + walk.base_size - walk.max_size, 0))
    if cost > walk.max_cost:
        missed_by += (cost - walk.max_cost) / (walk.max_cost + 1)
    return missed_by + max(walk.needed - covered - walk.base_covered, 0) * walk.percent


@inlined_subroutine
def score_if_feasible(walk: Walk, covered: int, size: int, cost: int) -> float:
    """The goal's value. Its fractions break ties: fewer sites, or more coverage."""
    covered += walk.base_covered
    if walk.goal == w.RATIO:
        percent = covered * walk.percent
        return percent * percent / max(size + walk.base_size, 1)
    spare = walk.n_sites - size
    if walk.goal == w.MOST_COVERAGE:
        return (covered + spare / (walk.n_sites + 1)) * walk.percent
    if walk.goal == w.FEWEST_SITES:
        return spare + covered / (walk.whole + 1)
    if walk.goal == w.LEAST_COST:
        return walk.max_cost - cost + (spare + 1) / (walk.n_sites + 2)
    return math.inf


@subroutine
def ask_scorer(walk: Walk, sites: int, size: int, covered: int, cost: int, flipped: Any) -> float:
    """The scorer's score of the `size` sites at the address `sites`, with any site `flipped`."""
    b.seldom_called()
    count = size if flipped < 0 else size + 1 - 2 * (b.int32s(walk.places)[flipped] >= 0)
    missed_by, value = violation(walk, covered, count, cost), score_if_feasible(walk, covered, count, cost)
    return b.call_back(walk.scorer, sites, size, covered, flipped, missed_by, value)


@subroutine
def keep_best(walk: Walk, score: float, covered: int, size: int, sites: int) -> None:
    """Record a new best, whose `size` sites are listed at the address `sites`."""
    b.seldom_called()
    walk.best_score = score
    walk.best_size = size
    b.copy_bytes(walk.best_members, sites, 4 * size)
    covered, size = covered + walk.base_covered, size + walk.base_size
    trace(walk, spent(walk), elapsed(walk), float(covered), float(size), score)
    if score >= walk.target:
        halt(walk, np.int64(w.ON_TARGET))


@subroutine
def trace(walk: Walk, feem: float, seconds: float, covered: float, size: float, score: float) -> None:
    """Add a row to the trace of improvements."""
    length = walk.trace_length
    if length == w.TRACE_ROWS:
        # Thin out the older half: the late improvements are the ones that targets ask about.
        row = length = 0
        while row < w.TRACE_ROWS:
            b.copy_bytes(walk.trace + length * _ROW_BYTES, walk.trace + row * _ROW_BYTES, _ROW_BYTES)
            row += 2 if row < w.TRACE_ROWS // 2 else 1
            length += 1
    added = b.float64s(walk.trace + length * _ROW_BYTES)
    added[0], added[1], added[2], added[3], added[4] = feem, seconds, covered, size, score
    walk.trace_length = length + 1
