"""The variables in which a disturbance is integrated: as few, and as short-lived, as possible.

Far left in the complex plane a disturbance that lasts a lifetime is magnified by exp(|s| · age).
It then swamps the digits of everything else, even if it should cancel in the end.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solvers.model.state_space import StateSpace
from solvers.numerics.curves import Array, Indices
from solvers.numerics.elimination import FROM, TO, Plan, plan_for
from solvers.numerics.graphs import Mask, reachable
from solvers.steady.discretised import couplings_of


@dataclass(frozen=True, eq=False)
class Coordinates:
    """New variables y = `forward` x, so that x = `back` y, and the couplings among them."""

    forward: Array
    back: Array
    pooled: Mask  # the new variables that are totals
    couplings: Indices


def _links(size: int, couplings: Indices) -> Mask:
    links = np.zeros((size, size), bool)
    links[couplings[:, TO], couplings[:, FROM]] = True
    return links


@lru_cache(maxsize=256)
def _coordinates(space: StateSpace, moving: bytes, jumping: bytes, pool: bool) -> Coordinates:
    active, size = np.frombuffer(moving, np.intp), space.size
    sources, is_person = space.sources_of_transfers, space.people > 0
    forward, pooled = np.eye(size), np.zeros(size, bool)
    if pool:
        links = _links(size, couplings_of(space.changes, sources, active))
        links |= np.frombuffer(jumping, bool).reshape(size, size)
        links &= np.outer(is_person, is_person)
        reach = reachable(links)
        final = (reach <= reach.T).all(axis=0)  # whoever leaves such a variable can come back
        for members in np.unique(reachable(links | links.T)[is_person], axis=0):
            if not (space.changes[active] @ members)[sources[active] @ members > 0].any():
                candidates = np.flatnonzero(members & final)
                replaced = candidates[space.infected[candidates].argmin()]
                forward[replaced], pooled[replaced] = members, True
    back = np.round(np.linalg.inv(forward))
    couplings = couplings_of(space.changes @ forward.T, sources @ back, active)
    return Coordinates(forward, back, pooled, couplings)


def coordinates(space: StateSpace, active: Indices, jumps: Array, pool: bool) -> Coordinates:
    """Choose the variables for these `active` transfers and the doses' matrices `jumps`.

    With `pool`, each closed set of variables in which nobody dies of the disease has one of them
    replaced by its total. Only births can disturb a total, so with fixed births it drops out.
    """
    return _coordinates(space, active.tobytes(), jumps.any(axis=0).tobytes(), pool)


class Relevant(NamedTuple):
    variables: Indices
    kinds: Indices  # positions among the kinds of birth that were offered
    plan: Plan  # for those variables


@lru_cache(maxsize=256)
def _relevant(new: Coordinates, *masks: bytes) -> Relevant:
    size = len(new.pooled)
    jumps, fed, read = (np.frombuffer(mask, bool).reshape(-1, size) for mask in masks[:3])
    reach = reachable(_links(size, new.couplings) | jumps)
    direct = read @ reach @ fed.T
    onward = direct @ reachable(direct)
    alone = np.append(True, np.frombuffer(masks[3], bool))
    kept = (onward[0] & onward[:, 0]) | (onward.diagonal() & alone)
    kept[0] = True
    variables = (reach @ fed[kept].any(axis=0)) & (read[kept].any(axis=0) @ reach)
    couplings = new.couplings[variables[new.couplings[:, [TO, FROM]]].all(axis=1)]
    couplings[:, [TO, FROM]] = (np.cumsum(variables) - 1)[couplings[:, [TO, FROM]]]
    plan = plan_for(int(variables.sum()), couplings)
    return Relevant(np.flatnonzero(variables), np.flatnonzero(kept[1:]), plan)


def relevant(new: Coordinates, jumps: Array, fed: Mask, read: Mask, alone: Mask) -> Relevant:
    """Keep what lies on a path from an input back to an input.

    `fed` and `read` are (inputs, variables): first the pressures as one, then each kind of birth.
    A kind is kept if it is on a loop with the pressures or, where `alone` allows, on any loop.
    """
    return _relevant(new, *(mask.tobytes() for mask in (jumps.any(axis=0), fed, read, alone)))
