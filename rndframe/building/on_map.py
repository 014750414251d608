"""Builds an instance from sites on the earth, with their area, demand and terrain."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rndframe.building import assumptions
from rndframe.building.demand.map_demand import MapDemand
from rndframe.building.frame import Bounds, BuildSize, Frame, bounds_of
from rndframe.building.links.budget import LinkModel
from rndframe.building.links.modelled import model_links
from rndframe.building.options import Options
from rndframe.building.polygons import box, cells_inside, read_area, rings_of
from rndframe.building.sites.capacities import capacities_of
from rndframe.building.sites.table import Sites, read_sites, require_radii
from rndframe.building.tracing.beams import describe_beams, has_vertical_pattern, make_beams
from rndframe.building.tracing.budgets import beyond_measurements, reach_of, with_budget
from rndframe.building.tracing.levels import store_scene
from rndframe.building.tracing.models import (
    DEFAULT_CAP,
    choose_model,
    describe_model,
    receiving_at,
    sets_own_reach,
    typical_radius,
)
from rndframe.building.tracing.parameters import parameter_names
from rndframe.building.tracing.ranks import traced_ranks
from rndframe.building.tracing.scenery import Scenery, open_terrain_and_clutter
from rndframe.building.tracing.unknown_ground import unknown_share, warn_of_left_out
from rndframe.errors import InputError, warn
from rndframe.inputs.coordinates.positions import extent, read_lonlat
from rndframe.inputs.coordinates.projection import WGS84, convert, length_error, local_crs
from rndframe.inputs.quantities.values import spoken
from rndframe.inputs.rasters.raster import Raster
from rndframe.inputs.readers.table import Source
from rndframe.inputs.tables.antenna_heights import doubt_elevations
from rndframe.inputs.tables.transmitters import less_ground
from rndframe.model.geography import Geography
from rndframe.model.input_facts import InputFacts
from rndframe.model.instance import Instance, size_of
from rndframe.model.planning_context import GROUND, PlanningContext
from rndframe.radio.profiles import COARSEST, FINEST
from rndframe.radio.propagation import LinkBudget, reads_profiles

MAX_FROM_MIDDLE = 3_000_000
_CELLS_A_RADIUS, _FEWEST_A_RADIUS, _MOST_A_RADIUS = 25, 10, 100
_CELLS_AN_AREA = 50
_WIDEST_MAST = 300  # metres between its sectors, which may stand on the corners of a roof
_TALLEST_MAST = 650
_TINY_RADIUS, _LARGE_RADIUS, _HUGE_RADIUS = 10, 50_000, 200_000


def build_on_map(source: Source, options: Options) -> Instance:
    return _MapBuilder(source, with_budget(options)).build()


def above_ground(sites: Sites, terrain: Raster | None, crs: str) -> Sites:
    """Takes the terrain off the heights that count from sea level, and checks the others against it."""
    numbers = sites.numbers
    if terrain and (above_sea := numbers.get("above sea", np.zeros(1)) > 0).any():
        ground = terrain.heights_at(numbers["metres"], crs)
        for row in sites.rows[above_sea & np.isnan(ground)]:
            sites.records.mark_doubtful(row, f"stands where {terrain.name} has no data")
        numbers["height"] = less_ground(sites.records, sites.rows, numbers["height"], above_sea, ground)
        sites = sites.settled()
    if terrain and (unsaid := sites.numbers.get("unreferenced", np.zeros(1)) > 0).any():
        ground = terrain.heights_at(sites.numbers["metres"][unsaid], crs)
        doubt_elevations(sites.records, sites.rows[unsaid], sites.numbers["height"][unsaid], ground)
        sites = sites.settled()
    if (tallest := sites.numbers.get("height", np.zeros(1)).max()) > _TALLEST_MAST:
        warn(
            f"An antenna is {tallest:g} m high. Heights count from the ground, unless their heading says "
            "AMSL, as in 'Height (m AMSL)'."
        )
    return sites


class _MapBuilder:
    """Builds one instance. It settles the size of the grid before it allocates anything of that size."""

    def __init__(self, source: Source, options: Options) -> None:
        self.options, self.model = options, choose_model(options)
        self.link_model = LinkModel.chosen(options, self.model) if options.link_set else None
        sites = read_sites(source, self.model, options, partial(read_lonlat, options=options))
        self.notes: list[str] = []
        self.area: Any = None
        if options.area:
            self.area, self.crs, self.notes = read_area(options.area, options)
        else:
            self.crs = local_crs(sites.numbers["position"])
        sites.numbers["metres"] = convert(sites.numbers["position"], WGS84, self.crs)
        sites.check_masts(sites.numbers["metres"], _WIDEST_MAST, "m")
        with_heights = bool(options.terrain or options.budget)
        self.demand = MapDemand(options, self.crs, self.area, with_heights) if options.demand else None
        self.terrain, self.clutter = open_terrain_and_clutter(options, self.model, self.crs)
        sites = above_ground(sites, self.terrain, self.crs)

        self.receiver_heights = np.array([self.model.receiver_height])
        if self.demand:
            if self.terrain:
                self.demand.check_heights(self.terrain)
            own_heights = np.nan_to_num(self.demand.heights, nan=self.model.receiver_height)
            self.receiver_heights = np.union1d(self.receiver_heights, own_heights)
        own = reach_of(receiving_at(self.model, self.receiver_heights[-1]), sites.numbers, options.budget)
        cap = (
            require_radii(sites, "800m")
            if own is None
            else np.nan_to_num(sites.numbers["radius"], nan=DEFAULT_CAP)
        )
        numbers: dict[str, NDArray[Any]] = {
            "reach": cap if own is None else np.minimum(own, cap),
            "range cap": cap,
            "capped": np.full(len(cap), True) if own is None else own > cap,
        }
        self.sites = replace(sites, numbers=sites.numbers | numbers)
        self.radius = typical_radius(numbers["reach"])
        if self.radius < 0.001:
            raise InputError("The radius must be above 0.")

    def build(self) -> Instance:
        """Lays out the grid, spreads the demand, traces links and footprints, and writes the notes."""
        frame = self._frame()
        profiles = bool(self.terrain) and (
            has_vertical_pattern(self.sites.numbers) or bool(self.demand and len(self.demand.heights))
        )
        scenery = Scenery.read(self.model, frame, self.crs, self.terrain, self.clutter, profiles)
        self._check_ground(scenery)
        units = self.demand.units if self.demand else [("a map without demand", GROUND)]
        capacities = capacities_of(self.sites, self.options, units)
        self.notes += scenery.notes
        elevation, numbers, lonlat = scenery.elevation, self.sites.numbers, self.sites.numbers["position"]
        inside = None if self.area is None else cells_inside(self.area, frame)
        weights, shifts, whole, total_note = self._weights(frame, inside, elevation)
        self.notes.append(total_note)
        receivers = self.demand.receivers if self.demand else None
        unknown = unknown_share(scenery, weights, shifts, receivers, numbers, self._whole_name())
        links, link_notes = None, list[str]()
        if self.link_model:  # before the footprints, so that too many links are refused at once
            land = self.crs, self.terrain, self.clutter
            links, link_notes = model_links(self.sites, self.link_model, self.options, *land)
        budget = self.options.budget
        scenery.warn_of_cautions(numbers)
        scenery.warn_if_bare(budget)
        patterns = self.sites.patterns
        beams = None if patterns is None else make_beams(numbers, patterns)
        antenna_notes, antenna_assumptions = [], []
        if beams and patterns is not None:
            antenna_notes = [f"Antennas: {describe_beams(beams, numbers, patterns)}"]
            names = list(map(assumptions.file_name, patterns))
            antenna_assumptions = [("Antennas", describe_beams(beams, numbers, names))]
        around_area = None if self.area is None else Frame.around(box(self.area), frame.cell)
        scene = scenery.with_sites(numbers, beams, budget, shifts, receivers, around_area)
        footprints, at_edge = scene.trace()
        if not len(footprints.starts):
            raise InputError("No site covers any cell. Check the radius, --cell, --area and the model.")
        if budget and budget.calibration:
            used = numbers["frequency"], self.receiver_heights, scene.farthest(footprints)
            for warning in beyond_measurements(budget.calibration, *used):
                warn(warning)
        footprints = self.sites.united(footprints)
        of_budget = list(assumptions.of_budget(budget, numbers))
        model, *capped = self._model_notes(at_edge)
        stated = [
            *assumptions.of_model(
                self.model, numbers | {"receiver_height": self.receiver_heights}, bool(self.terrain)
            ),
            *of_budget,
            *antenna_assumptions,
            *assumptions.of_land(self.options, self.terrain, frame.cell),
            *assumptions.of_files(self.sites, self.options, self.demand.tables if self.demand else ()),
            *(("Links", note) for note in link_notes),
            ("100 % is", whole),
            *(("Caution", caution) for caution in capped),
        ]
        hosts = None
        if receivers and receivers.further_rows:
            hosts, further = receivers.hosts, ((0, receivers.further_rows), (0, 0))
            inside = None if inside is None else np.pad(inside, further)
            elevation = None if elevation is None else np.pad(elevation, further, constant_values=np.nan)
        setting = PlanningContext(
            size_of(footprints, weights),
            self.demand.unit if self.demand else GROUND,
            tuple(stated),
            self.demand.places if self.demand else None,
            store_scene(scene, self.sites.masts),
            inside,
            None if self.area is None else frame.in_cells(rings_of(self.area)),
            heights=np.column_stack((self.sites.masts, numbers["height"])) if "height" in numbers else None,
            unknown_ground=unknown,
        )
        facts = InputFacts(
            has_area=self.area is not None,
            counts_ground=not self.demand,
            has_link_budget=isinstance(self.model, LinkBudget),
            cost_fault=self.sites.cost_fault,
            total_note=total_note,
            unreached_note=self.demand.unreached_note(footprints) if self.demand else "",
            link_notes=tuple(f"Links: {note}" for note in link_notes),
        )
        instance = Instance(
            footprints,
            weights=weights,
            coordinates=self.sites.of_sites(scene.coordinates),
            radius=self.radius / frame.cell,
            geography=Geography(
                self.crs, frame.origin, frame.cell, self.sites.of_sites(lonlat), elevation, hosts=hosts
            ),
            notes=(
                *self.sites.notes(),
                f"Extent: {extent(lonlat)}",
                model,
                *(f"{subject}: {text}" for subject, text in of_budget),
                *capped,
                *antenna_notes,
                f"Grid: {frame.width:,} x {frame.height:,} cells of {spoken(frame.cell)}",
                *self.notes,
                *facts.link_notes,
                *filter(None, [facts.unreached_note]),
            ),
            setting=setting,
            links=links,
            _facts=facts,
            **self.sites.instance_fields(),
        )
        if not capacities:
            return instance
        return capacities.added_to(instance, traced_ranks(scene, self.sites.masts, footprints))

    def _in_reach(self) -> NDArray[np.bool_]:
        """Marks the sites that may cover part of the area."""
        metres, reach = self.sites.numbers["metres"], self.sites.numbers["reach"][:, None]
        if self.area is None:
            return np.full(len(metres), True)
        low, high = box(self.area)
        return ((metres + reach >= low) & (metres - reach <= high)).all(axis=1)

    def _bounds(self) -> Bounds:
        metres, reach = self.sites.numbers["metres"], self.sites.numbers["reach"][:, None]
        if self.area is None:
            return bounds_of(metres - reach, metres + reach, *([self.demand.bounds] if self.demand else []))
        if not self._in_reach().any():
            raise InputError(
                f"No site reaches the area in {', '.join(map(str, self.options.area))}. Are its corners "
                "longitude first?"
            )
        return bounds_of(box(self.area), metres[self._in_reach()])

    def _frame(self) -> Frame:
        """Chooses the grid and its cell size, and refuses one that is past the limits."""
        numbers, radius, bounds = self.sites.numbers, self.radius, self._bounds()
        from_middle = float(np.hypot(*np.abs(bounds).max(axis=0)))
        one_by_one = bool(self.terrain or not self.model.fills or (self.demand and self.demand.at_points))
        work = BuildSize(
            bounds, numbers["metres"], numbers["reach"], one_by_one, bool(self.terrain), self._step()
        )
        if self.options.cell:
            cell = self.options.cell.value
        else:
            cell = work.choose_cell(self._finest_cell(), radius / _FEWEST_A_RADIUS)
        if from_middle > MAX_FROM_MIDDLE:
            raise InputError(
                f"With a radius of {spoken(radius)} the region stretches {spoken(from_middle)} from its "
                f"middle, past the limit of {spoken(MAX_FROM_MIDDLE)} for one map, so no --cell would fit. "
                "Check the radius and its unit, or narrow the region with --area."
            )
        work.check(cell, radius)
        if not self.options.cell:
            self._check_plausible(cell)
        if (error := length_error(from_middle)) > 0.005:
            warn(f"The region is so wide that lengths at its corners are off by up to {100 * error:.1f} %.")
        if cell > radius / 3:
            warn(
                f"Cells of {spoken(cell)} are coarse for a radius of {spoken(radius)}: the coverage is rough."
            )
        return Frame.around(bounds, cell)

    def _pixel(self) -> float:
        """Returns the finer pixel size of the terrain and the clutter, or infinity if there is neither."""
        rasters = self.terrain, self.clutter and self.clutter.raster
        return min((raster.pixel_sides[0] for raster in rasters if raster), default=np.inf)

    def _step(self) -> float | None:
        """Returns about how far apart a profile's points are, or None if the model reads no profiles."""
        if not (isinstance(self.model, LinkBudget) and reads_profiles(self.model)):
            return None
        return self.model.profile_step or min(max(self._pixel(), FINEST), COARSEST)

    def _finest_cell(self) -> float:
        sizes = [self.radius / _CELLS_A_RADIUS, max(self._pixel(), self.radius / _MOST_A_RADIUS)]
        if self.area is not None:
            sizes.append(self.area.area**0.5 / _CELLS_AN_AREA)
        if self.demand:
            sizes.append(self.demand.finest_cell(self.radius, len(self.sites.rows)))
        return min(sizes)

    def _check_plausible(self, cell: float) -> None:
        """Refuses a most unusual radius. One in the wrong unit gets cells to match, and breaks no limit."""
        spread = float(np.hypot(*np.ptp(self.sites.numbers["metres"], axis=0)))
        if not _TINY_RADIUS <= self.radius <= _HUGE_RADIUS or self.radius >= max(_LARGE_RADIUS, spread):
            raise InputError(
                f"A radius of {spoken(self.radius)} is most unusual, for sites within "
                f"{spoken(spread)} of each other. Check its unit. If it is meant, say so with a cell size: "
                f"--cell {spoken(cell)} would fit."
            )

    def _check_ground(self, scenery: Scenery) -> None:
        """Marks the sites on unknown ground as doubtful, and adds the notes on the terrain."""
        if not self.terrain or (elevation := scenery.elevation) is None:
            return
        ground = scenery.ground(self.sites.numbers["metres"])
        for row in self.sites.rows[np.isnan(ground) & self._in_reach()]:
            self.sites.records.mark_doubtful(row, f"stands where {self.terrain.name} has no data")
            self.sites.records.remedy = (
                f"{self.terrain.height_reader.remedy()} Or leave such rows out with --skip-invalid."
            )
        self.sites = self.sites.settled()
        unknown = np.isnan(elevation).mean()
        note = (
            f"Terrain: {self.terrain.described()}, pixels of {spoken(self.terrain.pixel_sides[0])}, from "
            f"{np.nanmin(elevation):,.0f} to {np.nanmax(elevation):,.0f} m; heights are above the ground"
        )
        if unknown:
            note += f"; {100 * unknown:.3g} % of the grid has no data, and no path crosses it"
        self.notes.append(note)
        if not reads_profiles(self.model):
            self.notes.append(
                "Terrain counts as one knife edge, on the grid's cells, which understates the loss behind "
                "hills; --model p1812 follows the standard"
            )

    def _weights(
        self, frame: Frame, inside: NDArray[np.bool_] | None, elevation: NDArray[np.float32] | None
    ) -> tuple[Any, Any, str, str]:
        """Returns the weights, their shifts within the cells, their name, and the note on their total."""
        weights: NDArray[Any]
        shifts = None
        if self.demand:
            weights, shifts = self.demand.spread(frame, self.model.receiver_height)
            self.notes += self.demand.notes
            where = "" if self.area is None else " in the area"
            whole, meant = f"a demand of {weights.sum():,.10g}{where}", f"all the demand{where}"
        else:
            weights = np.full(frame.shape, True) if inside is None else inside.copy()
            whole = "the rectangle around all that the sites reach" if self.area is None else "the area"
            if self.terrain and elevation is not None and inside is None and np.isnan(elevation).any():
                warn_of_left_out(self.terrain, elevation)
                weights &= ~np.isnan(elevation)
                whole += ", where the terrain is known"
            meant = whole
            whole += f", {weights.sum() * frame.cell**2 / 1e6:,.6g} km²"
        if not weights.any():
            raise InputError(f"There is nothing to cover: 100 % would be {whole}. Check --area and --cell.")
        return None if not self.demand and weights.all() else weights, shifts, meant, f"100 % is {whole}"

    def _whole_name(self) -> str:
        return "the demand" if self.demand else "the known ground" if self.area is None else "the area"

    def _model_notes(self, at_edge: NDArray[np.bool_]) -> list[str]:
        numbers, budgeted = self.sites.numbers, sets_own_reach(self.model)
        by_site = self.sites.set_by_site(parameter_names(self.model, self.options))
        model = describe_model(self.model, by_site, budgeted or bool(self.terrain))
        least, most = spoken(numbers["reach"].min()), spoken(numbers["reach"].max())
        notes = [f"Model: {model}, reaching {most if least == most else f'{least} to {most}'}"]
        masts = self.sites.masts
        if (budgeted or self.terrain) and (capped := len(set(masts[at_edge & (numbers["capped"] > 0)]))):
            notes.append(
                f"The range cap (--radius), not the {'terrain' if self.terrain else 'link budget'}, "
                f"limits the cells of {capped:,} of {masts.max() + 1:,} sites in some direction"
            )
        return notes
