"""The recommendation as a link budget, on the profiles that the framework samples."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import rndframe
from rndframe_propagation.p1812.arithmetic import Values, helper, inlined, section
from rndframe_propagation.p1812.climate import SEA, all_inland, median_earth_radius, zones_along
from rndframe_propagation.p1812.median import LANES, UNDECIDED, Summary, median_loss, summarise
from rndframe_propagation.p1812.prediction import Inputs, Prediction, predict

_RESOLUTION = 100  # metres: w_a of (64). It is not the cell size, on which no loss may depend
_SHORTEST, _LONGEST = 250, 3_000_000


class P1812(rndframe.LinkBudget):
    """Link budget by ITU-R P.1812-8, over terrain and clutter or a smooth earth."""

    name = "p1812"
    cacheable = True

    frequency: float = Field(default=900, ge=30, le=6000, description="MHz")
    time: float = Field(default=50, ge=1, le=50, description="percent of a year that the level is exceeded")
    locations: float = Field(default=50, ge=1, le=99, description="percent of places where it is exceeded")
    polarisation: Literal["vertical", "horizontal"] = "vertical"
    delta_n: float = Field(default=45, gt=0, lt=157, description="refractivity's fall, in N-units a km")
    n0: float = Field(default=325, ge=200, le=500, description="refractivity at sea level, in N-units")
    location_sigma: float | None = Field(default=None, ge=0, description="dB; by default, equation (64)")
    sea_level: float | None = Field(default=None, description="ground at or below this height is sea")

    def loss(self, distance: Values, height: Values) -> Values:
        """Returns the least that a path can lose: (69) is at least L_b0p, which is (8) less at most (9a)."""
        return 92.4 + 20 * np.log10(self.frequency * distance / 1e6) + 2.6 * np.log10(self.time / 50)

    def profile_loss(self, links: rndframe.Links) -> Values:
        losses = np.full(len(links.east), UNDECIDED)
        # A lone path, such as that of `rndframe link`, takes every step of the recommendation.
        if self.time == 50 and self.locations == 50 and len(losses) > 1:
            profiles, starts = links.profiles, links.profiles.starts
            points = profiles.distance, profiles.ground, profiles.clutter, profiles.zone
            last = np.zeros((3, (starts[1:] - starts[:-1]).max() + LANES), np.float32)
            summaries = np.empty((len(Summary._fields), len(losses)))
            _predict_medians(
                starts,
                *points,
                links.site("height"),
                profiles.latitude,
                self._inputs(),
                last,
                summaries,
                losses,
            )
        if (losses == UNDECIDED).any():
            self._predict(links, losses)
        return losses

    def profile_terms(self, links: rndframe.Links) -> dict[str, float]:
        found = self._predict(links, np.full(1, UNDECIDED))
        return {
            "free space": found.Lbfs,
            "multipath and focusing": found.Lb0p - found.Lbfs,
            "diffraction by terrain and clutter": found.Lbulla,
            "diffraction by the smooth earth": found.Ld50 - found.Lbulla,
            "less diffraction for part of the time": found.Ldp - found.Ld50,
            "ducting and layer reflection": found.blend.Lbam - found.Lb0p - found.Ldp,
            "troposcatter": found.Lbc - found.blend.Lbam,
            "location variability": found.Lb - found.Lbc,
        }

    def cautions(self, sites: Mapping[str, Values], reach: Values) -> Iterator[str]:
        for what, values in (("An antenna", sites["height"]), ("A receiver", np.array(self.receiver_height))):
            for value in values[(values < 1) | (values > 3000)][:1]:
                yield f"{what} height of {value:.4g} m is outside its validity, 1 to 3,000 m."
        for value in reach[(reach < _SHORTEST) | (reach > _LONGEST)][:1]:
            yield f"A reach of {value / 1000:.4g} km is outside its validity, 0.25 to 3,000 km."

    def _inputs(self) -> Inputs:
        f, sigma = self.frequency / 1000, self.location_sigma
        if sigma is None:
            sigma = (0.024 * f + 0.52) * _RESOLUTION**0.28  # (64)
        return Inputs(
            f=f,
            p=float(self.time),
            pL=float(self.locations),
            sigma_L=sigma,
            hrg=float(self.receiver_height),
            vertical=self.polarisation == "vertical",
            delta_n=float(self.delta_n),
            n0=float(self.n0),
        )

    def _predict(self, links: rndframe.Links, losses: Values) -> Prediction:
        profiles, given = links.profiles, self._inputs()
        points = profiles.distance, profiles.ground, profiles.clutter, profiles.zone
        scratch = np.zeros((4, np.diff(profiles.starts).max()))
        heights = links.site("height")
        return _predict_all(profiles.starts, *points, heights, profiles.latitude, given, scratch, losses)


@section
def _predict_medians(
    starts: NDArray[np.int64],
    distance: NDArray[Any],
    ground: NDArray[Any],
    clutter: NDArray[Any],
    zone: NDArray[np.uint8],
    heights: Values,
    latitude: Values,
    given: Inputs,
    last: NDArray[np.float32],
    summaries: Values,
    losses: Values,
) -> None:
    """Fills `losses` by the fast method, and leaves the paths over the sea undecided.

    That method reads past a profile's end, so a profile near the end of the arrays is copied into `last`.
    """
    ae = median_earth_radius(given.delta_n)
    for path in range(len(losses)):
        first, end = starts[path], starts[path + 1]
        x, h, cover = distance[first:], ground[first:], clutter[first:]
        if end + LANES > len(distance):
            for i in range(end - first):
                last[0, i], last[1, i], last[2, i] = x[i], h[i], cover[i]
            x, h, cover = last[0], last[1], last[2]
        for row, value in enumerate(summarise(x, h, cover, end - first, heights[path], ae, given)):
            summaries[row, path] = value
    for path in range(len(losses)):
        losses[path] = median_loss(_summary_in(summaries[:, path]), latitude[path], ae, given)
    if _has_sea(zone):
        for path in range(len(losses)):
            if _has_sea(zone[starts[path] : starts[path + 1]]):
                losses[path] = UNDECIDED


@inlined
def _summary_in(own: Values) -> Summary:
    return Summary(own[0], own[1], own[2], own[3], own[4], own[5], own[6], own[7], own[8], own[9])


@helper
def _has_sea(zone: NDArray[np.uint8]) -> bool:
    kinds = np.uint8(0)
    for i in range(len(zone)):
        kinds |= zone[i]
    return bool(kinds & SEA)


@section
def _predict_all(
    starts: NDArray[np.int64],
    distance: NDArray[Any],
    ground: NDArray[Any],
    clutter: NDArray[Any],
    zone: NDArray[np.uint8],
    heights: Values,
    latitude: Values,
    given: Inputs,
    scratch: Values,
    losses: Values,
) -> Prediction:
    """Fills the undecided `losses` by the full method, and returns the details of the last one.

    At least one loss must be undecided.
    """
    for path in range(len(losses)):
        if losses[path] != UNDECIDED:
            continue
        first, end = starts[path], starts[path + 1]
        n = end - first
        di, hi, gi, zeros = scratch[0, :n], scratch[1, :n], scratch[2, :n], scratch[3, :n]
        metres, bare, cover, kinds = (
            distance[first:end],
            ground[first:end],
            clutter[first:end],
            zone[first:end],
        )
        near_sea = 0
        for i in range(n):
            di[i], hi[i] = metres[i] * 0.001, bare[i]
            gi[i] = hi[i] + cover[i]  # (1d); no formula reads g at the terminals
            near_sea |= kinds[i]
        zones = zones_along(di, kinds) if near_sea else all_inland(di[-1])
        found = predict(di, hi, gi, zeros, zones, heights[path], float(cover[-1]), latitude[path], given)
        losses[path] = found.Lb
    return found
