"""`Plan`: a network with the objective that it answers, and the sentences that all outputs say of it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from rndframe.maps.chosen_sites import ChosenSites
from rndframe.maps.loads import SiteLoads
from rndframe.maps.units import DisplayUnit, cell_size, counted, counts_ground, money, percent, rounded_up
from rndframe.model.instance import Instance
from rndframe.model.objective import Objective, further_rules
from rndframe.model.planning_context import PEOPLE
from rndframe.model.result import Result
from rndframe.problem.capacity import BestServer
from rndframe.problem.parts import named
from rndframe.problem.problem import Problem

if TYPE_CHECKING:
    from rndframe.maps.basemaps import Basemap
    from rndframe.maps.reliability import Reliability
    from rndframe.maps.server_map import ServerMap
    from rndframe.optimality.bound import Bound

SCOPE_OF_A_PROOF = "for these candidates, under this model"
GIVEN = "given"  # stands for the algorithm, where the user named the sites


def result_of_sites(
    instance: Instance, sites: Iterable[object], objective: Objective | None = None
) -> Result:
    """Evaluates sites that the user names, and returns a `Result` as if a search had found them.

    They need not include the sites that the instance requires.
    """
    problem = Problem._for_judging(instance, objective or Objective(), with_plugins=True)
    network = problem.network(sites)
    effort: Any = dict.fromkeys(("feem", "feem_at_best", "full_evaluations", "partial_evaluations"), 0)
    return Result(
        **network._figures(),
        value=problem.value(network),
        violations=problem.violations(network),
        **effort,
        algorithm=GIVEN,
        parameters={},
        seed=0,
        seconds=0,
        stop="finished",
        objective=problem.objective,
        instance_digest=instance.digest,
        metered=False,
    )


def warning_keys(instance: Instance) -> dict[str, list[str]]:
    """Returns the instance's warnings as an entry for JSON output, or nothing if it has none."""
    return {"warnings": list(instance.warnings)} if instance.warnings else {}


