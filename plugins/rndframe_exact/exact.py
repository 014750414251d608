"""exact: a search's answer, then rndframe's own bound and sweeps, then HiGHS on what they leave open."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Iterable
from contextlib import closing
from importlib import import_module
from itertools import compress
from typing import Any, ClassVar

from pydantic import Field

import rndframe
from rndframe_exact.solver import Solver

MAX_PAIRS = 10_000_000
_SECONDS = 60.0  # for a run that has no time limit
_FEEM_PER_SITE, _ROUNDS = 5000, 20  # for the first network, by temper or by weighting
_SECONDS_PER_SITE = 0.01  # the same, where there is more to the problem than covering


class Exact(rndframe.Algorithm):
    """Sweeps, and integer programming with HiGHS: a proven optimum, or the gap that is left. Outside FEEM."""

    name = "exact"
    goals: ClassVar[frozenset[str]] = frozenset({"ratio", "sites", "budget", "coverage", "cost"})
    metered: ClassVar[bool] = False

    start_share: float = Field(0.25, ge=0, le=1, description="most of the time for the first network")
    bound_share: float = Field(0.5, ge=0, le=1, description="most of the time for rndframe.bound")
    memory: float = Field(3.0, gt=0, le=1e6, description="gigabytes for the states of its sweeps")

    def accepts_problem(self, problem: rndframe.Problem) -> bool:
        return problem.linear

    def warm_up(self) -> None:
        import_module("scipy.sparse")

    def search(self, run: rndframe.Run) -> None:
        instance, objective = run.unmetered()
        seconds, deadline = run.seconds_left, math.inf
        if math.isinf(seconds):
            seconds, deadline = _SECONDS, time.monotonic() + _SECONDS
        atoms = rndframe.Atoms.of(instance, objective)
        if atoms.pairs > MAX_PAIRS:
            raise rndframe.InputError(
                f"{instance.name} is too large for exact: it has {atoms.pairs:,} pairs of a site and a "
                f"covering set, past the limit of {MAX_PAIRS:,}. Use `solve --bound`, or larger cells."
            )

        def active() -> bool:
            return run.active and time.monotonic() < deadline

        run.offer(())
        if run.start is not None:
            run.offer(compress(atoms.ids, run.start))
        formulation = rndframe.Formulation(run, atoms)
        if self.start_share and active():
            _offer_first_network(run, self.start_share * seconds, active)
        if not formulation.settled and self.bound_share and objective.maximise is None and active():
            best = compress(atoms.ids, run.best)
            if proven := _bound(run, best, self.bound_share * seconds, self.memory, active):
                formulation.tighten(proven)
        _solve_with_highs(formulation, active)


def _offer_first_network(run: rndframe.Run, seconds: float, active: Callable[[], bool]) -> None:
    """Offer the run a good network from a short search, so that the proof has less to rule out."""
    instance, objective = run.unmetered()
    by_cost = run.plain and objective.least == "cost"
    limits: dict[str, Any] = {"feem": _FEEM_PER_SITE * run.n_sites, "seconds": seconds}
    algorithm: str | None = "weighting" if by_cost else "temper"
    if not run.plain:  # with a time alone, `solve` chooses the method
        algorithm, limits = None, {"seconds": min(seconds, _SECONDS_PER_SITE * run.n_sites)}
    try:
        found = rndframe.solve(
            instance,
            algorithm,
            parameters={"rounds": _ROUNDS} if by_cost else {},
            objective=objective,
            **limits,
            seed=int(run.rng.integers(2**63)),
            jobs=1 if by_cost else run.jobs,  # weighting's answer would depend on them
            progress=_interrupter(active),
        )
    except rndframe.Interrupted as interruption:
        found = interruption.result
    except rndframe.NoNetwork:
        return
    run.offer(found.sites)


def _bound(
    run: rndframe.Run, start: Iterable[str], seconds: float, memory: float, active: Callable[[], bool]
) -> Any:
    """The bound from `rndframe.bound`, or None if the instance is too large for it."""
    instance, objective = run.unmetered()
    try:
        return rndframe.bound(
            instance,
            objective=objective,
            seconds=seconds,
            start=start,
            jobs=run.jobs,
            memory=memory,
            progress=_interrupter(active),
        )
    except rndframe.Interrupted as interruption:
        return interruption.result
    except rndframe.InputError:  # past the bound's limits, which are not HiGHS's
        return None


def _solve_with_highs(formulation: rndframe.Formulation, active: Callable[[], bool]) -> None:
    """Give HiGHS the formulation's questions, until none is left or the run stops."""
    with closing(Solver()) as solver:
        while active() and (question := formulation.question()):
            for kind, value in solver.ask(question, active):
                if kind == "found":
                    formulation.found(value)
                elif kind == "proven":
                    formulation.proven(value)
                elif not value:
                    warnings.warn("HiGHS ended without a proof.", rndframe.RndframeWarning, stacklevel=1)
                    return


def _interrupter(active: Callable[[], bool]) -> Callable[..., None]:
    """A `progress` function that passes the end of this run on to an inner one."""

    def progress(*_: float) -> None:
        if not active():
            raise KeyboardInterrupt

    return progress
