"""How far a plan's coverage can be trusted: its reliability, and the direction that limits it."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rndframe.errors import InputError
from rndframe.maps.chosen_sites import ChosenSites
from rndframe.maps.units import percent
from rndframe.model.planning_context import StoredScene
from rndframe.radio.budget import USUAL_RELIABILITY, RadioBudget

_BALANCED = 0.05  # dB. The two directions count as equally good if they differ by no more


class Reliability:
    """Describes the reliability and the limiting direction of a plan that has a link budget."""

    def __init__(self, chosen: ChosenSites, radio: StoredScene) -> None:
        self._chosen, self._radio, self.budget = chosen, radio, RadioBudget.model_validate(radio.budget)

    def served_reliably(self) -> NDArray[np.bool_] | None:
        """The cells that are still served at the usual reliability, for a plan made on median levels.

        It is None for any other plan, and if the model is no longer at hand.
        """
        if self.budget.reliability:
            return None
        from rndframe.maps.server_map import transmitters_of

        chosen = self._chosen
        try:
            depth = transmitters_of(chosen).footprints_at(USUAL_RELIABILITY).depth(chosen.sites)
        except InputError:
            return None
        return chosen.served & chosen.rule.served(depth.ravel(), chosen.selection).reshape(depth.shape)

    def qualifier(self) -> str:
        """Returns the words that follow a figure of coverage, if a reliability was asked for."""
        return f" at {self.budget.reliability:g} % reliability" if self.budget.reliability else ""

    def caveat(self, covered: float | None, whole: float) -> str:
        """Returns the warning for a plan without a margin. `covered` is the demand in `served_reliably`."""
        if self.budget.reliability or not self._chosen.sites:
            return ""
        caveat = "This is the median signal: half of the places at the edge will fail."
        if (locations := self._radio.parameters.get("locations", 50)) != 50:
            caveat = (
                f"locations={locations:g} does not allow for the model's error: many more places will fail."
            )
        if covered is None:
            return caveat
        share = percent(covered, whole)
        return f"{caveat} At {USUAL_RELIABILITY:g} % reliability, {share} is {self._chosen.served_word}."

    @cached_property
    def _uplink_shortfalls(self) -> Any:
        """How many dB less the uplink has to spare at each chosen transmitter, or None without one."""
        arrays = self._radio.arrays
        chosen = np.isin(arrays["masts"], self._chosen.sites)
        sites = {name: values[chosen] for name, values in self._radio.site_parameters().items()}
        return (
            self.budget.uplink_shortfall(self._radio.parameters["threshold"], sites) if chosen.any() else None
        )

    def limited_by(self) -> str | None:
        """Returns "uplink" or "downlink", "both" if they are balanced or it differs by site, or None."""
        if (shortfalls := self._uplink_shortfalls) is None:
            return None
        if shortfalls.min() > _BALANCED:
            return "uplink"
        return "downlink" if shortfalls.max() < -_BALANCED else "both"

    def limit(self) -> str:
        """Puts `limited_by` into words, with the difference in dB."""
        direction, shortfalls = self.limited_by(), self._uplink_shortfalls
        if direction is None:
            return ""
        if direction != "both":
            span = " to ".join(
                dict.fromkeys(f"{end:.1f}" for end in (abs(shortfalls).min(), abs(shortfalls).max()))
            )
            return f"the {direction}, which has {span} dB less to spare than the other direction"
        if abs(shortfalls).max() <= _BALANCED:
            return "both directions alike"
        return f"the uplink at {(shortfalls > 0).sum():,} of {len(shortfalls):,} antennas, else the downlink"

    def keys(self, covered: float | None, whole: float) -> dict[str, Any]:
        """Returns the entries for JSON output. The arguments are those of `caveat`."""
        budget = self.budget
        keys: dict[str, Any] = {
            "radio": budget.radio,
            "calibration": budget.calibration and budget.calibration.name,
            "reliability": budget.reliability,
            "limited_by": self.limited_by(),
        }
        if covered is not None:
            keys["coverage_at_90"] = min(100 * covered / whole, 100.0)
        return keys
