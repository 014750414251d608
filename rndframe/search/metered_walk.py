"""The Python side of a walk: making one, reading it, copying it, and adding a branch's work to it."""

from __future__ import annotations

import math
import os
import sys
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from rndframe.kernels import meter
from rndframe.kernels import walk as w
from rndframe.problem.fitness import fitness
from rndframe.search import copy_origin
from rndframe.search.clock import CLOCK_ADDRESS, CLOCK_ID, Clock
from rndframe.search.copies import EffortOnCopies
from rndframe.search.front import empty_front
from rndframe.search.limits import RunLimits
from rndframe.search.scorer import PythonScorer, as_score
from rndframe.search.space import SearchSpace

# The arrays that a copy takes over. The rest belong to the board, or are scratch.
_STATE = "members places reached once counts paid_in_version paid_value best_members trace interrupt".split()  # noqa: SIM905
# Addresses and the like, which hold for one walk or one process only.
_SET_ANEW = "clock", "clock_id", "scorer", "service", "assignment", "evaluated", "redundant_cover", "address"
_OPEN_ANCHORS: WeakValueDictionary[int, _Anchor] = WeakValueDictionary()


class _Anchor(w.Anchor):
    """Keeps alive all that a walk points to, and knows how to copy and pickle the walk.

    A walk holds addresses in place of arrays, so a copy must be built anew, with arrays of its own.
    """

    space: SearchSpace
    clock: Clock
    scorer: PythonScorer  # held here, since the walk has only its address
    assignments: list[Any]  # likewise
    failures: list[BaseException]  # of a plugin's constraint or goal
    copies: EffortOnCopies

    def __reduce_ex__(self, _: Any) -> tuple[Any, ...]:
        return _unpickled, (*self._state(), copy_origin.parent_of_worker())

    def __deepcopy__(self, _: Any) -> _Anchor:
        if copy_origin.copied_by_a_library():
            return self
        return _restored(*self._state())

    def _state(self) -> tuple[SearchSpace, float, dict[str, Any], dict[str, NDArray[Any]], EffortOnCopies]:
        left_out = {*self.arrays, *_SET_ANEW}
        fields = {name: self[0][name].item() for name in w.WALK.names or () if name not in left_out}
        fields["assignments"] = [(each.numbers(), each.state) for each in self.assignments[:1]]
        return (
            self.space,
            self.clock.seconds,
            fields,
            {name: self.arrays[name] for name in _STATE},
            self.copies,
        )

    def refuse_work(self) -> None:
        """Make every further evaluation fail. With nothing prepaid, the next one reads the flag."""
        walk = self[0]
        walk["drawn"], walk["prepaid"], walk["in_wrong_process"] = _spent(self), 0, 1


def _spent(anchor: Any) -> float:
    return float(anchor[0]["drawn"] - anchor[0]["prepaid"])


def _rank(walk: Any) -> tuple[float, ...]:
    """What to compare the best networks of two walks by."""
    return (walk["best_value"], -walk["best_size"]) if walk["scorer"] else (walk["best_score"],)


def _restored(
    space: SearchSpace, seconds: float, fields: dict[str, Any], arrays: dict[str, Any], copies: EffortOnCopies
) -> _Anchor:
    """A new walk in the state that `_Anchor._state` recorded."""
    metered_walk = MeteredWalk(space, RunLimits(), 0)
    for assignment, saved in zip(
        metered_walk.anchor.assignments, fields.pop("assignments", ()), strict=False
    ):
        assignment.restore(*saved)
    metered_walk.set(**fields)
    for name, values in arrays.items():
        metered_walk.arrays[name][...] = values
    metered_walk.clock.origin[0] -= seconds
    metered_walk.anchor.copies = copies
    copies.add(metered_walk.anchor.base)
    return metered_walk.anchor


def _unpickled(*state: Any) -> _Anchor:
    """Restore a walk. In a process pool it refuses to work, since its effort would never be counted."""
    anchor = _restored(*state[:-1])
    if copy_origin.unpickled_by_a_pool(senders_parent=state[-1]):
        anchor.refuse_work()  # to raise here would leave the pool waiting for ever
    return anchor


def _refuse_all_work() -> None:
    """After a fork, the child's copies of the walks would spend effort that the parent never sees."""
    for anchor in list(_OPEN_ANCHORS.values()):
        anchor.refuse_work()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_refuse_all_work)


