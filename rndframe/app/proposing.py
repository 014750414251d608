"""Proposes candidate sites for the page, as `rndframe candidates` does."""

from __future__ import annotations

from typing import Any

import numpy as np

from rndframe.app.site_edits import columns_for, table_of
from rndframe.app.site_table import SiteTable
from rndframe.app.steps import LOADABLE
from rndframe.app.view import row_ids
from rndframe.app.workspace import PlanWorkspace
from rndframe.building.candidates.proposal import propose
from rndframe.building.candidates.request import CandidateRequest
from rndframe.building.candidates.table import write_sites
from rndframe.building.options import Options
from rndframe.errors import InputError

_TO_PROPOSE = ("area", "crs", "encoding", "skip_invalid", "keep_far")
_TO_PROPOSE_BY_VIEW = ("terrain", *LOADABLE["terrain"], "demand", "demand_per", "radius")


def propose_sites(workspace: PlanWorkspace, count: int, relays: int) -> None:
    """Replaces the candidates. Required sites and gateways stay, and the new ones add to them."""
    if not {"area", "demand"} & workspace.values.keys():
        raise InputError("Draw or load an area first.")
    workspace.refresh()
    if workspace.problem and "instance" in workspace.values:  # which sites must stay is then unknown
        raise InputError(f"{workspace.problem} Put that right first, or remove the file of sites.")
    if workspace.state.plan_file.objective()._needs_costs and "equipment" not in workspace.values:
        raise InputError(
            "Proposed sites have no costs. Ask for a number of sites, or load equipment that has costs."
        )
    workspace.tasks.report("Looking for places that see the most")
    table, lists = _pinned(workspace)
    existing = None
    if table:
        table.write(existing := workspace.folder.new_draft("existing.csv"))
    keys = (*_TO_PROPOSE, *(_TO_PROPOSE_BY_VIEW if "terrain" in workspace.values else ()))
    _, options = workspace.state.plan_file.load_arguments()
    options = {key: options.get(key) for key in (*keys, *(() if "area" in options else ("demand",)))}
    of_demand, of_sites = columns_for(workspace, None), table.columns if table else {}
    if "mast" in of_sites:
        raise InputError("Sites cannot be proposed beside masts of several rows. Use `rndframe candidates`.")
    options["columns"] = dict(of_demand) if options.get("demand") else {}
    if "id" in of_sites:  # the proposal calls that column "id"
        options["columns"]["id"] = of_sites.pop("id")
    request = CandidateRequest(count=count, relays=relays or None, existing=existing)
    path = workspace.folder.new_draft("sites.csv")
    write_sites(propose(request, Options.parse(options)), path)
    changes = dict.fromkeys(LOADABLE["instance"]) | lists | {"instance": workspace.folder.name_of(path)}
    workspace.change(workspace.changed(**changes, columns=of_demand | of_sites))


def _pinned(workspace: PlanWorkspace) -> tuple[SiteTable | None, dict[str, Any]]:
    """The table of the required sites and the gateways, and the keys that say which is which."""
    if workspace.plan is None:
        return None, {}
    instance, objective = workspace.plan.instance, workspace.plan.result.objective
    lists = {
        "require": [*instance.required, *objective.required],
        "gateway": [*instance.gateways, *objective.gateways],
    }
    pinned = instance._any_of((*lists["require"], *lists["gateway"]))
    if not pinned.any():
        return None, {}
    table, sites = table_of(workspace), set(np.array(row_ids(instance, workspace.values))[pinned].tolist())
    table.rows = [row for row in table.rows if row.id in sites]
    table.columns.pop("gateway", None)
    table.columns["required"] = ""  # `propose` marks them all as required, which a gateway need not be
    if "required" in table.roles:
        for site in sites:
            table.set_cell(site, table.headings[table.roles["required"]], "yes")
    chosen = [site for site in workspace.plan.ids if pinned[instance.ids.index(site)]]
    return table, lists | {"select": chosen, "hops": workspace.values.get("hops")}
