"""`rndframe solve`"""

from __future__ import annotations

import gc
import sys
from functools import cache
from typing import TYPE_CHECKING, Annotated

import typer

from rndframe.cli.app import INTERRUPTED
from rndframe.cli.common import Json, ObjectiveOptions, grouped, print_json
from rndframe.cli.outputs import OutputOptions
from rndframe.cli.progress import compiling_notice, search_bar
from rndframe.cli.source import SourceOptions
from rndframe.cli.summary import describe_network, describe_proof, describe_search, further_keys
from rndframe.cores import usable_cores
from rndframe.kernels.garbage import collection_paused
from rndframe.settings import settings

if TYPE_CHECKING:
    from rndframe.maps.plan import Plan


@grouped
def command(
    *,
    algorithm: Annotated[
        str | None,
        typer.Option(
            "--algorithm",
            "-a",
            metavar="NAME",
            help="See `rndframe list algorithms`. [what suits the question]",
        ),
    ] = None,
    parameters: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A parameter of the algorithm.")
    ] = None,
    feem: Annotated[
        float | None,
        typer.Option(metavar="N", help="Budget of evaluations. With no limit given: 5e6, 10 s or a stall."),
    ] = None,
    seconds: Annotated[float | None, typer.Option(metavar="S", help="Time limit of the search.")] = None,
    target: Annotated[float | None, typer.Option(metavar="FITNESS", help="Stop at this fitness.")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed and FEEM give the same result.")] = 0,
    feem_unit: Annotated[
        str, typer.Option(metavar="active|candidates", help="How many site evaluations make 1 FEEM.")
    ] = "active",
    jobs: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, help="Cores to use; 0 for all. [all; 1 with -a or --feem, but for exact]"
        ),
    ] = None,
    question: ObjectiveOptions,
    bound: Annotated[
        bool, typer.Option("--bound", help="Also prove how far from optimal it can be.")
    ] = False,
    outputs: OutputOptions,
    as_json: Json = False,
    source: SourceOptions,
) -> None:
    """Choose the sites of a network."""
    with collection_paused():  # importing makes many objects, and next to no garbage
        from rndframe.maps.plan import Plan
        from rndframe.search.defaults import GENERAL, metered_method
        from rndframe.search.lookup import resolve
        from rndframe.search.solving import Interrupted, check, solve

        _exempt_from_garbage_collection()
        objective = question.objective()
        # What a file adds to the problem may still change the default, so this is only an early check.
        method = resolve(algorithm or ("temper" if objective._is_plain else GENERAL), settings(parameters))
    check(method, objective, feem=feem, seconds=seconds, target=target, feem_unit=feem_unit)
    if bound:
        from rndframe.optimality.bound import check_goal

        check_goal(objective)
    named = bool(algorithm or parameters or feem is not None or target is not None)
    cores = jobs or (1 if named and jobs is None and method.name != "exact" else usable_cores())
    basemap = outputs.street_map()
    with compiling_notice():
        instance = source.load(needs_costs=objective._needs_costs)
        outputs.check(instance, source.files(), basemap)
        if named and not algorithm:
            method = resolve(metered_method(instance, objective), settings(parameters))
        try:
            with search_bar(f"{method.name} on {instance.name}" if named else instance.name) as progress:
                result = solve(
                    instance,
                    method if named else None,
                    objective=objective,
                    feem=feem,
                    seconds=seconds,
                    target=target,
                    seed=seed,
                    feem_unit=feem_unit,
                    jobs=cores,
                    progress=progress,
                )
        except Interrupted as interruption:
            result = interruption.result
            if result.violations or not result.sites:  # and so nothing to put in place of an earlier answer
                print("Interrupted before any network was found.", file=sys.stderr)
                raise typer.Exit(INTERRUPTED) from None
        plan = Plan(instance, result, basemap=basemap)
        try:
            _show(plan, as_json, bound and result.stop != "interrupted", cores)
        finally:
            outputs.write(plan)
    if result.stop == "interrupted":
        raise typer.Exit(INTERRUPTED)


def _show(plan: Plan, as_json: bool, with_bound: bool, cores: int) -> None:
    """Prints the network, and then proves the bound if that is wanted. The plan keeps it for its page."""
    record = plan.result.to_dict()
    if not as_json:
        print(describe_network(plan), describe_search(plan.result), sep="\n", flush=True)
    try:
        if with_bound:
            from rndframe.optimality.bound import bound

            result = plan.result
            plan.bound = proven = bound(
                plan.instance, objective=result.objective, start=result.sites, jobs=cores
            )
            record |= {name: getattr(proven, name) for name in ("measure", "upper_bound", "lower_bound")}
            record["gap"] = proven.gap(result)
    finally:  # the network is not lost if the bound is refused or interrupted
        if as_json:
            print_json(record | further_keys(plan))
        elif line := describe_proof(plan):
            print(line)
        sys.stdout.flush()


@cache
def _exempt_from_garbage_collection() -> None:
    """Collecting the libraries' objects at the exit takes a tenth of a short run.

    Call it before any plugin is imported, since a file that one leaves open must still be closed.
    """
    gc.freeze()