class MeteredWalk(w.Memory):
    """A walk with the limits of a run, and the means to read its effort and its best network.

    A walk with a `parent` belongs to a branch of `Run.map`. It shares the parent's clock and interrupt flag.
    """

    def __init__(
        self, space: SearchSpace, limits: RunLimits, seed: int, parent: MeteredWalk | None = None
    ) -> None:
        super().__init__(space.board, _Anchor)
        self.clock: Clock = parent.clock if parent else Clock()
        anchor = _OPEN_ANCHORS[id(self.anchor)] = self.anchor
        anchor.space, anchor.clock = space, self.clock
        anchor.copies = parent.anchor.copies if parent else EffortOnCopies()
        interrupt = parent.arrays["interrupt"] if parent else np.zeros(1, np.int64)
        self.branches: list[MeteredWalk] = []  # those at work, so that progress can be read
        self.front = empty_front(space)
        self.add_solution()
        self.attach(costs=space.costs, interrupt=interrupt, clock_origin=self.clock.origin)
        unit = space.instance.n_sites if limits.feem_unit == "candidates" else 0
        self.set(
            **space.fields,
            budget=math.inf if limits.feem is None else limits.feem,
            seconds=limits.seconds or math.inf,
            target=limits.target or math.inf,
            fixed_unit=unit,
            price=1 / max(unit or space.fields["base_size"], 1),
            clock=CLOCK_ADDRESS,
            clock_id=CLOCK_ID,
            random=seed,
            best_score=0.0,  # only a feasible network that is of some use scores above this
            best_size=-1,
        )
        anchor.failures = parent.anchor.failures if parent else []
        anchor.assignments = [space.assignments.new(), space.assignments.new()] if space.assignments else []
        if anchor.assignments:
            from rndframe.kernels import serving

            current, evaluated = (each.record.ctypes.data for each in anchor.assignments)
            self.set(service=serving.address(), assignment=current, evaluated=evaluated)
        if not space.terms.plain:  # even the empty network may be infeasible, so keep any that is allowed
            self.set(best_score=-sys.float_info.min, best_value=-math.inf)
        if space.needs_scorer:
            anchor.scorer = PythonScorer(space, anchor, anchor.failures)
            self.set(scorer=anchor.scorer.address)

    def __getstate__(self) -> dict[str, Any]:
        return {"walk": self.walk, "front": self.front}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.walk, self.front, self.branches = state["walk"], state["front"], []
        self.board, self.arrays, self.clock = self.anchor.space.board, self.anchor.arrays, self.anchor.clock

    @property
    def anchor(self) -> _Anchor:
        return self.walk.base

    @property
    def spent(self) -> float:
        """The FEEM spent so far, including that of the branches that are at work."""
        walk = self.walk
        own = float(walk["drawn"] - walk["prepaid"])
        return min(own + sum(branch.spent for branch in list(self.branches)), float(walk["budget"]))

    @property
    def best_sites(self) -> NDArray[np.int32] | None:
        size = self.walk["best_size"]
        return None if size < 0 else self.arrays["best_members"][:size]

    @property
    def trace(self) -> NDArray[np.float64]:
        return self.arrays["trace"][: self.walk["trace_length"]]

    @property
    def share_done(self) -> float:
        return min(
            float(max(self.spent / self.walk["budget"], self.clock.seconds / self.walk["seconds"])), 1.0
        )

    @property
    def best_fitness(self) -> float:
        """The fitness of the best network, here or in a branch that is at work."""
        latest = [
            metered_walk.trace[-1] for metered_walk in (self, *self.branches) if len(metered_walk.trace)
        ]
        _, _, covered, size, _ = max(latest, key=lambda row: row[-1], default=np.zeros(w.TRACE_COLUMNS))
        return float(fitness(covered * self.walk["percent"], size))

    def raise_failure(self) -> None:
        """Raise what a plugin's constraint or goal raised while compiled code was calling it, if anything."""
        if self.anchor.failures:
            raise self.anchor.failures[0]

    def keep(self, sites: NDArray[np.int64], covered: int, value: float) -> None:
        """Make this the best network, whatever its score in rounded units."""
        walk, listed = self.walk, self.arrays["listed"]
        listed[: len(sites)] = sites
        served = covered - int(walk["base_covered"])
        score = meter.rate(walk, served, len(sites), int(self.arrays["costs"][sites].sum()))
        walk["best_value"] = value if score == math.inf else max(score, walk["best_value"])
        score = as_score(value) if score == math.inf else max(score, walk["best_score"], sys.float_info.min)
        meter.keep_best(walk, score, served, len(sites), int(walk["listed"]))

    def interrupt(self) -> None:
        self.arrays["interrupt"][0] = 1

    def add_branch(self, branch: MeteredWalk) -> None:
        """Add a finished branch's effort and best network, as if its work had just been done here."""
        walk, other = self.walk, branch.walk
        self.branches.remove(branch)
        np.maximum(self.front, branch.front, out=self.front)
        before = float(walk["drawn"] - walk["prepaid"])
        if (sites := branch.best_sites) is not None and _rank(other) > _rank(walk):
            for feem, seconds, covered, size, score in branch.trace:
                if score > walk["best_score"]:
                    latest = self.trace[-1, 1] if len(self.trace) else 0.0
                    meter.trace(walk, before + feem, max(seconds, latest), covered, size, score)
            self.arrays["best_members"][: len(sites)] = sites
            self.set(best_score=other["best_score"], best_value=other["best_value"], best_size=len(sites))
        self.set(
            drawn=min(before + branch.spent, walk["budget"]),
            prepaid=0,
            full=walk["full"] + other["full"],
            partial=walk["partial"] + other["partial"],
        )
        if other["stop"] != w.OUT_OF_FEEM and not walk["stop"]:
            self.set(stop=other["stop"])
