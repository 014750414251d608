"""The base classes of propagation models, and the paths that they are given. The models are plugins."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from rndframe.parameters import Configurable
from rndframe.radio.diffraction import LIGHT
from rndframe.radio.path_cache import PathCache
from rndframe.radio.profiles import Profiles, ProfileSampler

Values = NDArray[np.float64]

FARTHEST = 1e7  # metres


@dataclass(frozen=True, eq=False)
class Links:
    """Paths from sites to places that they might cover. Every array has one entry a path.

    east, north   from the site to the place along the axes of the grid, in metres
    diffraction   the loss by terrain, in dB; 0 without terrain, and for a model with `profile_loss`
    """

    east: Values
    north: Values
    diffraction: Values
    _sites: NDArray[np.int64]
    _parameters: Mapping[str, Values]
    _true_north: Values
    _deductions: Values | None = None  # dB: all between the peak EIRP and the threshold, but the path
    _sampler: ProfileSampler | None = None
    _profiles: Profiles | None = None
    _cache: PathCache | None = None
    _diffraction_factor: float = 1.0  # a calibration's, on what a profile adds to the least loss

    @cached_property
    def distance(self) -> Values:
        """The length of each path along the ground, in metres."""
        return np.sqrt(self.east**2 + self.north**2)

    @cached_property
    def bearing(self) -> Values:
        """The direction of each path, in degrees clockwise from true north."""
        return (np.degrees(np.arctan2(self.east, self.north)) - self._true_north[self._sites]) % 360

    def site(self, parameter: str) -> Values:
        """Returns the value of one of the model's `per_site` parameters for each path.

        `eirp` is that in the path's direction, with the receiver's gain, and less all margins.
        """
        values = self._parameters[parameter][self._sites]
        return values - self._deductions if parameter == "eirp" and self._deductions is not None else values

    @property
    def profiles(self) -> Profiles:
        """The ground along each path. The arrays are used again once `profile_loss` has returned."""
        if self._profiles is None:
            raise AttributeError("Only `profile_loss` and `profile_terms` are given profiles.")
        return self._profiles


class PropagationModel(Configurable):
    """Decides which places a site covers. Annotated attributes are parameters, set by --model-set.

    outline    the figure, of the site's radius, outside which nothing is covered
    fills      whether, without terrain, all of the outline is covered, so that `covers` need not be asked
    per_site   the parameters that a column of the same name may set for each site
    """

    outline: ClassVar[Literal["disc", "square"]] = "disc"
    fills: ClassVar[bool] = False
    per_site: ClassVar[tuple[str, ...]] = ()

    frequency: float = Field(default=900, gt=0, description="MHz")
    height: float = Field(default=30, gt=0, description="of the antenna above the ground, in metres")
    receiver_height: float = Field(default=1.5, gt=0, description="above the ground, in metres")

    def covers(self, links: Links) -> NDArray[np.bool_]:
        """Returns which of the paths are good enough. It is called from several threads at once."""
        raise NotImplementedError

    def reach(self, sites: Mapping[str, Values]) -> Values | None:
        """Returns how many metres each site can cover, or None to leave that to its radius.

        `sites` has the values of the `per_site` parameters.
        """
        return None

    def cautions(self, sites: Mapping[str, Values], reach: Values) -> Iterable[str]:
        """Yields a sentence for each way in which the model is used outside its range of validity."""
        return ()


class LinkBudget(PropagationModel):
    """Covers where `eirp - loss - diffraction` is at least `threshold`. A subclass gives the `loss`.

    One that looks at the ground itself gives `profile_loss` instead, and nothing is added for diffraction.

    profile_step   for profiles whose points are equally far apart, about how many metres
    cacheable      whether `profile_loss` follows from the profiles, its package's source and the parameters
                   other than `eirp` and `threshold`, and so may be kept on disk. It is not inherited
    """

    per_site: ClassVar[tuple[str, ...]] = ("height", "eirp")
    profile_step: ClassVar[float | None] = None
    cacheable: ClassVar[bool] = False

    eirp: float = Field(default=43, description="radiated power with the antenna's gain, in dBm")
    threshold: float = Field(default=-95, description="the least received power, in dBm")

    def loss(self, distance: Values, height: Values) -> Values:
        """Returns the path loss in dB, from the distance and the antenna's height in metres.

        The loss must rise with the distance.

        With `profile_loss` it is the least that a path can lose, by default as in free space.
        """
        if not reads_profiles(self):
            raise NotImplementedError
        return 20 * np.log10(4 * np.pi * distance * self.frequency / LIGHT)

    def profile_loss(self, links: Links) -> ArrayLike:
        """Returns each path's whole loss in dB, from `links.profiles`. Several threads call it at once."""
        raise NotImplementedError

    def profile_terms(self, links: Links) -> Mapping[str, float]:
        """Returns the named parts that add up to a single path's `profile_loss`, for `rndframe link`."""
        return {}

    def covers(self, links: Links) -> NDArray[np.bool_]:
        if reads_profiles(self):
            affordable = links.site("eirp") - self.threshold
            return path_losses(self, links, affordable) <= affordable
        loss = self.loss(np.maximum(links.distance, 1), links.site("height"))
        return links.site("eirp") - loss - links.diffraction >= self.threshold

    def reach(self, sites: Mapping[str, Values]) -> Values:
        """Finds by bisection the distance at which each site's level falls to the threshold."""
        near, far = np.ones_like(sites["eirp"]), np.full_like(sites["eirp"], FARTHEST)
        for _ in range(40):
            middle = np.sqrt(near * far)
            heard = sites["eirp"] - self.loss(middle, sites["height"]) >= self.threshold
            near, far = np.where(heard, middle, near), np.where(heard, far, middle)
        return far


