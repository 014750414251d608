"""Line of sight over a curved earth."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from rndframe.kernels.compiling import jit
from rndframe.radio.diffraction import EFFECTIVE_EARTH_RADIUS, LIGHT
from rndframe.radio.surface import Layer, Pixels, along, interpolated, tracks

# A step is this share of the distance to the nearer end, since the ground near the antennas counts the most.
STRIDE = 0.04


@jit(error_model="numpy")
def in_sight(
    ground: Layer,
    site: NDArray[np.float64],
    targets: NDArray[np.float64],
    reach: float,
    step: float,
    stride: float = STRIDE,
) -> NDArray[np.bool_]:
    """Returns which of the targets within `reach` the site sees. Unknown ground blocks the view.

    The site and each target are x, y and the height above sea level. Samples are at least `step` apart.
    """
    seen = np.zeros(len(targets), np.bool_)
    for n in range(len(targets)):
        east, north, rise = targets[n, 0] - site[0], targets[n, 1] - site[1], targets[n, 2] - site[2]
        length = math.sqrt(east**2 + north**2)
        if length > reach:
            continue
        u, v = tracks(ground, (site[0], site[1], east, north))
        ahead = length - step  # from the target, which is low, and so mostly hidden by what is near it
        while ahead > 0:
            share, behind = ahead / length, length - ahead
            ray = site[2] + rise * share - ahead * behind / (2 * EFFECTIVE_EARTH_RADIUS)
            if not interpolated(ground.values, along(u, share), along(v, share)) <= ray:
                break
            ahead -= max(step, stride * min(ahead, behind))
        seen[n] = ahead <= 0
    return seen


@jit(error_model="numpy")
def clearances(
    starts: NDArray[np.int64],
    distance: Pixels,
    ground: Pixels,
    clutter: Pixels,
    heights: NDArray[np.float64],
    receiver_height: float,
    frequency: float,
) -> NDArray[np.float64]:
    """Returns each profile's least room under the line of sight, in radii of the first Fresnel zone."""
    least = np.full(len(heights), np.inf)
    for n in range(len(heights)):
        first, last = starts[n], starts[n + 1] - 1
        top, length = ground[first] + heights[n], float(distance[last])
        slope = (ground[last] + receiver_height - top) / length
        for i in range(first + 1, last):
            product = distance[i] * (length - distance[i])
            room = top + slope * distance[i] - ground[i] - clutter[i] - product / (2 * EFFECTIVE_EARTH_RADIUS)
            least[n] = min(least[n], room / math.sqrt(LIGHT / frequency * product / length))
    return least


@jit(error_model="numpy")
def horizons(
    starts: NDArray[np.int64], distance: Pixels, ground: Pixels, heights: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Returns, for each profile, how many degrees below the horizontal the site sees its horizon."""
    depressions = np.empty(len(heights))
    for n in range(len(heights)):
        first, last = starts[n], starts[n + 1] - 1
        top, steepest = ground[first] + heights[n], -np.inf
        for i in range(first + 1, last):
            steepest = max(
                steepest, (ground[i] - top) / distance[i] - distance[i] / (2 * EFFECTIVE_EARTH_RADIUS)
            )
        depressions[n] = -math.degrees(math.atan(steepest))
    return depressions
