"""Turning a finished run into a Result, whose figures are worked out afresh from the chosen sites."""

from __future__ import annotations

from typing import Any

from rndframe.errors import InputError, warn
from rndframe.kernels.walk import STOPS
from rndframe.model.result import Improvement, Result
from rndframe.problem.fitness import fitness
from rndframe.problem.network import Network
from rndframe.search.ceilings import cheap_limits
from rndframe.search.limits import RunLimits
from rndframe.search.metered_walk import MeteredWalk
from rndframe.search.space import SearchSpace


class NoNetwork(InputError):
    """No network was found that meets every constraint, or none that serves any demand.

    `result` has the effort that was spent, and a network with any `violations`.
    """

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return NoNetwork, (str(self), self.result)


def require_feasible(result: Result) -> Result:
    """Return the result, or raise NoNetwork if it breaks a constraint. Every search ends here."""
    if not result.violations:
        return result
    if result.details.get("status") == "infeasible":
        raise NoNetwork(
            f"No network exists that meets every constraint on {result.instance}: that is proven. "
            "Loosen a limit or a rule.",
            result,
        )
    effort = f"{result.feem:,.0f} FEEM and " if result.metered else ""
    raise NoNetwork(
        f"{result.algorithm} found no network that meets every constraint in {effort}{result.seconds:.1f} s. "
        "One may still exist: search for longer, or let `-a exact` settle it.",
        result,
    )


def check_served(result: Result, plain: bool, by_default: bool) -> None:
    """Keep a search that found nothing from passing for an answer, unless it has proved that this is all.

    Programs make very short runs of plain covering on purpose, as to compile, so those only get a warning.
    """
    if result.covered or result.objective.maximise or result.details.get("status") == "optimal":
        return
    message = (
        f"{result.algorithm} found no network that serves any demand. Give it longer, or loosen a limit."
    )
    if not plain and result.stop != "finished":
        raise NoNetwork(message, result)
    if by_default:
        warn(message)


def result_fields(
    space: SearchSpace, limits: RunLimits, metered_walk: MeteredWalk, best: Network
) -> dict[str, Any]:
    """The fields of a Result that follow from the run's effort and its `best` network."""
    walk, whole = metered_walk.walk, space.terms.whole
    # The sum of fractions has a rounding error.
    feem = min(round(metered_walk.spent, 6), float(walk["budget"]))
    trace = tuple(
        Improvement(
            min(round(at, 6), feem), round(max(seconds, 0.0), 6), fitness(100 * covered / whole, size)
        )
        for at, seconds, covered, size, _ in metered_walk.trace.tolist()
    )
    return {
        **best._figures(),
        "value": space.problem.value(best),
        "violations": space.problem.violations(best),
        "instance_digest": space.instance.digest,
        "objective": space.objective,
        "feem": feem,
        "feem_at_best": trace[-1].feem if trace else 0.0,
        "feem_unit": limits.feem_unit,
        "feem_budget": None if limits.feem is None else float(limits.feem),
        "full_evaluations": int(walk["full"]),
        "partial_evaluations": int(walk["partial"]),
        "seconds": round(metered_walk.clock.seconds, 6),
        "stop": "interrupted" if metered_walk.arrays["interrupt"][0] else STOPS[walk["stop"]],
        "trace": trace,
    }


def claim_after_rounding(space: SearchSpace, best: Network, details: dict[str, Any]) -> dict[str, Any]:
    """An algorithm's `details`, with its claim of a proof weakened to what holds on the true numbers.

    An algorithm proves in the run's whole units. Where those are rounded, its optimum need not be the user's.
    """
    problem, terms = space.problem, space.terms
    if terms.exact or details.get("status") not in ("optimal", "infeasible"):
        return details
    others = {
        key: value for key, value in details.items() if key not in ("upper_bound", "lower_bound", "gap")
    }
    if problem.violations(best):
        return others | {"status": "not proven"}
    limit = terms.goal.highest(cheap_limits(space), terms)
    if problem._relaxed.needed == terms.needed and not terms.service.limited:
        limit = min(limit, terms.goal.limit_by_rounding(best))
    return others | problem._verdict(best, limit)
