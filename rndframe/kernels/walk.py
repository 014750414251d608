"""The walk: a run's current solution, budget and best solution, in one record for the kernels.

The record holds addresses, not arrays. numba passes it as a single pointer and counts no references,
which would cost more than a site's gain does. The record keeps the arrays alive itself.
"""

from __future__ import annotations

import copy
import operator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rndframe.kernels.blocks import INT32S_A_BLOCK
from rndframe.kernels.board import Board, zero_blocks

Walk: TypeAlias = Any

# Goals
RATIO, MOST_COVERAGE, FEWEST_SITES, LEAST_COST, PLUGIN = range(5)
# What a walk asks of an assignment
CHANGE, SWITCH, FOLLOW = range(3)
# Why a run has stopped; 0 while it has not
STOPS = ("finished", "feem", "seconds", "target", "interrupted")
OUT_OF_FEEM, OUT_OF_TIME, ON_TARGET, INTERRUPTED = range(1, 5)

# A whole evaluation
SITES_AT_ONCE = 6  # that are listed without a branch, even past the last
ROWS_AT_ONCE = 1024  # of the masks, that are listed before they are read. A site's are never split
ROWS_AHEAD = 48  # a mask is fetched so many rows before it is read

TRACE_ROWS = 1024
TRACE_COLUMNS = 5  # FEEM, seconds, covered, sites, score

_INTEGERS = {
    "board": "n_sites n_tiles n_planes depth redundancy offsets tiles masks weights",
    "whole evaluation": "union listed rows marks",
    "current solution": "size covered cost members places reached once counts levels pending_removal",
    "what is paid for in the current solution": "version paid_in_version paid_value",
    "objective": "goal base_size base_covered max_size max_cost needed whole costs",
    "meter": "stop interrupt fixed_unit full partial clock clock_id clock_origin",
    "the lock": "busy in_wrong_process",
    "best": "best_size best_members trace trace_length",
    "redundancy: its code, and this record for it": "redundant_cover address",
    "a service rule that the board cannot hold": "service assignment evaluated",
    "what only Python can score": "scorer judged_at",
}
_FLOATS = (
    "percent target budget drawn prepaid price seconds best_score value best_value judged_score judged_value"
)

_FIELDS = np.dtype(
    [(name, np.int64) for names in _INTEGERS.values() for name in names.split()]
    + [(name, np.float64) for name in _FLOATS.split()]
    + [("random", np.uint64)],
    align=True,
)


class _Record(np.void):  # type: ignore[misc]
    """A bare copy would point into the original's arrays, so copying and pickling go through the anchor."""

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.getitem, (self.base, 0)

    def __deepcopy__(self, memo: Any) -> Any:
        anchor: Any = copy.deepcopy(self.base, memo)
        return anchor[0]

    def __copy__(self) -> Any:
        return copy.deepcopy(self)

    def copy(self, order: Any = "C") -> Any:
        return self.__copy__()


WALK = np.dtype((_Record, _FIELDS))


class Anchor(np.ndarray):
    """The array of one row that is a walk. It keeps alive the arrays that the walk points to."""

    arrays: dict[str, NDArray[Any]]


class Memory:
    """A walk over a board, ready for whole evaluations, and the arrays that it points to."""

    def __init__(self, board: Board, anchor_type: type[Anchor] = Anchor) -> None:
        self.board = board
        anchor = np.zeros(1, WALK).view(anchor_type)
        self.arrays = anchor.arrays = {}
        self.walk: Walk = anchor[0]
        self.set(n_sites=board.n_sites, n_tiles=board.n_tiles, n_planes=board.n_planes, depth=board.depth)
        self.set(redundancy=board.redundancy, address=anchor.ctypes.data)
        if board.redundancy > 1:
            from rndframe.kernels import redundancy

            self.set(redundant_cover=redundancy.address())
        self.attach(offsets=board.offsets, tiles=board.tiles, masks=board.masks, weights=board.weights)
        self.attach(
            union=zero_blocks(board.n_tiles * board.redundancy),
            listed=np.zeros(board.n_sites + SITES_AT_ONCE, np.int32),
            rows=np.zeros(ROWS_AT_ONCE + board.n_tiles + max(ROWS_AHEAD, INT32S_A_BLOCK), np.int32),
            marks=np.zeros(board.n_sites, np.int32),
            busy=np.zeros(1, np.int64),
        )

    def set(self, **values: Any) -> None:
        for name, value in values.items():
            self.walk[name] = value

    def attach(self, **arrays: NDArray[Any]) -> None:
        self.arrays.update(arrays)
        self.set(**{name: array.ctypes.data for name, array in arrays.items()})

    def add_solution(self) -> None:
        """Room for a current solution, at first empty, and for the best."""
        n_sites, n_tiles = self.board.n_sites, self.board.n_tiles
        self.set(version=1, levels=1, pending_removal=-1)
        self.attach(
            members=np.zeros(n_sites, np.int32),
            places=np.full(n_sites, -1, np.int32),
            reached=zero_blocks(n_tiles),
            once=zero_blocks(n_tiles),
            counts=zero_blocks(n_tiles * self.board.depth),
            paid_in_version=np.zeros(n_sites, np.int64),
            paid_value=np.zeros(n_sites, np.int64),
            best_members=np.zeros(n_sites, np.int32),
            trace=np.zeros((TRACE_ROWS, TRACE_COLUMNS)),
        )
        if self.board.redundancy > 1:
            self.arrays["reached"][...] = 0xFFFFFFFF
