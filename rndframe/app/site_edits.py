"""What a click does to one site. Each edit is one step for Undo, and is refused whole if it cannot work."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from rndframe.app.site_table import SiteTable
from rndframe.app.view import row_ids
from rndframe.app.workspace import PlanState, PlanWorkspace
from rndframe.errors import InputError
from rndframe.inputs.coordinates.projection import wrapped
from rndframe.model.instance import Instance
from rndframe.model.instance_file import SUFFIX
from rndframe.registry.sources import is_file, split_layer

Mark = Literal["select", "require", "forbid", "gateway"]

MARKS: tuple[Mark, ...] = ("select", "require", "forbid", "gateway")
# 4 W at 5.8 GHz, heard at -77 dBm through a dish of 23 dBi.
USUAL_LINKS = {"frequency": 5800, "power": 36, "threshold": -100, "fresnel": 0.6}
_HEIGHT = "height"
# The other marks that a site gets or loses when it gets this one.
_FOLLOWING: dict[Mark, dict[Mark, bool]] = {
    "select": {"forbid": False},
    "require": {"forbid": False, "select": True},
    "gateway": {"forbid": False, "select": True},
    "forbid": {"select": False, "require": False, "gateway": False},
}


def add_site(workspace: PlanWorkspace, lat: float, lon: float) -> None:
    table = table_of(workspace)
    site, remark = table.add(*_lonlat(lat, lon))
    state = _with_checked_table(workspace, table, site)
    first, *_ = _options_at(workspace, site, workspace.instance_of(state.plan_file))
    workspace.change(state.changed(select=[*workspace.current_plan().ids, first]), must_work=True)
    workspace.tell(f"{remark} {_remark_on_kind(workspace, site)}".strip())


def move_site(workspace: PlanWorkspace, site: str, lat: float, lon: float) -> None:
    table = table_of(workspace)
    for row in table.rows_of(site):
        row.lon, row.lat = _lonlat(lat, lon)
    workspace.change(_with_checked_table(workspace, table), must_work=True)


def remove_site(workspace: PlanWorkspace, site: str) -> None:
    table = table_of(workspace)
    if len(table.rows_of(site)) == len(table.rows):
        raise InputError("That is the last site. To start afresh, remove the file of sites at the left.")
    if "links" in workspace.values:
        raise InputError(f"The file of links may name {site}, so it stays on the list. Forbid it instead.")
    table.rows = [row for row in table.rows if row.id != site]
    _drop_idle_gateway_column(workspace, table, site)
    lists = {mark: _without(workspace, mark, site) for mark in MARKS}
    workspace.change(_without_idle_hops(workspace, _with_table(workspace, table, **lists)), must_work=True)


def choose_kind(workspace: PlanWorkspace, site: str, option: str) -> None:
    """Switches a site on with this kind of equipment, in place of any other."""
    if option not in _options_at(workspace, site):
        raise InputError(f"{site} has no option {option!r}.")
    chosen = [*_without(workspace, "select", site), option]
    workspace.change(
        workspace.changed(select=chosen, forbid=_without(workspace, "forbid", site)), must_work=True
    )


def cells_of_site(workspace: PlanWorkspace, site: str) -> dict[str, str]:
    """Returns what the file says of a site, by heading, with a cell for its height in any case."""
    table = SiteTable.read(_file_of_sites(workspace), workspace.options())
    first, *others = table.rows_of(site)
    marks = {table.roles.get(role) for role in ("required", "gateway")}
    cells = {
        heading: first.cells[column]
        for column, heading in enumerate(table.headings)
        if column not in marks and all(row.cells[column] == first.cells[column] for row in others)
    }
    has_a_height = _HEIGHT in table.roles or "equipment" in workspace.values
    return cells if has_a_height else {_HEIGHT: ""} | cells


def set_cell(workspace: PlanWorkspace, site: str, heading: str, text: str) -> None:
    table = table_of(workspace)
    if heading not in (*table.headings, _HEIGHT):
        raise InputError(f"The file of sites has no column {heading!r}.")
    table.set_cell(site, heading, text)
    workspace.change(_with_checked_table(workspace, table), must_work=True)


def mark_site(workspace: PlanWorkspace, site: str, mark: Mark, on: bool) -> None:
    """Switches a site on or off ("select"), or has it required, forbidden or a gateway."""
    plan = workspace.current_plan()
    instance, own = plan.instance, _options_at(workspace, site)
    marks = {mark: on} | (_FOLLOWING[mark] if on else {})
    changes: dict[str, Any] = {each: _without(workspace, each, site) for each in marks}
    for each in (each for each in marks if marks[each]):
        changes[each] += (
            ([option for option in own if option in plan.ids] or own[:1]) if each == "select" else [site]
        )
    if marks.get("gateway") and instance.links is None:
        changes["link_set"] = USUAL_LINKS
    # The file of sites may have columns of its own for two of the marks.
    columns = []
    if marks.get("require") is False and {site, *own} & {*instance.required}:
        columns.append("required")
    if marks.get("gateway") is False and {site, *own} & {*instance.gateways}:
        columns.append("gateway")
    state = workspace.changed(**changes)
    if columns:
        table = table_of(workspace)
        for role in columns:
            table.set_cell(site, table.headings[table.roles[role]], "")
        if "gateway" in columns:
            _drop_idle_gateway_column(workspace, table, site)
        state = _with_table(workspace, table, **changes)
    workspace.change(_without_idle_hops(workspace, state), must_work=True)
    if "link_set" in changes:
        workspace.tell("Every site must now reach a gateway by radio links. Check their radio under Links.")
    elif marks.get("select") and not {*own} & {*plan.ids}:
        workspace.tell(_remark_on_kind(workspace, site))


def _remark_on_kind(workspace: PlanWorkspace, site: str) -> str:
    first, *others = _options_at(workspace, site)
    return f"{site} is on as {first}. Click it for the other kinds." if others else ""


def _drop_idle_gateway_column(workspace: PlanWorkspace, table: SiteTable, site: str) -> None:
    """Sets the column of gateways aside if it marks only this site. One that marks none is refused."""
    instance = workspace.current_plan().instance
    if {*instance.gateways} <= {site, *_options_at(workspace, site)}:
        table.columns.pop("gateway", None)


def table_of(workspace: PlanWorkspace) -> SiteTable:
    """Reads the file of sites as a table. It is refused unless, once written, it gives the same instance."""
    path = _file_of_sites(workspace)
    table = SiteTable.read(path, workspace.options())
    if path not in workspace.written_tables:
        if workspace.instance_of(workspace.state.plan_file) is not workspace.current_plan().instance:
            workspace.show(workspace.state, must_work=True)  # the user has changed a file on disk
        before, after = workspace.current_plan().instance, None
        with suppress(InputError):
            after = workspace.instance_of(_with_table(workspace, table).plan_file)
        if after is None or _facts(after) != _facts(before):
            raise InputError(
                f"The page cannot write the sites of {path.name} back without changing them, so it does not "
                "edit them. Save them as a CSV file with the columns id, lat and lon, and load that."
            )
    return table


def _facts(instance: Instance) -> tuple[Any, ...]:
    return instance.digest, instance.ids, instance.required, instance.gateways


def _file_of_sites(workspace: PlanWorkspace) -> Path:
    workspace.current_plan()
    source, _ = workspace.state.plan_file.load_arguments()
    if "distances" in workspace.values:
        raise InputError("This plan goes by a table of distances, which editing its sites would not change.")
    if not source or not is_file(source) or source.lower().endswith(SUFFIX):
        raise InputError("The sites of a finished instance cannot be edited. Load its file of sites instead.")
    return Path(source)


def _with_table(workspace: PlanWorkspace, table: SiteTable, **changes: Any) -> PlanState:
    path = workspace.folder.new_draft(split_layer(_file_of_sites(workspace))[0].stem + ".csv")
    table.write(path)
    workspace.written_tables.add(path)
    return workspace.changed(
        instance=workspace.folder.name_of(path), sheet=None, columns=columns_for(workspace, table), **changes
    )


def _with_checked_table(workspace: PlanWorkspace, table: SiteTable, *added: str) -> PlanState:
    """Refuses an edit that makes a site doubtful, which `skip_invalid` would leave out."""
    state = _with_table(workspace, table)
    instance = workspace.instance_of(state.plan_file)
    before = workspace.current_plan().instance
    if lost := sorted({*row_ids(before, workspace.values), *added} - {*row_ids(instance, workspace.values)}):
        reasons = " ".join(warning for warning in instance.warnings if warning not in before.warnings)
        raise InputError(f"That would leave {lost[0]} out of the plan. {reasons}")
    return state


def columns_for(workspace: PlanWorkspace, table: SiteTable | None) -> dict[str, str]:
    """The key `columns`, for that table in place of the present file of sites."""
    options = workspace.options("columns")
    of_demand = {role: name for role, name in options.columns.items() if role not in options.site_columns()}
    return of_demand | (table.columns if table else {})


def _options_at(workspace: PlanWorkspace, site: str, instance: Instance | None = None) -> list[str]:
    """The ids of a site's options in this instance, or else in the one that is shown."""
    instance = instance or workspace.current_plan().instance
    rows = row_ids(instance, workspace.values)
    if not (own := [option for option, row in zip(instance.ids, rows, strict=True) if row == site]):
        raise InputError(f"{instance.name} has no site {site!r}.")
    return own


def _without(workspace: PlanWorkspace, mark: Mark, site: str) -> list[str]:
    """Returns a mark's list without whatever in it stands for this site: its id, its name or an option."""
    plan = workspace.current_plan()
    own = plan.instance.selection(_options_at(workspace, site))
    listed = plan.ids if mark == "select" else workspace.values.get(mark, [])
    return [name for name in listed if not (plan.instance._any_of([name]) & own).any()]


def _without_idle_hops(workspace: PlanWorkspace, state: PlanState) -> PlanState:
    """Removes a limit on the hops once the last gateway has gone."""
    values = state.plan_file.values
    if "hops" not in values or "gateway" in values or workspace.instance_of(state.plan_file).gateways:
        return state
    return state.changed(hops=None)


def _lonlat(lat: float, lon: float) -> tuple[float, float]:
    if not -90 <= lat <= 90:
        raise InputError(f"There is no latitude {lat:g}.")
    return round(float(wrapped(lon)), 6), round(lat, 6)
