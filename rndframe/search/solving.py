"""`solve`: one algorithm, one instance, one budget."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from rndframe.errors import InputError, warn
from rndframe.kernels.walk import ON_TARGET
from rndframe.model.instance import Instance
from rndframe.model.objective import Objective
from rndframe.model.result import Result
from rndframe.registry.discovery import registry
from rndframe.search.algorithm import Algorithm
from rndframe.search.best_so_far import report_best
from rndframe.search.defaults import metered_method, proven_score, suitable_method
from rndframe.search.generators import seeded_numba
from rndframe.search.limits import RunLimits
from rndframe.search.lookup import AlgorithmChoice, check_goal, check_problem, resolve
from rndframe.search.outcome import check_served, require_feasible
from rndframe.search.run import Run
from rndframe.search.stalling import EarlyStopping, StallWatch
from rndframe.search.supervision import supervise as _supervise

DEFAULT_FEEM = 5e6
DEFAULT_SECONDS = 10.0


class Interrupted(KeyboardInterrupt):
    """Raised on Ctrl-C in `solve`, `bound` or `front`. `result` has the answer as far as it got."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result


def check(method: Algorithm, objective: Objective, **limits: Any) -> None:
    """Raise what `solve` would, as far as that can be told without the instance."""
    check_goal(method, objective)
    RunLimits(**limits).check_goal(objective)


def solve(
    instance: Instance,
    algorithm: AlgorithmChoice | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    objective: Objective | None = None,
    feem: float | None = None,
    seconds: float | None = None,
    target: float | None = None,
    seed: int = 0,
    feem_unit: str = "active",
    start: Iterable[object] | None = None,
    jobs: int = 1,
    progress: Callable[[float, float], None] | None = None,
) -> Result:
    """Search until the first of `feem`, `seconds` and the fitness `target` is reached.

    With neither `feem` nor `seconds`, the limits are 5 million FEEM and 10 seconds, and the default method
    ends sooner once it has long found nothing better. Compiling is not timed.
    Raises InputError where no network meets every constraint, or none was found.

    algorithm   a name, a preset's name, an Algorithm class or an instance of one. By default, the method that
                suits the question, ended by a cheap proof. With `feem`, `target` or `parameters`: temper,
                or local-search where the problem is more than plain covering
    feem_unit   one site's evaluation costs 1 / the number of "active" sites, or of "candidates"
    start       ids of a network to begin from, for algorithms that can
    jobs        cores to use; it changes the time taken, never the result of a FEEM budget
    progress    called ten times a second with the share done and the best fitness so far
    """
    if not isinstance(instance, Instance):
        raise InputError(f"solve takes an Instance; make one with rndframe.load({instance!r}).")
    by_default = algorithm is None
    chosen_here = by_default and feem is None and target is None and not parameters
    objective = objective or Objective()
    if algorithm is None:
        algorithm = (suitable_method if chosen_here else metered_method)(instance, objective)
    method = resolve(algorithm, parameters)
    check_goal(method, objective)
    unlimited = feem is None and seconds is None
    if unlimited:
        feem, seconds = DEFAULT_FEEM, DEFAULT_SECONDS
    method.warm_up()
    run = Run(
        instance,
        objective=objective,
        feem=feem,
        seconds=seconds,
        target=target,
        seed=seed,
        feem_unit=feem_unit,
        start=start,
        jobs=jobs,
    )
    check_problem(method, run._space.problem)
    run._metered = method.metered
    if chosen_here and method.metered:
        run._stop_at(proven_score(run._space))
    if chosen_here and unlimited:
        run._early_stopping = EarlyStopping(run._metered_walk, run._space, method.metered)
    if seconds is None and method.metered:
        run._stall_watch = StallWatch(run._metered_walk, method.name)
    watch = run._stall_watch

    def search(run: Run) -> None:
        with seeded_numba(run._seeds):
            method.search(run)

    def report_progress(share_done: float, fitness: float) -> None:
        if watch:
            watch.warn_if_quiet()
        report_best(run)
        if progress:
            progress(share_done, fitness)

    def result() -> Result:
        proven = chosen_here and run.walk["stop"] == ON_TARGET and not run._proven
        if proven:
            run.details["status"] = "optimal"
        if watch and watch.stalled:
            run.details["stalled"] = True
        if run._early_stopping and run._early_stopping.exhausted:
            run.details["no_recent_gain"] = True
        found = replace(run._result(method.name), parameters=method.model_dump(mode="json"))
        found = _with_copies(found, run)
        if not run.n_sites:  # there is only one network
            return replace(found, details={"status": "infeasible" if found.violations else "optimal"})
        return replace(found, stop="finished") if proven else found

    try:
        if run.n_sites:
            _supervise(run, search, report_progress)
    except KeyboardInterrupt:
        raise Interrupted(result()) from None
    except Exception:
        run._metered_walk.raise_failure()  # the algorithm may only have tripped over the scores that followed
        raise
    if watch:
        watch.warn_if_stalled()
    finished = require_feasible(result())
    check_served(finished, run.plain, by_default)
    registry().run_finished(finished)
    return finished


def _with_copies(result: Result, run: Run) -> Result:
    """The result, plus the effort spent on copies of the run. That may take it past the budget."""
    feem, full, partial = run._metered_walk.anchor.copies.effort
    if not feem:
        return result
    warn(
        f"Copies of the Run spent {feem:g} FEEM outside its budget. The result's FEEM includes them, and "
        "reports do not rank it. Evaluate through the Run itself, or through branches from run.map."
    )
    return replace(
        result,
        feem=round(result.feem + feem, 6),
        full_evaluations=result.full_evaluations + full,
        partial_evaluations=result.partial_evaluations + partial,
        details=result.details | {"feem_on_copies": feem},
    )
