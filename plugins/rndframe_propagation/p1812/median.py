"""The loss for half of the time, as maps need it for millions of paths.

Passes in single precision reduce each profile to a `Summary`. The formulas then run on several summaries at
once. At this percentage, ducting counts only if it loses less than diffraction does, which a lower bound
nearly always rules out.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rndframe_propagation.p1812.arithmetic import helper, inlined, larger
from rndframe_propagation.p1812.diffraction import (
    bullington_loss,
    bullington_nu,
    is_clear_of_smooth_earth,
    spherical_earth,
)
from rndframe_propagation.p1812.elementary import atan, log, power, ten_to
from rndframe_propagation.p1812.prediction import Inputs

Points = NDArray[Any]  # of single precision
single: Any = np.float32

UNDECIDED = -1.0
LANES = 16  # loops run over a multiple of so many points, which leaves no remainder to go one by one
_LOWEST, _ZERO, _ONE, _TWO = single(-1e30), single(0), single(1), single(2)
_TIE = single(1e-5)


class Scan(NamedTuple):
    """The maxima and sums that one pass over a profile gathers.

    Heights count from the line between the antennas. Slopes count from its direction, in metres a metre.
    """

    hobs: float
    alpha_obt: float
    alpha_obr: float
    horizon_t: float
    horizon_r: float
    Stim: float
    Srim: float
    closest: float
    v1: float
    v2: float


class Summary(NamedTuple):
    """All that the formulas need of a profile, in km and metres.

    `nu` and `smooth_nu` are Bullington's ν for the actual ground and for a smooth earth. `horizon_t` and
    `horizon_r` are as in `Scan`. `smooth_nu`, `dlt` and `dlr` are 0 where no formula depends on them.
    """

    d: float
    rise: float
    htc: float
    hrc: float
    nu: float
    smooth_nu: float
    horizon_t: float
    horizon_r: float
    dlt: float
    dlr: float


@helper
def padded(n: int) -> int:
    return (n + LANES - 1) // LANES * LANES


@inlined
def summarise(x: Points, h: Points, clutter: Points, n: int, htg: float, ae: float, given: Inputs) -> Summary:
    """`x` is in metres. The profile has `n` points, and the arrays must go on for `LANES` more."""
    f, d, h0, hn = given.f, 0.001 * x[n - 1], np.float64(h[0]), np.float64(h[n - 1])
    hts, hrs = h0 + htg, hn + given.hrg
    found = _scan(x, h, clutter, n, hts, hrs, ae)
    nu = bullington_nu(1000 * found.Stim, 1000 * found.Srim, 1e6 * found.closest, d, f)
    dlt, dlr = _horizon_distances(x, h, n, hts, hrs, ae, found) if found.horizon_t > 0 else (0.0, 0.0)

    # § 5.6.1 and 5.6.2, with the ground counted from that of the transmitter
    v1, v2 = found.v1 / 1000, found.v2 / 1e6
    hst, hsr = h0 + (2 * v1 * d - v2) / d**2, h0 + (v2 - v1 * d) / d**2
    if found.hobs > 0:
        lowering = found.hobs / (found.alpha_obt + found.alpha_obr)
        hst, hsr = hst - lowering * found.alpha_obt, hsr - lowering * found.alpha_obr
    htc, hrc = hts - min(hst, h0), hrs - min(hsr, hn)
    smooth_nu = 0.0 if is_clear_of_smooth_earth(d, htc, hrc, ae, f) else _smooth_nu(x, n, htc, hrc, ae, f)
    horizon_t, horizon_r = np.float64(found.horizon_t), np.float64(found.horizon_r)
    return Summary(d, hrs - hts, htc, hrc, nu, smooth_nu, horizon_t, horizon_r, dlt, dlr)


@inlined
def median_loss(path: Summary, latitude: float, ae: float, given: Inputs) -> float:
    """Returns L_bc over land in dB, or `UNDECIDED` if ducting may count and the full method is needed."""
    f, d = given.f, path.d
    Ldsph = spherical_earth(d, path.htc, path.hrc, ae, f, 0.0, given.vertical)
    Ld = bullington_loss(path.nu, d) + max(Ldsph - bullington_loss(path.smooth_nu, d), 0.0)  # (39)
    Lbfs = 92.4 + 10 * log(f**2 * (d**2 + (path.rise / 1000) ** 2))  # (8)
    Lbd = Lbfs + Ld

    slope, curve = path.rise / d, 500 / ae * d
    theta_t = 1000 * atan(max(path.horizon_t, 0.0) + (slope - curve) / 1000)  # (74) to (77)
    theta_r = 1000 * atan(max(path.horizon_r, 0.0) - (slope + curve) / 1000)  # (79), (80)
    if Ld > 0 and _least_ducting(path, theta_t, theta_r, ae, f) + least_time_variability(d, latitude) < Lbd:
        return UNDECIDED

    log_f, theta = log(f), 1000 * d / ae + theta_t + theta_r
    Lbs = 190.1 + 25 * log_f - 2.5 * (log_f - log(2.0)) ** 2 + 0.573 * theta - 0.15 * given.n0  # (44), (45)
    Lbs += 20 * log(d)
    return max(min(Lbs, Lbd) - 5 * log(1 + ten_to(-0.2 * abs(Lbs - Lbd))), Lbfs)  # (63)


@inlined
def least_time_variability(d: float, latitude: float) -> float:
    """Returns a lower bound on A(p) of (53) for half of the time, which holds on any terrain.

    It grows with the latitude, as ducts are rarer towards the poles.
    """
    return min(abs(latitude), 40.0) if d <= 100 else 0.0


@inlined
def _scan(x: Points, h: Points, clutter: Points, n: int, hts: float, hrs: float, ae: float) -> Scan:
    length, h0, last = x[n - 1], h[0], np.int32(n - 1)
    top, slope, curve = single(hts), single((hrs - hts) / length), single(0.0005 / ae)
    hobs = alpha_t = alpha_r = horizon_t = horizon_r = Stim = Srim = closest = _LOWEST
    # (83) and (84), with the terms of each height together. The first height is 0, and this is the last.
    v1 = (h[n - 1] - h0) * (length - x[n - 2])
    v2 = v1 * (_TWO * length + x[n - 2])
    own_x, next_x, own_h, own_clutter = x[1:], x[2:], h[1:], clutter[1:]
    for i in range(padded(n - 2)):
        before, here, after, between = x[i], own_x[i], next_x[i], np.int32(i + 1) < last
        area = (own_h[i] - h0) * (after - before) * single(between)  # an `if` would slow the loads
        v1, v2 = v1 + area, v2 + area * (before + here + after)

        behind, ahead = here if between else _ONE, length - here if between else _ONE
        scale = _ONE / (behind * ahead)
        bare = own_h[i] - top - slope * behind if between else single(-1e9)  # (87d)
        bulged = bare + curve * behind * ahead
        covered = bulged + own_clutter[i]
        over_behind, over_ahead = scale * ahead, scale * behind
        hobs = larger(hobs, bare)
        alpha_t, alpha_r = larger(alpha_t, bare * over_behind), larger(alpha_r, bare * over_ahead)
        horizon_t, horizon_r = larger(horizon_t, bulged * over_behind), larger(horizon_r, bulged * over_ahead)
        Stim, Srim = larger(Stim, covered * over_behind), larger(Srim, covered * over_ahead)
        closest = larger(closest, covered * abs(covered) * scale)
    return Scan(hobs, alpha_t, alpha_r, horizon_t, horizon_r, Stim, Srim, closest, v1, v2)


@helper
def _smooth_nu(x: Points, n: int, htc: float, hrc: float, ae: float, f: float) -> float:
    """Returns Bullington's ν for the same path over a smooth earth."""
    length, last = x[n - 1], np.int32(n - 1)
    top, slope, curve = single(htc), single((hrc - htc) / length), single(0.0005 / ae)
    Stim = Srim = closest = _LOWEST
    after = x[1:]
    for i in range(padded(n - 2)):
        between = np.int32(i + 1) < last
        behind, ahead = after[i] if between else _ONE, length - after[i] if between else _ONE
        above = curve * behind * ahead - top - slope * behind if between else single(-1e9)
        scaled = above / (behind * ahead)
        Stim, Srim = larger(Stim, scaled * ahead), larger(Srim, scaled * behind)
        closest = larger(closest, scaled * abs(above))
    return bullington_nu(1000.0 * Stim, 1000.0 * Srim, 1e6 * closest, 0.001 * length, f)


