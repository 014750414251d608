"""§ 4.5: ducting and layer reflection. `f` is in GHz, and `p` in percent of the time."""

from __future__ import annotations

import math

from rndframe_propagation.p1812.arithmetic import helper, log, power, tanh, ten_to
from rndframe_propagation.p1812.climate import Zones
from rndframe_propagation.p1812.path_analysis import Path

_LOG_E = math.log10(math.e)


@helper
def ducting(path: Path, zones: Zones, beta0: float, tau: float, ae: float, f: float, p: float) -> float:
    cube_root = power(f, 1 / 3)
    Alf = 45.375 - 137 * f + 92.5 * f**2 if f < 0.5 else 0.0  # (47a)
    Ast = _site_shielding(path.theta_t, path.dlt, f, cube_root)
    Asr = _site_shielding(path.theta_r, path.dlr, f, cube_root)
    Act = _sea_coupling(zones.omega, zones.dct, path.dlt, path.hts)
    Acr = _sea_coupling(zones.omega, zones.dcr, path.dlr, path.hrs)
    Af = 102.45 + 20 * log(f * (path.dlt + path.dlr)) + Alf + Ast + Asr + Act + Acr  # (47)
    gamma_d = 5e-5 * ae * cube_root  # (51)
    theta = 1000 * path.d / ae + min(path.theta_t, 0.1 * path.dlt) + min(path.theta_r, 0.1 * path.dlr)  # (52)
    return Af + gamma_d * theta + _time_variability(path, beta0, tau, ae, p)  # (46), (50)


@helper
def _site_shielding(theta: float, dl: float, f: float, cube_root: float) -> float:
    over = theta - 0.1 * dl  # (48a)
    if over <= 0:
        return 0.0
    return 20 * log(1 + 0.361 * over * math.sqrt(f * dl)) + 0.264 * over * cube_root  # (48)


@helper
def _sea_coupling(omega: float, dc: float, dl: float, hs: float) -> float:
    if omega >= 0.75 and dc <= dl and dc <= 5:
        return -3 * math.exp(-0.25 * dc**2) * (1 + tanh(0.07 * (50 - hs)))  # (49)
    return 0.0


@helper
def _time_variability(path: Path, beta0: float, tau: float, ae: float, p: float) -> float:
    """Returns A(p) of (53). β is kept as its logarithm, because it underflows among mountains."""
    d, log_beta = path.d, log(beta0)  # (54)
    geometry = 500 / ae * d**2 / (math.sqrt(path.hte) + math.sqrt(path.hre)) ** 2
    if geometry > 1:  # μ2 does not exceed 1
        alpha = max(-0.6 - tau * power(d, 3.1) * 3.5e-9, -3.4)  # (55a)
        log_beta += alpha * log(geometry)  # (55)
    if path.hm > 10:
        dI = min(d - path.dlt - path.dlr, 40.0)  # (56a)
        log_beta += -4.6e-5 * (path.hm - 10) * (43 + 6 * dI) * _LOG_E  # (56)
    decay = (9.51 - 4.8 * log_beta + 0.198 * log_beta**2) * 1e-6 * power(d, 1.13)
    Gamma = 1.076 * math.exp(-decay - 1.012 * math.log(2.0058 - log_beta))  # (53a)
    log_ratio = log(p) - log_beta
    return -12 + (1.2 + 3.7e-3 * d) * log_ratio + 12 * ten_to(Gamma * log_ratio)  # (53)
