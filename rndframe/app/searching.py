"""Answers the plan's question, and shows each better network on the way."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from rndframe.app.view import plan_view
from rndframe.app.workspace import PlanWorkspace
from rndframe.cores import usable_cores
from rndframe.errors import InputError
from rndframe.maps.plan import Plan, result_of_sites
from rndframe.model.instance import Instance
from rndframe.model.objective import Objective
from rndframe.model.result import Result
from rndframe.optimality.bound import bound
from rndframe.search.best_so_far import watching
from rndframe.search.solving import Interrupted, solve

_OF_A_SEARCH = ("feem", "seconds", "target", "seed", "feem_unit")
_LEAST_PAUSE = 0.5  # seconds between two networks that are shown
_PAUSE_A_DRAWING = 5  # times as long as the drawing took, which the search has lost


def find_plan(workspace: PlanWorkspace) -> None:
    """Searches as `rndframe solve` would. Cancelling keeps the best network that has been found."""
    workspace.refresh()
    instance, values = workspace.current_plan().instance, workspace.values
    objective, jobs = workspace.state.plan_file.objective(), values.get("jobs") or usable_cores()
    view = workspace.view[1]
    try:
        result, stopped = _search(workspace, instance, objective, jobs)
        workspace.change(replace(workspace.changed(select=list(result.sites)), result=result, bound=None))
    except BaseException:  # the networks that were shown on the way are not the plan's
        workspace.view = workspace.view[0] + 1, view
        raise
    if values.get("bound") and not stopped:
        try:
            proven = bound(
                instance,
                objective=objective,
                start=result.sites,
                jobs=jobs,
                progress=lambda share: workspace.tasks.report("Proving how good it is", share),
            )
        except Interrupted as interruption:
            proven = interruption.result
        workspace.show(replace(workspace.state, bound=proven))


def _search(
    workspace: PlanWorkspace, instance: Instance, objective: Objective, jobs: int
) -> tuple[Result, bool]:
    """Returns the best network, and whether the user stopped the search."""
    values = workspace.values
    workspace.tasks.report("Searching", 0)
    try:
        with watching(
            _showing(workspace, lambda sites: Plan(instance, result_of_sites(instance, sites, objective)))
        ):
            result = solve(
                instance,
                values.get("algorithm"),
                parameters=values.get("set"),
                objective=objective,
                jobs=jobs,
                progress=lambda share, _: workspace.tasks.report("Searching", share),
                **{key: values[key] for key in _OF_A_SEARCH if key in values},
            )
    except Interrupted as interruption:
        if interruption.result.violations or not interruption.result.sites:
            raise InputError("The search was stopped before it had found a network.") from None
        return interruption.result, True
    return result, False


def _showing(
    workspace: PlanWorkspace, plan_of: Callable[[Sequence[str]], Plan]
) -> Callable[[Sequence[str]], None]:
    shown: Sequence[str] = ()
    next_time = 0.0

    def show(sites: Sequence[str]) -> None:
        nonlocal shown, next_time
        if sites != shown and (start := time.monotonic()) >= next_time:
            workspace.publish(plan_view(plan_of(sites), workspace.values, with_levels=False))
            now = time.monotonic()
            shown, next_time = sites, now + max(_LEAST_PAUSE, _PAUSE_A_DRAWING * (now - start))

    return show
