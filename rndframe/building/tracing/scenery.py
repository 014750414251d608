"""The land under a map, and sites placed on it. A map and a single link are set up in the same way."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rndframe.building.demand.receivers import Receivers
from rndframe.building.frame import Frame
from rndframe.building.options import Options
from rndframe.building.tracing.area_box import AreaBox, rounded
from rndframe.building.tracing.footprints import Scene
from rndframe.building.tracing.models import FrequencyBands
from rndframe.building.tracing.seas import terrain_heights
from rndframe.building.tracing.surfaces import cell_elevations, read_land_cover, read_surface
from rndframe.errors import InputError, warn
from rndframe.inputs.coordinates.projection import WGS84, convert, true_north
from rndframe.inputs.rasters.clutter import SURFACE, Clutter
from rndframe.inputs.rasters.raster import Raster
from rndframe.radio.antennas import Beams
from rndframe.radio.budget import RadioBudget
from rndframe.radio.calibration import Calibration
from rndframe.radio.diffraction import ground_at
from rndframe.radio.profiles import ProfileSampler
from rndframe.radio.propagation import PropagationModel, Values, reads_profiles
from rndframe.radio.surface import Layer, Surface, heights_at

_NOTABLE = 0.05


def open_terrain_and_clutter(
    options: Options, model: PropagationModel, crs: str
) -> tuple[Raster | None, Clutter | None]:
    """The terrain and the clutter around the middle of `crs`, of which no pixel is read yet."""
    if not options.clutter:
        options.refuse("without --clutter", "clutter_classes")
    elif not reads_profiles(model):
        raise InputError(
            f"The model {model.name} makes no use of --clutter. Add --model p1812, or leave it out."
        )
    elif str(options.clutter_classes).lower() == SURFACE and not options.terrain:
        raise InputError("Heights above sea level need the bare ground too. Add --terrain.")
    middle = convert([(0, 0)], crs, WGS84)
    return (
        Raster(options.terrain, options.crs, middle, terrain_heights(options, model))
        if options.terrain
        else None,
        Clutter(options.clutter, options.clutter_classes, options, middle) if options.clutter else None,
    )


@dataclass(frozen=True, eq=False)
class Scenery:
    """The terrain and the clutter under a map, once read.

    elevation   the ground's height at each cell of the map
    surface     the ground and the clutter in their own pixels, from which profiles are drawn
    """

    model: PropagationModel
    frame: Frame
    crs: str
    elevation: NDArray[np.float32] | None
    surface: Surface | None
    notes: list[str]
    terrain: Raster | None
    clutter: Clutter | None

    @classmethod
    def read(
        cls,
        model: PropagationModel,
        frame: Frame,
        crs: str,
        terrain: Raster | None,
        clutter: Clutter | None,
        profiles: bool = False,
    ) -> Scenery:
        """`profiles` asks for the surface even if the model does not."""
        surface: Surface | None = None
        notes: list[str] = []
        if profiles or reads_profiles(model):
            surface, notes = read_surface(terrain, clutter, model, frame.bounds, crs)
        elevation = None
        if terrain and surface is not None and reads_profiles(model):
            (west, south), cell = frame.origin, frame.cell
            x, elevation = west + cell * np.arange(frame.width), np.empty(frame.shape, np.float32)
            for row in range(frame.height):
                elevation[row] = heights_at(surface.ground, x, np.full_like(x, south + cell * row))
        elif terrain:
            elevation = cell_elevations(terrain, frame, crs)
        return cls(model, frame, crs, elevation, surface, notes, terrain, clutter)

    def ground(self, metres: Values) -> Values:
        """The ground's height at these places, as the model sees it. NaN where it is unknown."""
        if self.surface is not None and reads_profiles(self.model):
            return heights_at(self.surface.ground, *np.ascontiguousarray(metres.T))
        if self.elevation is None:
            return np.zeros(len(metres))
        return ground_at(self.elevation, self.frame.in_cells(metres))

    @cached_property
    def land_cover(self) -> tuple[Layer, str]:
        """The clutter's classes, and the name of their legend."""
        assert self.clutter is not None
        return read_land_cover(self.clutter, self.frame.bounds, self.crs)

    def warn_of_cautions(self, numbers: Mapping[str, Values]) -> None:
        ground = {} if self.elevation is None else {"ground": self.ground(numbers["metres"])}
        for caution in FrequencyBands(self.model, {**ground, **numbers}).cautions(numbers["reach"]):
            warn(caution)
        is_lowered = self.clutter and self.terrain and any(self.terrain.surface_models())
        if is_lowered and (numbers.get("above sea", np.zeros(1)) > 0).any():
            warn(
                "The terrain is a surface model, so an antenna whose height counts from sea level comes out "
                "too low by the trees or roofs at its site. Give heights above the ground."
            )

    def warn_if_bare(self, budget: RadioBudget | None) -> None:
        if not reads_profiles(self.model) or self.clutter or (budget and budget.calibration):
            return
        consequence = "towns and forests are taken as bare ground"
        if self.terrain and any(self.terrain.surface_models()):
            consequence = "receivers in towns and forests stand on the terrain's roofs and treetops"
        warn(
            f"No clutter is given, so {consequence}. There the signal is too hopeful, by 20 to 30 dB. Add "
            "land cover with --clutter, or measurements with --calibration."
        )

    def _calibrated_cover(self, calibration: Calibration) -> Layer | None:
        if self.clutter and self.land_cover[1] != calibration.legend:
            raise InputError(
                f"{calibration.name} was fitted with clutter read as {calibration.legend}, and this is read "
                f"as {self.land_cover[1]}. Give the same kind, or calibrate again."
            )
        if not calibration.terms.land_cover:
            return None
        classes = self.land_cover[0].values
        share = 1 - np.isin(classes[np.isfinite(classes)], list(calibration.terms.land_cover)).mean()
        if share > _NOTABLE:
            warn(f"{100 * share:.0f} % of the land is of classes that {calibration.name} has not measured.")
        return self.land_cover[0]

    def with_sites(
        self,
        numbers: Mapping[str, Values],
        beams: Beams | None,
        budget: RadioBudget | None,
        shifts: NDArray[np.float16] | None = None,
        receivers: Receivers | None = None,
        box: Frame | None = None,
    ) -> Scene:
        """`numbers` has each site's "position", its "metres" in `crs`, its "reach" and its parameters.

        `box` is the part of the frame that holds the area, and all the `receivers`.
        """
        metres, lonlat = numbers["metres"], numbers["position"]
        heights = numbers.get("height", np.full(len(metres), float(self.model.height)))
        coordinates, antennas, sampler = self.frame.in_cells(metres), None, None
        area_box = None
        if box and reads_profiles(self.model):
            coordinates = rounded(coordinates)
            receivers = replace(receivers, places=rounded(receivers.places)) if receivers else None
            area_box = AreaBox(box, self.frame, coordinates)
        if self.elevation is not None:
            antennas = np.column_stack((coordinates, self.ground(metres) + heights))
        if self.surface is not None:
            sampler = ProfileSampler(self.surface, metres, heights, lonlat[:, 1])
        sites = coordinates, numbers["reach"], numbers, true_north(lonlat, self.crs)
        return Scene(
            self.model,
            self.frame,
            *sites,
            shifts,
            self.elevation,
            antennas,
            sampler,
            beams,
            budget,
            self._calibrated_cover(budget.calibration) if budget and budget.calibration else None,
            receivers,
            self.terrain.pixel_sides[0] if self.terrain else None,
            area_box=area_box,
        )
