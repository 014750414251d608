"""Traces the paths from sites to cells with a propagation model, to get their footprints."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice, pairwise
from typing import TYPE_CHECKING, Any

import numba
import numpy as np
from numpy.typing import NDArray

from rndframe.building import progress
from rndframe.building.demand.receivers import Receivers
from rndframe.building.frame import Frame
from rndframe.building.sites.masts import unite_by_mast
from rndframe.building.tracing.models import FrequencyBands, receiving_at
from rndframe.errors import InputError
from rndframe.model.arrays import expand_ranges, offsets_of
from rndframe.model.footprints import MAX_CELLS, MAX_RUNS, Footprints
from rndframe.radio.antennas import Beams
from rndframe.radio.budget import RadioBudget
from rndframe.radio.diffraction import EFFECTIVE_EARTH_RADIUS, diffraction_loss, mast_to_mast_loss
from rndframe.radio.path_cache import PathCache
from rndframe.radio.profiles import ProfileSampler
from rndframe.radio.propagation import (
    LinkBudget,
    Links,
    PropagationModel,
    Values,
    along_profiles,
    cached,
    path_losses,
    reads_profiles,
)
from rndframe.radio.sight import horizons
from rndframe.radio.surface import Layer, classes_at, heights_at

if TYPE_CHECKING:  # it needs the libraries for maps, which a plain grid does without
    from rndframe.building.tracing.area_box import AreaBox

_PATHS_AT_ONCE, _PROFILES_AT_ONCE = 1 << 16, 1 << 14
_CACHED_PATHS, _CACHED_A_SITE = 200_000, 1000
_AHEAD = 8  # the batches that are begun in advance, for each thread
_CORNER = 0.75  # cells; no point of a cell is farther from its centre

Numbers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Scene:
    """Sites on a grid, with all that decides what they cover. A path runs from a site to a cell.

    coordinates   in cells; `reach` is in metres
    shifts        (cells, 2): where in each cell its demand lies, if not at the centre
    receivers     the cells that stand for a point, with its own place and height
    antennas      with `elevation`: x, y and the height above sea level
    sampler       the terrain in its own pixels, for profiles and for `receivers`; `pixel` is their size
    land_cover    its classes, for a calibration
    area_box      for a model that reads profiles, if the map has an area
    """

    model: PropagationModel
    frame: Frame
    coordinates: Values
    reach: Values
    parameters: Mapping[str, Values]
    true_north: Values
    shifts: NDArray[np.float16] | None = None
    elevation: NDArray[np.float32] | None = None
    antennas: Values | None = None
    sampler: ProfileSampler | None = None
    beams: Beams | None = None
    budget: RadioBudget | None = None
    land_cover: Layer | None = None
    receivers: Receivers | None = None
    pixel: float | None = None
    cache: PathCache | None = None
    area_box: AreaBox | None = None

    @cached_property
    def margins(self) -> Values:
        """For each site, the dB by which a level must exceed the threshold."""
        if self.budget is None:
            return np.zeros(len(self.reach))
        assert isinstance(self.model, LinkBudget)
        return self.budget.margins(self.model.threshold, self.parameters)

    def levels(self, sites: Numbers, cells: Numbers) -> Values:
        """Returns a link budget's median level of the downlink along each path, in dBm.

        NaN over unknown ground, and where the cell's demand lies beyond the reach.
        """
        levels = np.empty(len(cells))
        for model, paths, links in self.links(sites, cells):
            assert isinstance(model, LinkBudget)
            heard = links.site("eirp") + self.margins[sites[paths]] - path_losses(model, links)
            if self.off_centre:
                heard[_outline_distance(model, links) > self.reach[sites[paths]]] = np.nan
            levels[paths] = heard
        return levels

    def distances(self, sites: Numbers, cells: Numbers) -> Values:
        """Returns the metres from each site to the demand in its entry of `cells`."""
        return np.hypot(*self._displacements(sites, cells))

    def farthest(self, footprints: Footprints) -> float:
        """Returns the greatest distance from any site to a cell of its footprint, in metres."""
        sites = np.repeat(np.arange(len(footprints)), np.diff(footprints.offsets))
        ends = footprints.starts, footprints.starts + footprints.lengths - 1
        return max(float(self.distances(sites, cells.astype(np.int64)).max(initial=0)) for cells in ends)

    def reaches(self, sites: Numbers, cells: Numbers) -> NDArray[np.bool_]:
        east, north = self._displacements(sites, cells)
        away = np.hypot(east, north) if self.model.outline == "disc" else np.maximum(abs(east), abs(north))
        return away <= self.reach[sites] * (1 + 1e-12)

    def levels_around(self, sites: Numbers) -> Iterator[tuple[Numbers, Numbers, Values]]:
        """Yields all paths within the reach of these sites in batches, as their sites, cells and levels."""

        def batch(owners: Numbers, cells: Numbers, _: Any) -> tuple[Numbers, Numbers, Values]:
            return sites[owners], cells, self.levels(sites[owners], cells)

        return self.in_batches(self._outlines(sites), batch)

    def links(self, sites: Numbers, cells: Numbers) -> Iterator[tuple[PropagationModel, Any, Links]]:
        """Groups paths by frequency and receiver's height. Yields each group's model, indices and links."""
        for model, paths in self._bands.split(sites):
            if self.receivers is not None:
                paths = np.arange(len(sites))[paths]
                found, numbers = self.receivers.among(cells[paths])
                heights = self.receivers.heights[numbers]
                for height in np.unique(heights).tolist():
                    own, raised = paths[found[heights == height]], receiving_at(model, height)
                    yield raised, own, self._links(raised, sites[own], cells[own], exactly=True)
                if not len(paths := np.delete(paths, found)):
                    continue
            yield model, paths, self._links(model, sites[paths], cells[paths])

    def trace(self) -> tuple[Footprints, NDArray[np.bool_]]:
        """Returns the footprints, and which sites cover something at the very edge of their reach."""
        n_sites = len(self.reach)
        outlines = self._outlines(slice(None))
        if not len(outlines.starts) or (self.model.fills and not self.off_centre and self.elevation is None):
            return outlines, np.diff(outlines.offsets) > 0

        at_edge = np.zeros(n_sites, np.bool_)
        found, n_runs = [], 0
        if self._is_worth_caching(outlines):
            scene = replace(self, cache=PathCache.open(__package__))
        else:
            scene = replace(self, area_box=None)
        with closing(scene._covered_batches(outlines)) as batches:
            for *runs, edge in batches:
                at_edge[edge] = True
                found.append(runs)
                if (n_runs := n_runs + len(runs[0])) > MAX_RUNS:
                    raise InputError(
                        f"The footprints break into over {MAX_RUNS:,} pieces. Use a larger --cell."
                    )
        if scene.cache:
            scene.cache.trim()
        owners, starts, lengths = map(np.concatenate, zip(*found, strict=True))
        if self._places is not None or scene.area_box:
            in_order = np.lexsort((starts, owners))
            starts, lengths = starts[in_order], lengths[in_order]
        offsets = offsets_of(np.bincount(owners, minlength=n_sites))
        footprints = Footprints(outlines.width, outlines.height, offsets, starts, lengths)
        if scene.area_box:  # joins the runs that were cut at its sides
            footprints = unite_by_mast(footprints, np.arange(n_sites))
        return footprints, at_edge

    def _is_worth_caching(self, outlines: Footprints) -> bool:
        """Whether tracing a site takes longer than keeping a file for it."""
        least = max(_CACHED_PATHS, _CACHED_A_SITE * int(np.count_nonzero(self.reach)))
        return self.elevation is not None and int(outlines.lengths.sum(dtype=np.int64)) >= least

    def _covered_batches(self, outlines: Footprints) -> Generator[Any, None, None]:
        """Yields `_covered_runs` of each batch. The paths within the area's box see only the ground there."""
        if (box := self.area_box) is None:
            return self.in_batches(outlines, self._over_whole_map._covered_runs, self._places)
        assert self.sampler is not None
        within_box = self._over(replace(self.sampler, surface=box.cropped(self.sampler.surface)))

        def covered_runs(sites: Numbers, cells: Numbers, lengths: Numbers) -> tuple[NDArray[Any], ...]:
            scene = within_box if box.holds(sites[:1], cells[:1])[0] else self._over_whole_map
            return scene._covered_runs(sites, cells, lengths)

        places = np.arange(len(self.reach)) if self._places is None else self._places
        return self.in_batches(box.split(outlines), covered_runs, places, box)

    @cached_property
    def _over_whole_map(self) -> Scene:
        return self._over(self.sampler, self.frame, self.pixel, self.elevation)

    def _over(self, sampler: ProfileSampler | None, *ground: Any) -> Scene:
        """Returns the scene with this sampler, and a cache that goes by its surface and further `ground`."""
        if sampler:
            ground_layer, clutter, zones, *rest = sampler.surface
            ground = (*ground, *ground_layer, *clutter, *zones, *rest)
        return replace(self, sampler=sampler, cache=self.cache.over(ground) if self.cache else None)

    @property
    def off_centre(self) -> bool:
        """Whether some paths end elsewhere than in the middle of their cell."""
        return self.shifts is not None or self.receivers is not None

    @cached_property
    def _places(self) -> Numbers | None:
        """A number for each site, shared by those at one place. It is None if that saves no sampling."""
        if self.elevation is None and self.sampler is None:
            return None
        distinct, places = np.unique(self.coordinates, axis=0, return_inverse=True)
        return places.ravel() if len(distinct) < len(self.coordinates) else None

    def _outlines(self, sites: Numbers | slice) -> Footprints:
        """Returns the disc or square within each site's reach, which holds all the cells to be traced."""
        frame, shape = self.frame, self.model.outline
        radii = self.reach[sites] / frame.cell
        if self.off_centre:
            radii[radii > 0] += _CORNER
        outlines = Footprints.from_shape(self.coordinates[sites], radii, frame.width, frame.height, shape)
        return self.receivers.added_to(outlines) if self.receivers else outlines

    def in_batches(
        self,
        outlines: Footprints,
        work: Callable[..., Any],
        places: Numbers | None = None,
        box: AreaBox | None = None,
    ) -> Generator[Any, None, None]:
        """Calls `work` on batches of the paths in `outlines`, in threads, and yields its results in order.

        `work` gets the paths' sites, their cells, and the lengths of their runs. The batches do not depend on
        the number of cores. They go by site, or with `places` by place, row of the grid and antenna's height,
        so that a batch has all the paths from a place to a cell. With `box` too, the paths that it holds
        are in batches of their own.
        """
        order, paths = None, offsets_of(outlines.lengths)[:-1]
        groups = sites = np.repeat(np.arange(len(outlines)), np.diff(outlines.offsets))
        if places is not None:
            groups = places[sites]
            if box:
                groups = 2 * groups + box.holds(sites, outlines.starts.astype(np.int64))
            rows = groups * outlines.height + outlines.starts // outlines.width
            order = np.lexsort((self.parameters.get("height", self.reach)[sites], rows))
            paths = offsets_of(outlines.lengths[order])[np.searchsorted(rows[order], rows[order])]
            groups = groups[order]
        at_once = _PROFILES_AT_ONCE if reads_profiles(self.model) else _PATHS_AT_ONCE
        if self.cache or box:  # each group begins a batch, which then stays as it is when the others change
            paths += groups * (at_once << 20) - paths[np.searchsorted(groups, groups)]
        cuts = [*np.unique(paths // at_once, return_index=True)[1].tolist(), len(paths)]

        def batch(first: int, end: int) -> Any:
            runs = np.arange(first, end) if order is None else order[first:end]
            starts, lengths = outlines.starts[runs], outlines.lengths[runs]
            owners = np.searchsorted(outlines.offsets, runs, side="right") - 1
            return work(np.repeat(owners, lengths), expand_ranges(starts, lengths), lengths)

        return in_threads(batch, cuts)

    def _covered_runs(self, sites: Numbers, cells: Numbers, lengths: Numbers) -> tuple[NDArray[Any], ...]:
        """Returns the covered parts of runs as sites, starts and lengths, and the sites at their edge."""
        covered, away = np.empty(len(cells), np.bool_), np.empty(len(cells))
        order: Any = slice(None)
        if self._places is not None:  # paths that follow each other along one way share their profile
            order = np.argsort(self._places[sites] * MAX_CELLS + cells, kind="stable")
        for model, paths, links in self.links(sites[order], cells[order]):
            own = paths if self._places is None else order[paths]
            covered[own] = model.covers(links) & ~np.isnan(links.diffraction)
            away[own] = _outline_distance(model, links)
        spare = self.reach[sites] - away
        if self.off_centre:
            covered &= spare >= 0

        joined = np.concatenate(([False], covered[1:] & covered[:-1], [False]))
        joined[offsets_of(lengths)] = False
        opens, closes = np.flatnonzero(covered & ~joined[:-1]), np.flatnonzero(covered & ~joined[1:])
        at_edge = np.unique(sites[covered & (spare < self.frame.cell)])
        return *(part.astype(np.int32) for part in (sites[opens], cells[opens], closes - opens + 1)), at_edge

    @cached_property
    def _bands(self) -> FrequencyBands:
        return FrequencyBands(self.model, self.parameters)

    def _displacements(self, sites: Numbers, cells: Numbers) -> tuple[Values, Values]:
        """Returns the metres east and north from each site to the demand in its entry of `cells`."""
        row = cells // self.frame.width
        east = cells - (row * self.frame.width + self.coordinates[:, 0][sites])
        north = row - self.coordinates[:, 1][sites]
        if self.shifts is not None:
            shifts = self.shifts.take(cells, axis=0, mode="clip")  # the further rows have only receivers
            east += shifts[:, 0]
            north += shifts[:, 1]
        if self.receivers is not None:
            found, numbers = self.receivers.among(cells)
            east[found], north[found] = (self.receivers.places[numbers] - self.coordinates[sites[found]]).T
        east *= self.frame.cell
        north *= self.frame.cell
        return east, north

    def _links(self, model: PropagationModel, sites: Numbers, cells: Numbers, exactly: bool = False) -> Links:
        """Builds the `Links` of some paths, with their diffraction and all that is deducted from the EIRP.

        Paths that are traced `exactly` see the terrain's own pixels, whatever the model.
        """
        east, north = self._displacements(sites, cells)
        links = Links(east, north, np.zeros(len(cells)), sites, self.parameters, self.true_north)
        links = replace(links, _sampler=self.sampler, _cache=self.cache)
        if self.elevation is not None and not reads_profiles(model):
            edges = partial(self._diffraction, model, links, cells, exactly)
            diffraction = cached(model, links, np.arange(len(cells)), edges, ["knife edge", exactly])
            links = replace(links, diffraction=diffraction)
        if self.beams is None and self.budget is None:
            return links
        deductions = self.off_beam(model, links, cells, exactly)
        if self.budget is None:
            return replace(links, _deductions=deductions)
        if calibration := self.budget.calibration:
            factor = calibration.terms.diffraction
            links = replace(links, diffraction=factor * links.diffraction, _diffraction_factor=factor)
            deductions = calibration.terms.pattern * deductions + calibration.by_distance(links.distance)
            if calibration.terms.land_cover:
                deductions += calibration.by_land_cover(self.classes(links))
        return replace(links, _deductions=deductions + self.margins[sites] - self.budget.user_gain)

    def classes(self, links: Links) -> Values:
        """Returns the class of the land cover at the end of each path."""
        assert self.sampler is not None and self.land_cover is not None
        x, y = self.sampler.places[links._sites].T
        return classes_at(self.land_cover, x + links.east, y + links.north)

    def off_beam(
        self, model: PropagationModel, links: Links, cells: Numbers, exactly: bool = False
    ) -> Values:
        """Returns how many dB less than at its peak the antenna radiates along each path."""
        if self.beams is None:
            return np.zeros(len(cells))
        return self.beams.off_beam(links._sites, links.bearing, self.departures(model, links, cells, exactly))

    def departures(
        self, model: PropagationModel, links: Links, cells: Numbers, exactly: bool = False
    ) -> Values:
        """Works as `depressions` does, but a ray to a hidden receiver aims at the ridge that hides it."""
        angles, beams = self.depressions(model, links, cells, exactly), self.beams
        if beams and beams.to_horizon and beams.have_vertical_pattern and self.elevation is not None:
            ridges = along_profiles(model, links, np.arange(len(cells)), _horizons, ["horizon"])
            angles = np.fmin(angles, ridges)
        return angles

    def depressions(
        self, model: PropagationModel, links: Links, cells: Numbers, exactly: bool = False
    ) -> Values:
        """Returns how many degrees below the horizontal each site sees the receiver."""
        sites = links._sites
        if self.antennas is None or self.elevation is None:
            above = self.parameters["height"][sites] if "height" in self.parameters else model.height
        elif self.sampler is not None and (exactly or reads_profiles(model)):
            (x, y), ground = np.ascontiguousarray(self.sampler.places[sites].T), self.sampler.surface.ground
            above = heights_at(ground, x, y) + self.sampler.heights[sites]
            above -= heights_at(ground, x + links.east, y + links.north)
        else:
            above = self.antennas[sites, 2] - self.elevation.ravel()[cells]
        drop = above - model.receiver_height + links.distance**2 / (2 * EFFECTIVE_EARTH_RADIUS)
        return np.degrees(np.arctan2(drop, links.distance))

    def _diffraction(
        self, model: PropagationModel, links: Links, cells: Numbers, exactly: bool, paths: Numbers
    ) -> Values:
        sites, radio = links._sites[paths], (float(model.receiver_height), float(model.frequency))
        if exactly:
            assert self.sampler is not None and self.pixel is not None
            places, heights = self.sampler.places[sites], self.sampler.heights[sites]
            ways = np.column_stack((places, links.east[paths], links.north[paths], heights))
            return mast_to_mast_loss(self.sampler.surface.ground, self.pixel, ways, *radio)
        assert self.elevation is not None and self.antennas is not None
        return diffraction_loss(self.elevation, self.frame.cell, self.antennas, sites, cells[paths], *radio)


def _horizons(links: Links) -> Values:
    points = links.profiles
    return horizons(points.starts, points.distance, points.ground, links.site("height"))


def in_threads(batch: Callable[[int, int], Any], cuts: Sequence[int]) -> Generator[Any, None, None]:
    """Calls `batch` in threads on the span from each cut to the next, and yields the results in order."""
    threads = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    pool, spans = ThreadPoolExecutor(threads), pairwise(cuts)
    try:
        # Only some are begun ahead, so that a slow reader does not fill the memory.
        begun = deque(pool.submit(batch, *span) for span in islice(spans, _AHEAD * threads))
        for done in range(1, len(cuts)):
            begun.extend(pool.submit(batch, *span) for span in islice(spans, 1))
            yield begun.popleft().result()
            progress.report(done / (len(cuts) - 1))
    finally:
        pool.shutdown(cancel_futures=True)


def _outline_distance(model: PropagationModel, links: Links) -> Values:
    """Returns the distance that a site's reach limits: straight for a disc, by axis for a square."""
    return links.distance if model.outline == "disc" else np.maximum(abs(links.east), abs(links.north))