def reads_profiles(model: PropagationModel) -> bool:
    """Whether the model works out its loss from terrain profiles."""
    return isinstance(model, LinkBudget) and type(model).profile_loss is not LinkBudget.profile_loss


def has_path_loss(model: PropagationModel) -> bool:
    """Whether the model gives a loss in dB, and not only whether a place is covered."""
    return isinstance(model, LinkBudget) and (
        reads_profiles(model) or type(model).loss is not LinkBudget.loss
    )


def path_losses(model: LinkBudget, links: Links, most: Values | float = np.inf) -> Values:
    """Returns each path's loss in dB, or NaN over unknown ground.

    A path that must lose more than `most` is not sampled, to save time, and gets NaN too.
    """
    least = model.loss(np.maximum(links.distance, 1), _heights(model, links))
    if not reads_profiles(model):
        return least + links.diffraction
    losses, wanted = np.full(len(least), np.nan), np.flatnonzero(least <= most)
    inputs = _inputs_of_loss(model, links) if links._cache else None
    losses[wanted] = along_profiles(model, links, wanted, model.profile_loss, inputs)
    losses = np.maximum(losses, least)
    return losses if links._diffraction_factor == 1 else least + links._diffraction_factor * (losses - least)


def _inputs_of_loss(model: LinkBudget, links: Links) -> list[Any] | None:
    """Returns all that the loss depends on besides the paths and the ground, as a key for the cache.

    It returns None if the model does not declare itself `cacheable`, or its source cannot be found.
    """
    assert links._cache is not None
    kind = type(model)
    sources = [
        links._cache.source_of(each.__module__.partition(".")[0])
        for each in kind.__mro__[: kind.__mro__.index(LinkBudget)]
    ]
    if not vars(kind).get("cacheable") or None in sources:
        return None
    by_site = [links.site(name) for name in model.per_site if name != "eirp"]
    return [sources, kind.__qualname__, model.model_dump_json(exclude={"eirp", "threshold"}), *by_site]


def along_profiles(
    model: PropagationModel,
    links: Links,
    wanted: NDArray[np.int64],
    measure: Callable[[Links], ArrayLike],
    inputs: list[Any] | None,
) -> Values:
    """Applies `measure` to the profile of each wanted path. A path over unknown ground gets NaN.

    `inputs` is as for `cached`.
    """

    def work_out(some: NDArray[np.int64]) -> Values:
        values = np.full(len(links.east), np.nan)
        for paths, profiled in with_profiles(model, links, some):
            values[paths] = measure(profiled)
        return values[some]

    return cached(model, links, wanted, work_out, inputs)


def cached(
    model: PropagationModel,
    links: Links,
    wanted: NDArray[np.int64],
    work_out: Callable[[NDArray[np.int64]], Values],
    inputs: list[Any] | None,
) -> Values:
    """Returns `work_out(wanted)`, from the path cache where possible.

    `inputs` is all that `work_out` reads besides the paths, the frequency, the heights and the ground. If it
    is None, nothing is cached.
    """
    if links._cache is None or inputs is None:
        return work_out(wanted)
    sites, ends = np.unique(links._sites, return_inverse=True)
    masts = [links._parameters[name][sites] for name in ("position", "metres", "height")]
    radio = model.frequency, model.receiver_height, getattr(model, "profile_step", None)
    paths = ends.astype(np.min_scalar_type(len(sites))), links.east, links.north
    return links._cache.recall([*inputs, radio, *masts, *paths], len(ends), wanted, work_out)


def with_profiles(
    model: PropagationModel, links: Links, wanted: NDArray[np.int64]
) -> Iterator[tuple[NDArray[np.int64], Links]]:
    """Yields the wanted paths whose ground is known, in batches: their indices, and links with profiles."""
    assert links._sampler is not None
    step = model.profile_step if isinstance(model, LinkBudget) and reads_profiles(model) else None
    ways = links._sites[wanted], links.east[wanted], links.north[wanted]
    for found, profiles in links._sampler.profiles(*ways, model.receiver_height, step):
        paths = wanted[found]
        arrays = ("east", "north", "diffraction", "_sites", "_deductions")
        parts = {name: whole[paths] for name in arrays if (whole := getattr(links, name)) is not None}
        yield paths, replace(links, _profiles=profiles, **parts)


def _heights(model: PropagationModel, links: Links) -> Values:
    return links.site("height") if "height" in links._parameters else np.full(len(links.east), model.height)
