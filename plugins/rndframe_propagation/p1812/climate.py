"""§ 3.3 to 3.7: sea and land along a path, and how often the air forms ducts there."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rndframe_propagation.p1812.arithmetic import Values, helper, log, power, section, ten_to

INLAND, COASTAL, SEA = 0, 1, 2  # A2, A1 and B of Table 3, as `Profiles.zone` has them
EARTH_RADIUS = 6371.0
A_BETA = 3 * EARTH_RADIUS  # (7b)
_NO_COAST = 1e6


class Zones(NamedTuple):
    """How sea and land lie along a path.

    `omega` is the share of sea. `dtm` and `dlm` are the longest stretches of land and of inland, and `dct`
    and `dcr` each end's distance from the sea, all in km.
    """

    omega: float
    dtm: float
    dlm: float
    dct: float
    dcr: float


@helper
def all_inland(d: float) -> Zones:
    return Zones(0.0, d, d, _NO_COAST, _NO_COAST)


@section
def zones_along(di: Values, zone: NDArray[np.uint8]) -> Zones:
    """§ 3.3 and 3.4: measures the sea and the land on a path. A zone changes midway between two points."""
    n, d = len(di), di[-1]
    sea = land = inland = dtm = dlm = start = 0.0
    dct = dcr = _NO_COAST
    for i in range(n):
        end = (di[i] + di[min(i + 1, n - 1)]) / 2
        land = land + end - start if zone[i] != SEA else 0.0
        inland = inland + end - start if zone[i] == INLAND else 0.0
        dtm, dlm = max(dtm, land), max(dlm, inland)
        if zone[i] == SEA:
            sea, dct, dcr = sea + end - start, min(dct, start), d - end
        start = end
    return Zones(min(sea / d, 1.0), dtm, dlm, dct, dcr)


@helper
def incidence_of_ducting(zones: Zones, latitude: float) -> tuple[float, float]:
    """§ 3.6: β0 in percent, and τ."""
    tau = 1 - math.exp(-0.000412 * power(zones.dlm, 2.41))  # (3)
    log_mu1 = min(
        0.2 * log(ten_to(-zones.dtm / (16 - 6.6 * tau)) + ten_to(-5 * (0.496 + 0.354 * tau))), 0.0
    )  # (2)
    phi = abs(latitude)
    if phi <= 70:
        return ten_to(-0.015 * phi + 1.67 + log_mu1 + (-0.935 + 0.0176 * phi) * log_mu1), tau  # (4), (5)
    return 4.17 * ten_to(log_mu1 + 0.3 * log_mu1), tau


@section
def median_earth_radius(delta_n: float) -> float:
    """§ 3.7: the median effective radius of the earth, in km."""
    return 157 / (157 - delta_n) * EARTH_RADIUS  # (6), (7a)
