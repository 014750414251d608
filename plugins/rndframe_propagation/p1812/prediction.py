"""§ 4: the mechanisms, blended into the basic transmission loss of a path."""

from __future__ import annotations

import math
from typing import NamedTuple

from rndframe_propagation.p1812.arithmetic import (
    Values,
    helper,
    inverse_normal,
    log,
    power,
    section,
    tanh,
    ten_to,
)
from rndframe_propagation.p1812.climate import A_BETA, Zones, incidence_of_ducting, median_earth_radius
from rndframe_propagation.p1812.diffraction import delta_bullington
from rndframe_propagation.p1812.ducting import ducting
from rndframe_propagation.p1812.path_analysis import Path, analyse


class Inputs(NamedTuple):
    """The inputs that all paths share, in GHz, percent of time and of locations, dB, metres and N-units."""

    f: float
    p: float
    pL: float
    sigma_L: float
    hrg: float
    vertical: bool
    delta_n: float
    n0: float


class Blend(NamedTuple):
    """The factors and losses of § 4.6, of which `Lbam` is the result."""

    Fj: float
    Fk: float
    Lminb0p: float
    Lminbap: float
    Lbda: float
    Lbam: float


class Prediction(NamedTuple):
    """The losses of one path, step by step. `Lb` is the result.

    `Lbulla` is part of `Ld50`, and `Ldb` is worked out only for less than 50 % of the time.
    """

    path: Path
    beta0: float
    Lbfs: float
    Lb0p: float
    Lb0b: float
    Lbulla: float
    Ld50: float
    Ldb: float
    Fi: float
    Ldp: float
    Lbs: float
    Lba: float
    blend: Blend
    Lbc: float
    Lb: float


@section
def predict(
    di: Values,
    hi: Values,
    gi: Values,
    zeros: Values,
    zones: Zones,
    htg: float,
    R: float,
    latitude: float,
    given: Inputs,
) -> Prediction:
    """Follows every step of the recommendation for one path.

    `gi` has the heights with clutter, `zeros` as many zeros, and `R` the clutter's height at the receiver.
    """
    f, p, ae = given.f, given.p, median_earth_radius(given.delta_n)
    path = analyse(di, hi, htg, given.hrg, ae)
    beta0, tau = incidence_of_ducting(zones, latitude)
    Lbfs, Lb0p, Lb0b = line_of_sight(path, f, p, beta0)

    # § 4.3.5
    Ld50, Lbulla = delta_bullington(di, gi, zeros, path, ae, f, zones.omega, given.vertical)
    Ldb, Fi = Ld50, 0.0
    if p < 50:
        Ldb, _ = delta_bullington(di, gi, zeros, path, A_BETA, f, zones.omega, given.vertical)
        Fi = inverse_normal(p / 100) / inverse_normal(beta0 / 100) if p > beta0 else 1.0  # (40)
    Ldp = Ld50 + (Ldb - Ld50) * Fi  # (41)
    Lbd50, Lbd = Lbfs + Ld50, Lb0p + Ldp  # (42), (43)

    Lbs = troposcatter(path, f, p, given.n0)
    Lba = ducting(path, zones, beta0, tau, ae, f, p)

    # § 4.6
    over_land = (1 - zones.omega) * Ldp
    Lminb0p = Lb0p + over_land if p < beta0 else Lbd50 + (Lb0b + over_land - Lbd50) * Fi  # (59)
    blend = blended(path, Lb0p, Lminb0p, Lbd, Lba)
    Lbc = min(Lbs, blend.Lbam) - 5 * log(1 + ten_to(-0.2 * abs(Lbs - blend.Lbam)))  # (63)

    # § 4.9, outdoors. The variability is that of ground cover, of which a receiver at sea has none.
    varies = given.pL != 50 and zones.dcr > 0
    by_location = inverse_normal(given.pL / 100) * location_spread(given, R) if varies else 0.0
    Lb = max(Lb0p, Lbc - by_location)  # (67a), (69)
    return Prediction(path, beta0, Lbfs, Lb0p, Lb0b, Lbulla, Ld50, Ldb, Fi, Ldp, Lbs, Lba, blend, Lbc, Lb)


@helper
def line_of_sight(path: Path, f: float, p: float, beta0: float) -> tuple[float, float, float]:
    """§ 4.2: the loss in free space, and with multipath and focusing for p % and β0 % of the time."""
    dfs = math.sqrt(path.d**2 + ((path.hts - path.hrs) / 1000) ** 2)  # (8a)
    Lbfs = 92.4 + 20 * log(f * dfs)  # (8)
    focusing = 2.6 * (1 - math.exp(-(path.dlt + path.dlr) / 10))
    return Lbfs, Lbfs + focusing * log(p / 50), Lbfs + focusing * log(beta0 / 50)  # (9), (10), (11)


@helper
def troposcatter(path: Path, f: float, p: float, n0: float) -> float:
    """§ 4.4: the loss by scatter in the troposphere."""
    log_f = log(f)
    Lf = 25 * log_f - 2.5 * (log_f - log(2.0)) ** 2  # (45)
    by_time = 10.125 * power(log(50 / p), 0.7) if p < 50 else 0.0
    return 190.1 + Lf + 20 * log(path.d) + 0.573 * path.theta - 0.15 * n0 - by_time  # (44)


@helper
def blended(path: Path, Lb0p: float, Lminb0p: float, Lbd: float, Lba: float) -> Blend:
    """§ 4.6: line of sight, diffraction and ducting together."""
    Fj = 1 - 0.5 * (1 + tanh(3 * 0.8 * (path.theta - 0.3) / 0.3))  # (57)
    Fk = 1 - 0.5 * (1 + tanh(3 * 0.5 * (path.d - 20) / 20))  # (58)
    Lminbap, apart = max(Lba, Lb0p), abs(Lba - Lb0p)  # (60), in a form that cannot overflow
    if apart < 50:
        Lminbap += 2.5 * math.log(1 + math.exp(-apart / 2.5))
    Lbda = Lbd if Lminbap > Lbd else Lminbap + (Lbd - Lminbap) * Fk  # (61)
    return Blend(Fj, Fk, Lminb0p, Lminbap, Lbda, Lbda + (Lminb0p - Lbda) * Fj)  # (62)


@helper
def location_spread(given: Inputs, R: float) -> float:
    """§ 4.7: the standard deviation over locations, which fades out in the 10 m above the clutter."""
    return min(max(1 - (given.hrg - R) / 10, 0.0), 1.0) * given.sigma_L  # (65), (68a)
