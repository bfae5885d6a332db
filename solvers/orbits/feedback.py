"""Which variables a disturbance must be followed in.

One that never comes back through a force or the births only washes out with age. It adds no
multiplier, but hides the true ones from Arnoldi's process for a lifetime of iterations.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from solvers.linear.coordinates import coordinates
from solvers.model.declaration import Model
from solvers.model.system import System
from solvers.numerics.curves import Array, Indices
from solvers.numerics.graphs import Mask, reachable


class Feedback(NamedTuple):
    """A disturbance x of the variables is followed as y = `forward` x, and x = `back` y."""

    forward: Array
    back: Array
    variables: Indices  # the variable that each entry of y is, or is the total in place of


def _active(system: System) -> Indices:
    transfers = system.space.transfers
    return np.flatnonzero([system.is_used(each.rate) for each in transfers])


def _dose_moves(system: System) -> Array:
    """Add up what all doses in use do, (to, from)."""
    space, moves = system.space, np.zeros((system.space.size,) * 2)
    routine = {dose.name for dose in system.routine_doses}
    for name in routine | {campaign.name for campaign in system.campaigns}:
        for move in space.dose_moves[name]:
            moves[:, move.source] += space.change(move.source, move.target)
    return moves


def _force_sources(system: System) -> Array:
    """List a row for each source of each force, with 1 at its variables."""
    space = system.space
    used = [each for force in space.sources for each in force if system.is_used(each.weight)]
    rows = [np.isin(np.arange(space.size), each.variables) for each in used]
    return np.array(rows, float).reshape(-1, space.size)


def _depends_on_parents(model: Model, system: System) -> bool:
    return any(each.parent or system.curve(each.share).level is None for each in model.born)


def feedback(system: System) -> Feedback:
    """Keep what lies on a loop through the forces or the births, with closed totals held."""
    space, active, doses = system.space, _active(system), _dose_moves(system)
    new = coordinates(space, active, doses[None] != 0, pool=True)
    size, forces, births = space.size, space.size, space.size + 1
    changes, read = space.changes @ new.forward.T != 0, space.sources_of_transfers @ new.back != 0

    links = np.zeros((size + 2, size + 2), bool)
    links[:size, :size] = new.forward @ doses @ new.back != 0
    for index in active.tolist():
        links[:size, :size] |= np.outer(changes[index], read[index])
        links[:size, forces] |= changes[index] & (space.transfers[index].force is not None)
    everyone = space.people @ new.back != 0
    links[forces, :size] = (_force_sources(system) @ new.back).any(axis=0)
    links[forces, :size] |= everyone & any(contact.per_head for contact in system.contacts)
    if not system.births.fixed or _depends_on_parents(system.model, system):
        entries = space.newborn - system.births.fixed * space.newborn[0]
        links[:size, births] = (entries @ new.forward.T).any(axis=0)
        links[births, :size] = everyone
        for born in space.birth_shares:
            links[births, :size] |= born.parents @ new.back != 0

    reach = reachable(links)
    kept = np.flatnonzero((reach[size:, :size] & reach[:size, size:].T).any(axis=0))
    return Feedback(new.forward[kept], new.back[:, kept], kept)


def carriers(system: System, absent: Mask) -> Mask:
    """Find those of the variables `absent` without infection whose people can go on to infect."""
    space, links = system.space, _dose_moves(system) != 0
    for index in _active(system).tolist():
        each = space.transfers[index]
        if each.force is None and each.source is not None:
            links[:, each.source] |= space.changes[index] != 0
    for born in space.birth_shares:
        links |= np.outer(space.newborn[born.kind], born.parents * system.is_used(born.share)) > 0
    infectious = _force_sources(system).any(axis=0) & absent
    return np.asarray(infectious @ reachable(links & np.outer(absent, absent)))
