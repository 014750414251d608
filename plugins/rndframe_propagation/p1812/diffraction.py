"""§ 4.3: delta-Bullington diffraction. `f` is in GHz, and `ap`, the earth's effective radius, in km."""

from __future__ import annotations

import math

from rndframe_propagation.p1812.arithmetic import LOWEST, Values, inlined, larger, section
from rndframe_propagation.p1812.elementary import acos, cos, exp, log, power
from rndframe_propagation.p1812.path_analysis import Path

_LIGHT = 0.299792458  # metres times GHz
_LAND, _SEA = (22.0, 0.003), (80.0, 5.0)  # relative permittivity, and conductivity in S/m


@inlined
def knife_edge(nu: float) -> float:
    return 6.9 + 20 * log(math.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1) if nu > -0.78 else 0.0  # (12)


@section
def bullington(di: Values, gi: Values, htc: float, hrc: float, ap: float, f: float) -> float:
    """§ 4.3.1: Bullington's loss. Slopes count from the line between the antennas, so S_tr of (14) is 0."""
    d = di[-1]
    Stim = Srim = closest = LOWEST
    for i in range(1, len(di) - 1):
        ahead = d - di[i]
        above = gi[i] + 500 / ap * di[i] * ahead - (htc + (hrc - htc) / d * di[i])
        scaled = above / (di[i] * ahead)
        Stim = larger(Stim, scaled * ahead)  # (13)
        Srim = larger(Srim, scaled * di[i])  # (17)
        closest = larger(closest, scaled * abs(above))  # (15), squared with its sign
    return bullington_loss(bullington_nu(Stim, Srim, closest, d, f), d)


@inlined
def bullington_nu(Stim: float, Srim: float, closest: float, d: float, f: float) -> float:
    fresnel = 0.002 * d * f / _LIGHT
    # In sight, (15). Otherwise (19), in which the distance of (18) cancels.
    return -math.sqrt(-closest * fresnel) if Stim < 0 else math.sqrt(abs(Stim * Srim) * fresnel)


@inlined
def bullington_loss(nu: float, d: float) -> float:
    Luc = knife_edge(nu)  # (16), (20)
    return Luc + (1 - exp(-Luc / 6)) * (10 + 0.02 * d)  # (21)


@inlined
def spherical_earth(
    d: float, hte: float, hre: float, ap: float, f: float, omega: float, vertical: bool
) -> float:
    """§ 4.3.2: the diffraction loss over a smooth, spherical earth."""
    if d >= math.sqrt(2 * ap) * (math.sqrt(0.001 * hte) + math.sqrt(0.001 * hre)):  # (22)
        return first_term(d, hte, hre, ap, f, omega, vertical)
    c = (hte - hre) / (hte + hre)  # (24d)
    mc = 250 * d**2 / (ap * (hte + hre))  # (24e)
    angle = acos(1.5 * c * math.sqrt(3 * mc / (mc + 1) ** 3))
    b = 2 * math.sqrt((mc + 1) / (3 * mc)) * cos(math.pi / 3 + angle / 3)  # (24c)
    dse1 = d / 2 * (1 + b)  # (24a)
    dse2 = d - dse1  # (24b)
    hse = ((hte - 500 * dse1**2 / ap) * dse2 + (hre - 500 * dse2**2 / ap) * dse1) / d  # (23)
    hreq = 17.456 * math.sqrt(abs(dse1 * dse2) * _LIGHT / f / d)  # (25)
    if hse >= hreq:
        return 0.0
    aem = 500 * (d / (math.sqrt(hte) + math.sqrt(hre))) ** 2  # (26)
    return (1 - hse / hreq) * max(first_term(d, hte, hre, aem, f, omega, vertical), 0.0)  # (27)


@inlined
def is_clear_of_smooth_earth(d: float, hte: float, hre: float, ap: float, f: float) -> bool:
    """A quick test that (23) exceeds (25) at every point of the path, so that `spherical_earth` gives 0."""
    return 2 * math.sqrt(hte * hre) - 250 * d**2 / ap >= 17.456 * math.sqrt(d * _LIGHT / f)


@inlined
def first_term(
    d: float, hte: float, hre: float, adft: float, f: float, omega: float, vertical: bool
) -> float:
    """§ 4.3.3: the first term of the spherical earth's loss, weighted between land and sea."""
    over_land = _first_term_over(_LAND, d, hte, hre, adft, f, vertical) if omega < 1 else 0.0
    over_sea = _first_term_over(_SEA, d, hte, hre, adft, f, vertical) if omega > 0 else 0.0
    return omega * over_sea + (1 - omega) * over_land  # (28)


@inlined
def _first_term_over(
    surface: tuple[float, float], d: float, hte: float, hre: float, adft: float, f: float, vertical: bool
) -> float:
    epsilon, sigma = surface
    root = power(adft * f, -1 / 3)  # which gives the cube roots of (31) and (32) too
    K = 0.036 * root / math.sqrt(math.sqrt((epsilon - 1) ** 2 + (18 * sigma / f) ** 2))  # (29a)
    if vertical:
        K *= math.sqrt(epsilon**2 + (18 * sigma / f) ** 2)  # (29b)
    beta = (1 + 1.6 * K**2 + 0.67 * K**4) / (1 + 4.5 * K**2 + 1.53 * K**4)  # (30)
    X = 21.88 * beta * f * root**2 * d  # (31)
    Yt, Yr = 0.9575 * beta * f * root * hte, 0.9575 * beta * f * root * hre  # (32)
    FX = 11 + 10 * log(X) - 17.6 * X if X >= 1.6 else -20 * log(X) - 5.6488 * power(X, 1.425)  # (33)
    least = 2 + 20 * log(K)
    return -FX - max(_height_gain(beta * Yt), least) - max(_height_gain(beta * Yr), least)  # (35), (36)


@inlined
def _height_gain(B: float) -> float:
    return 17.6 * math.sqrt(B - 1.1) - 5 * log(B - 1.1) - 8 if B > 2 else 20 * log(B + 0.1 * B**3)  # (34)


@section
def delta_bullington(
    di: Values, gi: Values, zeros: Values, path: Path, ap: float, f: float, omega: float, vertical: bool
) -> tuple[float, float]:
    """§ 4.3.4: the diffraction loss, and the part of it that is Bullington's for the actual profile."""
    Lbulla = bullington(di, gi, path.hts, path.hrs, ap, f)
    htc, hrc = path.hts - path.hstd, path.hrs - path.hsrd  # (37), (38)
    Ldsph = spherical_earth(path.d, htc, hrc, ap, f, omega, vertical)
    if Ldsph <= 0:  # Lbulls is never negative
        return Lbulla, Lbulla
    Lbulls = bullington(di, zeros, htc, hrc, ap, f)
    return Lbulla + max(Ldsph - Lbulls, 0.0), Lbulla  # (39)
