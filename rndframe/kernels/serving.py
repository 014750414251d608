"""The one function through which a walk uses its assignment (`s` in the kernels).

It is called by address, so that plain covering compiles none of this.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np

from rndframe.kernels import best_server, flows
from rndframe.kernels import blocks as b
from rndframe.kernels.assignment import ASSIGNMENT
from rndframe.kernels.compiling import c_address, jit
from rndframe.kernels.walk import FOLLOW, SWITCH


def address() -> int:
    return c_address(handle_request, numba.from_dtype(ASSIGNMENT), numba.int64, numba.int64, numba.int64)


@jit(no_cfunc_wrapper=False)
def handle_request(s: Any, request: int, first: int, second: int) -> int:
    """Sites are numbered as in the walk. The requests are:

    CHANGE   by how much would the demand served change if the site `first` were switched?
    SWITCH   switch the site `first`
    FOLLOW   switch on just the `second` sites at the address `first`, and return all the demand served
    """
    site = -1 if request == FOLLOW else b.int64s(s.sites)[first]
    pending_switch, s.pending_switch = s.pending_switch, -1
    if pending_switch >= 0 and (pending_switch != site or request != SWITCH):
        switch(s, pending_switch)
    if request == FOLLOW:
        _follow(s, first, second)
        return s.served
    if request == SWITCH:
        if pending_switch != site:
            switch(s, site)
        return 0
    if not s.is_free:
        return best_server.change_of(s, site)
    if s.redundancy == 1 and not b.int64s(s.member_numbers)[site]:
        return flows.gain_of(s, site)
    # A flow must be repaired to be known. The switch is left in place, since it may well be wanted next.
    before, s.pending_switch = s.served, site
    switch(s, site)
    return s.served - before


@jit
def switch(s: Any, site: int) -> None:
    """Switch a site. `member_numbers` has each site's index in `members` plus 1, or 0 if it is off."""
    members, member_numbers = b.int64s(s.members), b.int64s(s.member_numbers)
    adding = np.bool_(member_numbers[site] == 0)
    if adding and s.is_free and s.redundancy == 1:
        flows.mark_tight(s)
    if adding:
        members[s.size], member_numbers[site] = site, s.size + 1
        s.size += 1
    else:
        s.size -= 1
        members[member_numbers[site] - 1], member_numbers[members[s.size]] = (
            members[s.size],
            member_numbers[site],
        )
        member_numbers[site] = 0
    if s.is_free:
        flows.switch(s, site, adding)
    else:
        best_server.switch(s, site, adding)


@jit
def _follow(s: Any, listed: int, size: int) -> None:
    wanted, sites = b.int64s(s.wanted), b.int64s(s.sites)
    for place in range(size):
        wanted[sites[b.int32s(listed)[place]]] += 1
    for index in range(s.size - 1, -1, -1):
        if not wanted[b.int64s(s.members)[index]]:
            switch(s, b.int64s(s.members)[index])
    for place in range(size):
        site = sites[b.int32s(listed)[place]]
        wanted[site] -= 1
        if not b.int64s(s.member_numbers)[site]:
            switch(s, site)
