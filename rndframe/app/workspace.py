"""The plan that the page shows, with its earlier states."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rndframe.app.folder import PlanFolder
from rndframe.app.tasks import Tasks
from rndframe.app.view import empty_view, plan_view
from rndframe.building.loading import load_for
from rndframe.building.options import Options
from rndframe.errors import InputError
from rndframe.maps.basemaps import Basemap
from rndframe.maps.plan import Plan, result_of_sites
from rndframe.maps.writers import title_of
from rndframe.model.instance import Instance
from rndframe.model.result import Result
from rndframe.plan_file import PlanFile, checked, is_set
from rndframe.rendering.text import shortened

if TYPE_CHECKING:
    from rndframe.optimality.bound import Bound

MOST_SITES = 20_000
_INSTANCES_KEPT = 2  # so that undoing one step builds nothing

Stamp = tuple[int, int] | None


@dataclass(frozen=True)
class PlanState:
    """What Undo brings back. The key `select` of the plan file has the network that is shown.

    `result` is the search that found that network, and `bound` its proof. Both count only as long as the
    instance, the question and the network are still theirs.
    """

    plan_file: PlanFile
    result: Result | None = None
    bound: Bound | None = None

    def changed(self, **changes: Any) -> PlanState:
        """Returns a copy with these keys of the plan file changed. None removes a key."""
        merged = {**self.plan_file.values, **changes}
        values = checked({key: value for key, value in merged.items() if value is not None})
        values = {key: value for key, value in values.items() if is_set(value)}
        return replace(self, plan_file=PlanFile(self.plan_file.path, values))


class PlanWorkspace:
    """The open plan. Only the thread of `tasks` changes it, but any thread may read `view` and `state`."""

    def __init__(self, plan_file: PlanFile, folder: PlanFolder, basemap: Basemap, mirror: str | None) -> None:
        self.folder, self.basemap, self.mirror, self.tasks = folder, basemap, mirror, Tasks()
        self.state = PlanState(plan_file)
        self.earlier: list[PlanState] = []
        self.undone: list[PlanState] = []
        self.plan: Plan | None = None
        self.problem = ""  # why the plan cannot be worked out
        self.message: dict[str, Any] | None = None
        self.view: tuple[int, str] = (0, "null")  # its number, and its JSON
        self.saved: PlanFile | None = None  # as it was when it was last saved or read
        self.saved_files: dict[Path, Path] = {}  # the draft that each was copied from
        self.written_tables: set[Path] = set()  # of sites, which are known to be read back as they are
        self._lacks_levels = False
        self._shown_stamps: list[Stamp] | None = None
        self._instances: dict[str, Instance] = {}

    @property
    def values(self) -> dict[str, Any]:
        return dict(self.state.plan_file.values)

    def changed(self, **changes: Any) -> PlanState:
        return self.state.changed(**changes)

    def change(self, state: PlanState, must_work: bool = False) -> None:
        """Makes it the current state, as one step for Undo.

        A plan that cannot be worked out is kept with its `problem`, since it may take a second change to put
        it right. With `must_work` it is refused.
        """
        before = self.state
        self.show(state, must_work)
        if self.state.plan_file != before.plan_file:
            self.earlier.append(before)
            self.undone.clear()

    def undo(self) -> None:
        self._step(self.earlier, self.undone)

    def redo(self) -> None:
        self._step(self.undone, self.earlier)

    def _step(self, source: list[PlanState], destination: list[PlanState]) -> None:
        if source:
            before = self.state
            self.show(source[-1])
            source.pop()
            destination.append(before)

    def show(self, state: PlanState, must_work: bool = False) -> None:
        stamps = self._stamps(state.plan_file)
        plan, problem = None, ""
        try:
            plan = self._plan_of(state)
        except InputError as error:
            if must_work:
                raise
            problem = self.folder.plainly(str(error))
        self.tasks.report("Drawing the map")
        if plan:
            plan.title = title_of(state.plan_file.values.get("title"))
            view = plan_view(plan, state.plan_file.values, with_levels=False)
        else:
            view = empty_view(self._options_of_area(state.plan_file))
        if plan and "select" in state.plan_file.values:
            state = self._with_known_sites(state, plan)
        self.state, self.plan, self.problem = state, plan, problem
        self._lacks_levels, self._shown_stamps = plan is not None, stamps
        self.publish(view)

    def refresh(self) -> None:
        """Works the plan out again if one of its files has changed on disk, or if it had a problem."""
        if self.problem or self._stamps(self.state.plan_file) != self._shown_stamps:
            self.show(self.state)

    def _stamps(self, plan_file: PlanFile) -> list[Stamp]:
        return [_stamp(file) for file in self.folder.files_of(plan_file)]

    def _with_known_sites(self, state: PlanState, plan: Plan) -> PlanState:
        """Takes the sites that the list no longer has out of `select`, and tells the user."""
        chosen, shown = state.plan_file.values["select"], {*plan.ids, *plan.names}
        if not (gone := [site for site in chosen if site not in shown]):
            return state
        self.tell(
            f"Switched off, since the list of sites does not have them: {shortened(', '.join(gone), 200)}."
        )
        return state.changed(select=plan.ids)

    def rename_files(self, rename: Callable[[str], str]) -> None:
        """Changes the names of files in all the states that Undo and Redo can bring back."""
        for states in (self.earlier, self.undone):
            states[:] = [replace(state, plan_file=state.plan_file.with_paths(rename)) for state in states]

    def add_levels(self) -> None:
        """The chosen sites' signal levels take a while, so the coverage and the figures are shown first."""
        if self.plan and self._lacks_levels:
            self.tasks.report("Working out the signal levels")
            self.publish(plan_view(self.plan, self.values))
            self._lacks_levels = False

    def publish(self, view: dict[str, Any]) -> None:
        self.view = self.view[0] + 1, json.dumps(view, allow_nan=False)
        self.tasks.announce_change()

    def tell(self, text: str, is_error: bool = False) -> None:
        self.message = {"text": self.folder.plainly(text), "isError": is_error} if text else None

    def current_plan(self) -> Plan:
        if self.plan is None:
            raise InputError(self.problem or "There are no sites yet. Propose some, or load a file of them.")
        return self.plan

    def options(self, *keys: str) -> Options:
        """Returns the plan's options for `load`: those that are named, or else all."""
        _, options = self.state.plan_file.load_arguments()
        return Options.parse({key: value for key, value in options.items() if key in keys or not keys})

    def instance_of(self, plan_file: PlanFile) -> Instance:
        source, options = plan_file.load_arguments()
        needs_costs = plan_file.objective()._needs_costs
        key = json.dumps([source, options, needs_costs, self._stamps(plan_file)], sort_keys=True, default=str)
        if (instance := self._instances.pop(key, None)) is None:
            self.tasks.report("Tracing paths")
            instance = load_for(source, options, needs_costs)
        if instance.geography is None:
            raise InputError(
                f"{instance.name} has no place on earth, so only `rndframe solve` can work on it."
            )
        if instance.n_sites > MOST_SITES:
            raise InputError(
                f"The page takes {MOST_SITES:,} sites, not {instance.n_sites:,}. Use `rndframe solve`."
            )
        self._instances = dict([*self._instances.items(), (key, instance)][-_INSTANCES_KEPT:])
        return instance

    def _plan_of(self, state: PlanState) -> Plan | None:
        values = state.plan_file.values
        if not (values.get("instance") or values.get("distances")):
            return None
        instance, objective = self.instance_of(state.plan_file), state.plan_file.objective()
        known = {*instance.ids, *instance.labels}
        chosen = instance.selection(site for site in values.get("select", instance.required) if site in known)
        sites = tuple(instance.ids[site] for site in chosen.nonzero()[0])
        result = state.result
        shown = instance.digest, objective, set(sites)
        if result and (result.instance_digest, result.objective, set(result.sites)) == shown:
            return Plan(instance, result, state.bound, self.basemap)
        return Plan(instance, result_of_sites(instance, sites, objective), basemap=self.basemap)

    def _options_of_area(self, plan_file: PlanFile) -> Options | None:
        _, options = plan_file.load_arguments()
        try:
            return Options.parse(
                {key: options.get(key) for key in ("area", "crs", "encoding", "skip_invalid")}
            )
        except InputError:
            return None


def _stamp(file: Path) -> Stamp:
    """Returns the file's time and size, which tell whether the user has changed it since it was read."""
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
