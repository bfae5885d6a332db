"""A model's compartments as the variables that the solvers work on: one for each Erlang stage.

Nothing here depends on the parameters' values. Arrays over variables have the length `size`.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solvers.model.declaration import Flow, Model
from solvers.model.expression import Expression, combine
from solvers.numerics.curves import Array


class Transfer(NamedTuple):
    """One term of a flow, between two variables. None stands for outside the population.

    People move at `rate` per person, times the force with the index `force` if there is one.
    Arrivals come at `rate` people per year of age and year.
    """

    source: int | None
    target: int | None
    rate: Expression
    force: int | None
    flow: Flow
    completes: bool  # false between two stages of one compartment


class Weighted(NamedTuple):
    """A weight by age on the people in some variables."""

    variables: range
    weight: Expression


class BirthShare(NamedTuple):
    """The share of these parents' children that is of one `kind`, a row of `newborn`."""

    kind: int
    parents: Array  # 1 for each variable whose people are such parents
    share: Expression


class Counted(NamedTuple):
    outcome: int  # in `Model.outcomes`
    transfer: int
    weight: Expression


class DoseMove(NamedTuple):
    source: int
    target: int
    take: Expression


class StateSpace:
    """Attributes, besides those that their names explain:

    membership: (compartments, size), 1 where a variable is a stage of that compartment.
    changes: (transfers, size), what one person's move does to each variable, tallies included.
    sources_of_transfers: (transfers, size), 1 for the variable that each takes people from.
    newborn: (kinds, size), where each kind of newborn enters. Kind 0 is the first compartment's,
        and gets all the children that `birth_shares` leaves.
    seeding: (size, size), the change in each variable (row) from seeding all of one (column).
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        stages = [each.stages for each in model.compartments]
        self.size = sum(stages)
        self.membership = np.repeat(np.eye(len(stages)), stages, axis=1)
        self._first = dict(zip(model.names, np.cumsum([0, *stages]).tolist(), strict=False))
        self.people = np.repeat([float(each.people) for each in model.compartments], stages)
        self.infected = self.people * np.repeat([c.infected for c in model.compartments], stages)

        self.transfers = [each for flow in model.flows for each in self._transfers(flow)]
        self.changes = np.array([self.change(each.source, each.target) for each in self.transfers])
        self.sources_of_transfers = np.equal.outer(
            [-1 if each.source is None else each.source for each in self.transfers],
            np.arange(self.size),
        ).astype(float)
        self.sources = [
            [Weighted(self.stages(each.compartment), each.weight) for each in force.sources]
            for force in model.forces
        ]
        self.counted = [
            Counted(model.outcomes.index(count.name), index, count.weight)
            for count in model.counts
            for index, each in enumerate(self.transfers)
            if each.completes
            and (each.flow.source, each.flow.target) == (count.source, count.target)
        ]
        self.dose_moves: dict[str, list[DoseMove]] = {name: [] for name in model.doses}
        for effect in model.dose_effects:
            for stage in self.stages(effect.source):
                move = DoseMove(stage, self._first[effect.target], effect.take)
                self.dose_moves[effect.name].append(move)

        kinds = list(dict.fromkeys([model.names[0], *(each.child for each in model.born)]))
        self.newborn = np.array([self.change(None, self._first[name]) for name in kinds])
        self.born_infected = self.newborn @ self.infected  # 1 or 0 for each kind
        self.birth_shares = [
            BirthShare(kinds.index(each.child), self._parents(each.parent), each.share)
            for each in model.born
            if each.child != kinds[0]
        ]
        self.seeding = np.zeros((self.size, self.size))
        for seed in model.seeds:
            for stage in self.stages(seed.source):
                self.seeding[:, stage] = self.change(stage, self._first[seed.target])

    def stages(self, compartment: str) -> range:
        first = self._first[compartment]
        return range(first, first + self.model.compartment(compartment).stages)

    def _parents(self, compartment: str | None) -> Array:
        if compartment is None:
            return self.people
        return self.membership[self.model.names.index(compartment)]

    def change(self, source: int | None, target: int | None) -> Array:
        """Return what it does to each variable when one person moves from source to target."""
        change = np.zeros(self.size)
        if source is not None:
            change[source] -= 1
        if target is not None:
            change[target] += 1
            for each in self.model.compartments:
                if self._first.get(each.tally_of) == target:
                    change[self._first[each.name]] += 1
        return change

    def _transfers(self, flow: Flow) -> Iterator[Transfer]:
        forces = [force.name for force in self.model.forces]
        target = None if flow.target is None else self._first[flow.target]
        for term in flow.terms:
            force = None if term.force is None else forces.index(term.force)
            if flow.source is None:
                yield Transfer(None, target, term.coefficient, force, flow, True)
                continue
            stages = self.stages(flow.source)
            rate = combine("*", float(len(stages) if flow.staged else 1), term.coefficient)
            for stage in stages:
                completes = not flow.staged or stage == stages[-1]
                yield Transfer(
                    stage, target if completes else stage + 1, rate, force, flow, completes
                )

    @property
    def infections(self) -> list[int]:
        """The transfers that count as incidence: those that a force drives into infection."""
        return [
            index
            for index, each in enumerate(self.transfers)
            if each.force is not None and each.completes
            if each.target is not None and self.infected[each.target]
        ]

    @property
    def exposures(self) -> list[int]:
        """The transfers whose rates add up to the force of infection that results show.

        That is the force on the first compartment that can be infected.
        """
        first = min(self.transfers[index].source or 0 for index in self.infections)
        return [index for index in self.infections if self.transfers[index].source == first]


@lru_cache(maxsize=64)
def state_space(model: Model) -> StateSpace:
    return StateSpace(model)