class Plan(ChosenSites):
    """A result, ready to be shown: its figures in the user's units, and the words for them.

    The terminal and all files of one command share one plan, so that signal levels are worked out once.
    """

    def __init__(
        self, instance: Instance, result: Result, bound: Bound | None = None, basemap: Basemap | None = None
    ) -> None:
        # A plugin's parts are left out, as they may not be installed. The result has what they said.
        self.problem = Problem._for_judging(instance, result.objective, with_plugins=False)
        terms = self.problem._terms
        self.network = self.problem._network(instance.selection(result.sites))
        loads = SiteLoads(self.network) if terms.service.limited else None
        required = result.objective.required
        super().__init__(instance, result.sites, required, terms.service, terms.topology, loads)
        self.result, self.bound, self.basemap = result, bound, basemap
        self.unit = DisplayUnit.of_demand(instance)
        self.whole = instance._demand.figure(terms.whole_weight)
        self.covered = self._figure(self.network._weight)

    def _figure(self, weight: Fraction) -> float:
        """Converts an exact weight to a float that equals `whole` only if the weight really is the whole."""
        figure = self.instance._demand.figure(weight)
        is_short = figure == self.whole and weight < self.problem._terms.whole_weight
        return math.nextafter(figure, 0) if is_short else figure

    def demand_where(self, wanted: NDArray[np.bool_]) -> float:
        return self._figure(self.instance._demand.weight_in(wanted.ravel()))

    @cached_property
    def server_map(self) -> ServerMap:
        """The best server and the level in each cell. Raises InputError if the model is no longer at hand."""
        from rndframe.maps.server_map import first_servers, server_map_of

        server_map = server_map_of(self)
        if isinstance(self.rule, BestServer):  # the order that the loads follow, ties and all
            server_map = replace(server_map, server=first_servers(self, self.rule.ranks(self.instance)))
        server_map.server[~self.served.ravel()] = -1
        return server_map

    def _carried_by(self, some: NDArray[np.bool_]) -> Fraction:
        assert self.loads is not None
        return sum(self.loads.of_only(some).carried, Fraction())

    @cached_property
    def _reached(self) -> Fraction:
        return self.instance._demand.weight_in(self.served.ravel())

    @property
    def uncarried(self) -> float:
        """The demand that is reached but not carried."""
        return self._figure(self._reached - self.network._weight)

    @property
    def unreached(self) -> float:
        return self._figure(max(self.problem._terms.whole_weight - self._reached, Fraction()))

    @cached_property
    def covered_today(self) -> float:
        return self._figure(self._carried_by(~self.new)) if self.loads else self.demand_where(self.today)

    @cached_property
    def added(self) -> float:
        """The demand that the new sites add. It is negative if they attract more demand than they carry."""
        if self.loads:
            return self._figure(self.network._weight - self._carried_by(~self.new))
        return self.demand_where(self.served & ~self.today)

    @cached_property
    def delivered(self) -> float:
        """The demand that is covered without the stranded sites."""
        if self.loads:
            return self._figure(self._carried_by(~self.stranded))
        return self.demand_where(self.served & ~self.undelivered)

    @cached_property
    def ground(self) -> tuple[DisplayUnit, int, int | None] | None:
        """The ground that is covered, for a map whose demand is something else, such as people.

        It is a unit for km², the number of covered cells (within the area, if there is one), and the number
        of the area's cells or None.
        """
        instance = self.instance
        if counts_ground(instance) or not cell_size(instance):
            return None
        if instance.setting and (inside := instance.setting.inside) is not None:
            area = int(inside.sum())
            return DisplayUnit.of_ground(instance, max(area, 1)), int((inside & self.served).sum()), area
        covered = int(np.count_nonzero(self.served[: instance._map_rows]))
        return DisplayUnit.of_ground(instance, max(covered, 1)), covered, None

    @cached_property
    def cut_off(self) -> NDArray[np.bool_]:
        """The candidates that no network can have, for lack of links."""
        terms = self.problem._terms
        if not (terms.topology and self.instance.required):
            return terms.cut_off
        required = self.selection & self.instance._any_of(self.instance.required)  # unknown to `problem`
        return terms.cut_off | terms.topology.cut_off(~terms.forbidden, required)

    @cached_property
    def reachable(self) -> NDArray[np.bool_]:
        """The uncovered cells that the allowed candidates could serve."""
        allowed = ~self.problem._terms.forbidden & ~self.cut_off
        return self.rule.servable(self.instance, allowed).reshape(self.served.shape) & ~self.served

    @cached_property
    def fringe(self) -> NDArray[np.bool_] | None:
        """The cells at the map's edge that no candidate reaches, if the user gave neither area nor demand.

        Nobody asked to cover them, so they are not listed as gaps.
        """
        if not (counts_ground(self.instance) and cell_size(self.instance)) or self.instance._facts.has_area:
            return None
        from scipy import ndimage

        # Ground that too few candidates reach, or only those that are cut off, is a gap and no margin.
        allowed = np.flatnonzero(~self.problem._terms.forbidden | self.cut_off | self.selection)
        out_of_reach = self.instance.footprints.depth(allowed) == 0
        labels, _ = ndimage.label(np.pad(out_of_reach, 1, constant_values=True))
        return labels[1:-1, 1:-1] == labels[0, 0]

    def cost(self, only_new: bool = False) -> float | None:
        if self.instance.costs is None:
            return None
        whole, unit = self.instance._costs
        return float(int(whole[self.sites][self.new | (not only_new)].sum()) * unit)

    def share(self, demand: float) -> str:
        return percent(demand, self.whole)

    def amount_and_share(self, demand: float) -> str:
        return f"{self.unit.amount(demand)} ({self.share(demand)})"

    def _verb(self, sites: int) -> str:
        if self.loads:
            return "carries" if sites == 1 else "carry"
        return "covers" if sites == 1 else "cover"

    @property
    def searched(self) -> bool:
        return self.result.algorithm != GIVEN

    @property
    def goes_by_fitness(self) -> bool:
        """Whether to show the fitness: the search maximised it, or the instance is a benchmark."""
        benchmark = self.instance.geography is None and self.instance.setting is None
        return benchmark or (self.searched and self.result.objective._goal.measure == "fitness")

    def headline(self) -> str:
        """Returns the plan in one sentence, such as "3 sites cover 80.00 % of the area"."""
        count, whole = len(self.sites), "the area" if counts_ground(self.instance) else "the demand"
        if self.result.objective.relative_to == "coverable":
            whole = "what can be covered"
        elif counts_ground(self.instance) and not (
            cell_size(self.instance) and self.instance._facts.has_area
        ):
            whole = "the map"
        elif self.unit.name == PEOPLE:
            whole = "the people"
        if self.rule.depth > 1:
            whole += f" with redundancy {self.rule.depth}"
        whole += self.conditions()
        if self.extends:
            new = int(self.new.sum())
            return (
                f"{counted(new, 'new site')} {'takes' if new == 1 else 'take'} coverage from "
                f"{self.share(self.covered_today)} to {self.share(self.covered)} of {whole}"
            )
        return f"{counted(count, 'site')} {self._verb(count)} {self.share(self.covered)} of {whole}"

    @cached_property
    def reliability(self) -> Reliability | None:
        """How far the coverage can be trusted, or None without a link budget."""
        if not (self.instance.setting and self.instance.setting.radio):
            return None
        from rndframe.maps.reliability import Reliability

        return Reliability(self, self.instance.setting.radio)

    @cached_property
    def _covered_reliably(self) -> float | None:
        cells = self.reliability.served_reliably() if self.reliability else None
        return None if cells is None else self.demand_where(cells)

    def caveats(self) -> list[str]:
        """Returns the sentences that must be read with the headline."""
        caveats = [self._why_nothing_is_served()]
        if self.reliability:
            caveats.append(self.reliability.caveat(self._covered_reliably, self.whole))
        if unknown := self._unknown_ground:
            whole = "the area" if counts_ground(self.instance) else "the demand"
            caveats.insert(
                0,
                f"The ground is unknown under {percent(unknown, 1)} of {whole}, which counts as not covered.",
            )
        return list(filter(None, caveats))

    def _why_nothing_is_served(self) -> str:
        """Keeps a search that came back empty from passing for an answer. A plugin's goal may want that."""
        if not self.searched or self.covered or self.result.objective.maximise:
            return ""
        if self.result.details.get("status") == "optimal":
            return "No allowed network serves any demand. Loosen a limit or a rule."
        return "The search found no network that serves any demand. Give it longer, or loosen a limit."

    @property
    def _unknown_ground(self) -> float:
        return self.instance.setting.unknown_ground if self.instance.setting else 0.0

    def limit(self) -> str:
        """Says whether the uplink or the downlink limits the coverage. It is empty without an uplink."""
        return self.reliability.limit() if self.reliability else ""

    def model_keys(self) -> dict[str, Any]:
        """Returns the entries for JSON output on what the coverage rests on, and the warnings."""
        keys = self.reliability.keys(self._covered_reliably, self.whole) if self.reliability else {}
        if self._unknown_ground:
            keys["unknown_ground"] = 100 * self._unknown_ground
        if why := self._why_nothing_is_served():
            return keys | {"warnings": [*self.instance.warnings, why]}
        return keys | warning_keys(self.instance)

    def conditions(self) -> str:
        """Returns the words that must follow a figure of coverage, such as " at 90 % reliability"."""
        return (self.reliability.qualifier() if self.reliability else "") + self._without_stranded()

    def _without_stranded(self) -> str:
        if not (count := int(self.stranded.sum())):
            return ""
        joint = "and as much" if self.delivered == self.covered else f"but only {self.share(self.delivered)}"
        if self.delivered > self.covered:
            joint = f"and {self.share(self.delivered)}"
        return f", {joint} without the {counted(count, 'stranded site')}"

    def question(self) -> str:
        """Puts the objective into words, with all its rules."""
        objective = self.result.objective
        gateways = *self.instance.gateways, *objective.gateways
        rules = further_rules(replace(objective, gateways=gateways))
        if self.loads:
            best = ["each place on its best server"] if self.assigns_by_rank else []
            *first, last = "a capacity at each site", *best, *rules
            rules = [", ".join(first), last]
        question = f"What the {'given' if self.new.any() else 'required'} sites {self._verb(2)}"
        if self.searched:
            question = self._describe_goal()
        return f"{question}, with {' and '.join(rules)}" if rules else question

    def _describe_goal(self) -> str:
        objective = self.result.objective
        limits = [f"with at most {counted(objective.sites, 'site')}"] if objective.sites else []
        limits += [] if objective.budget is None else [f"at a cost of at most {money(objective.budget)}"]
        question = objective._goal.question(objective, limits)
        if required := int((~self.new).sum()):
            question += f", counting {counted(required, 'required site')}"
        if objective.forbidden:
            question += f", without {counted(len(objective.forbidden), 'forbidden site')}"
        return question

    @property
    def is_judged(self) -> bool:
        """Whether there is a goal, a limit or a rule against which given sites are checked."""
        objective = self.result.objective
        return objective != Objective(relative_to=objective.relative_to) or not self.problem.plain

    def value(self) -> str:
        goal = self.result.objective.maximise
        return "" if goal is None else f"{self.result.value:,.10g} by {named(goal)}"

    def violations(self) -> str:
        own = self.problem._faults(self.network)
        broken = self.result.violations.items()
        return "; ".join(own.get(name, f"the constraint {name}, by {amount:g}") for name, amount in broken)

    def coverage(self) -> str:
        coverable = " that the candidates reach" if self.result.objective.relative_to == "coverable" else ""
        return f"{self.unit.number(self.covered)} of {self.unit.amount(self.whole)}{coverable}"

    def ground_covered(self) -> str:
        if self.ground is None:
            return ""
        unit, covered, area = self.ground
        reached = " reached" if self.loads else ""
        if not area:
            return unit.amount(covered) + reached
        return f"{unit.number(covered)} of the area's {unit.amount(area)} ({percent(covered, area)}){reached}"

    def uncovered(self) -> str:
        left = self.demand_where(~self.served)
        if self.loads or not left or self.whole != self.instance.total:
            return ""
        fringe = 0 if self.fringe is None else self.demand_where(self.fringe)
        beyond = f", of which {self.unit.amount(fringe)} (pale) lie outside all that the candidates reach"
        return self.unit.amount(left) + (beyond if fringe else "")

    def what_is_required(self) -> str:
        count = int((~self.new).sum())
        amount = self.amount_and_share(self.covered_today)
        return f"{counted(count, 'required site')} {self._verb(count)} {amount}"

    def what_is_new(self) -> str:
        count, cost = int(self.new.sum()), self.cost(only_new=True)
        adds = f"{'adds' if count == 1 else 'add'} {self.unit.amount(self.added)}"
        if self.added < 0:
            lower = "lowers" if count == 1 else "lower"
            adds = f"{lower} what is carried by {self.unit.amount(-self.added)}"
        return f"{counted(count, 'new site')} {adds}" + (
            "" if cost is None else f", at a cost of {money(cost)}"
        )

    def proof(self) -> tuple[float | None, str] | None:
        """Returns the proven gap in percent and a sentence for it, or None if nothing is proven.

        If both the bound and the search have proved something, the smaller gap counts.
        """
        details, known = self.result.details, []
        if self.bound:
            limit = self.bound.lower_bound if self.bound.upper_bound is None else self.bound.upper_bound
            known.append((self.bound.gap(self.result), limit))
        limit = details.get("upper_bound", details.get("lower_bound"))
        if details.get("status") == "optimal":
            known.append((0, limit))
        elif isinstance(limit, int | float) and isinstance(details.get("gap"), int | float):
            known.append((details["gap"], limit))
        target = self.result.objective.coverage
        if not known or self.result.violations or self.result.coverage < (target or 0) * (1 - 1e-12):
            return None
        gap, limit = min(known, key=lambda proof: np.inf if proof[0] is None else proof[0])
        claim = self._claim(None if gap == 0 else limit)
        return gap, f"{claim}: a gap of {rounded_up(max(gap, 0.01), 2)} %" if gap else claim

    def _claim(self, limit: float | None) -> str:
        """Words what no network can beat. `limit` is None if this network is optimal.

        Its coverage is then not stated a second time, since the limit would be rounded up and seem to differ.
        """
        objective = self.result.objective
        if limit is None and objective._goal.sign < 0:
            limit = objective._goal.figure(self.result)
        return objective._goal.claim(objective, limit, self.unit.at_most)