@inlined
def _least_ducting(path: Summary, theta_t: float, theta_r: float, ae: float, f: float) -> float:
    """Returns the ducting loss (46) without A(p), and without A_lf, which is never negative."""
    d, dlt, dlr, cube_root = path.d, path.dlt, path.dlr, power(f, 1 / 3)
    if path.horizon_t <= 0:
        return (
            102.45
            + 20 * log(f * d)
            + 5e-5 * ae * cube_root * (1000 * d / ae + min(theta_t, 0) + min(theta_r, 0))
        )
    over_t, over_r = max(theta_t - 0.1 * dlt, 0.0), max(theta_r - 0.1 * dlr, 0.0)  # (48a)
    shielding = (1 + 0.361 * over_t * math.sqrt(f * dlt)) * (1 + 0.361 * over_r * math.sqrt(f * dlr))
    Af = 102.45 + 20 * log(f * (dlt + dlr) * shielding) + 0.264 * (over_t + over_r) * cube_root  # (47), (48)
    return Af + 5e-5 * ae * cube_root * (1000 * d / ae + theta_t - over_t + theta_r - over_r)  # (50) to (52)


@helper
def _horizon_distances(
    x: Points, h: Points, n: int, hts: float, hrs: float, ae: float, found: Scan
) -> tuple[float, float]:
    """Returns each antenna's distance from its horizon in km, by (78) and (81).

    Of points that nearly tie, the nearest counts.
    """
    length, last = x[n - 1], np.int32(n - 1)
    top, slope, curve = single(hts), single((hrs - hts) / length), single(0.0005 / ae)
    from_t, from_r = single(found.horizon_t) - _TIE, single(found.horizon_r) - _TIE
    less_dlt = less_dlr = -length
    after_x, after_h = x[1:], h[1:]
    for i in range(padded(n - 2)):
        behind, ahead, between = after_x[i], length - after_x[i], np.int32(i + 1) < last
        bulged = after_h[i] - top - slope * behind + curve * behind * ahead
        less_dlt = larger(less_dlt, -behind if between & (bulged >= from_t * behind) else -length)
        less_dlr = larger(less_dlr, -ahead if between & (bulged >= from_r * ahead) else -length)
    return -0.001 * less_dlt, -0.001 * less_dlr
