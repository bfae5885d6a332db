"""Endemic states: pressures that the population under them exerts in turn.

A scan over the strength of the pressure finds where the gain, exerted over felt, is 1. With a
single pressure those are the states. With several they are starts for Newton's method, and scans
are made with several patterns over the bands.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from solvers.equilibria.newton import Outcome, anderson, is_near, newton
from solvers.linear.reproduction import next_generation
from solvers.model.system import EQUAL, System
from solvers.numerics.bracketing import brackets, root_between
from solvers.numerics.curves import Array
from solvers.numerics.graphs import reachable
from solvers.numerics.perron import dominant
from solvers.steady.discretised import DiscretisedSystem
from solvers.steady.profiles import BasisProfiles, SteadyState

# The state with steady births under a pressure, or None where there is none.
Closure = Callable[[BasisProfiles], SteadyState | None]

# The search covers these forces of infection, per year at the most susceptible age.
WEAKEST, STRONGEST = 1e-14, 1e7
_FINE_SCAN = np.array([WEAKEST, 1e-7, 1e-5, *np.geomspace(1e-4, 100, 22), 1e3, 1e4, STRONGEST])
_COARSE_SCAN = np.array([WEAKEST, 0.1, 1.0, 1e2, 1e4, STRONGEST])
CONCENTRATED_STARTS = 6
MAX_PRESSURES_FOR_NEWTON = 20  # with more, one Jacobian costs as much as a dozen passes over age
START_PRECISION = 1e-2  # of a start for Newton's method
TWIN_START = 1.3  # times a state's pressure: beyond a twin too close for the scan to tell apart
PATTERN_PRECISION, PATTERN_STEPS = 1e-3, 10


def depletes_susceptibles(system: System) -> bool:
    """Tell whether more pressure is sure to leave fewer susceptibles at every age.

    It is where one force acts on one variable, births are fixed, and either nobody returns to that
    variable and all are born alike, or infection is the only way out of it and into the one other.
    """
    space = system.space
    exposed = {each.source for each in space.transfers if each.force is not None}
    if (
        len(system.contacts) > 1
        or len(exposed) > 1
        or not system.births.fixed
        or system.model.fatal
    ):
        return False
    links = np.zeros((space.size, space.size), bool)
    for each in space.transfers:
        if each.force is None and each.source is not None and each.target is not None:
            links[each.target, each.source] = True
    for jump in system.dose_jumps:
        links |= jump.matrix > 0
    np.fill_diagonal(links, False)
    susceptible = exposed.pop() or 0
    if space.people.sum() == 2 and not (links[:, susceptible].any() or system.recruits):
        return True
    entered = [t.target for t in space.transfers if t.force is not None and t.target is not None]
    returning = reachable(links)[susceptible, entered].any()
    return not returning and not any(system.is_used(each.share) for each in space.birth_shares)


def has_one_at_most(system: System) -> bool:
    """Tell whether the gain is sure to fall as the pressure rises, so that it is 1 only once."""
    return system.proportionate and depletes_susceptibles(system)


@dataclass(frozen=True, eq=False)
class Search:
    """With a `closure`, births are known at each pressure. Without one the population has no
    size of its own: the pressure must stop its growth, and it then sets the size."""

    discretised: DiscretisedSystem
    closure: Closure | None

    @property
    def _even(self) -> Array:
        return np.ones(self.discretised.pressure_count)

    def _state_of(self, basis: BasisProfiles) -> SteadyState | None:
        if self.closure is not None:
            return self.closure(basis)
        # Only forces per pair grow with the population, so they alone can set its size.
        per_pair = np.zeros(len(basis.pressure), bool)
        for contact in basis.system.contacts:
            per_pair[contact.pressures] = not contact.per_head
        mix = basis.renewal.mix
        exerted, felt = basis.state(mix).exerted[per_pair].sum(), basis.pressure[per_pair].sum()
        return basis.state(mix * felt / exerted) if min(exerted, felt) > 1e-200 else None

    def state(self, pressure: Array) -> SteadyState | None:
        return self._state_of(BasisProfiles(self.discretised, pressure))

    def _gain_of(self, basis: BasisProfiles, state: SteadyState | None) -> float:
        if self.closure is None:
            return basis.renewal.growth
        if state:
            return float(state.exerted.sum() / basis.pressure.sum())
        return np.inf if basis.system.recruits else 0.0

    def gain(self, pressure: Array) -> float:
        """Compute the threshold function, which is 1 at an endemic state."""
        basis = BasisProfiles(self.discretised, pressure)
        return self._gain_of(basis, self.closure(basis) if self.closure else None)

    @property
    def out_of_range(self) -> bool:
        """Whether the gain is still above 1 at the strongest force that is searched."""
        return self.gain(STRONGEST * self._even) > 1

    def _self_consistent(self, pattern: Array, force: float) -> tuple[Array, float]:
        """Relax a pattern towards the one that it exerts at this strength, and give its gain."""
        for step in range(PATTERN_STEPS):
            basis = BasisProfiles(self.discretised, pattern * force)
            state = self._state_of(basis)
            if state is None or not state.exerted.any() or step + 1 == PATTERN_STEPS:
                break
            image = state.exerted * (pattern.sum() / state.exerted.sum())
            if np.abs(image - pattern).max() < PATTERN_PRECISION:
                break
            # Two sexes would swap their pressures for ever without some of the old pattern.
            pattern = image + (1.0 if len(basis.system.contacts) > 1 else 0.1) * pattern
            pattern = pattern / pattern.max()
        return pattern, self._gain_of(basis, state)

    def along(
        self, pattern: Array, forces: Array, precision: float = 1e-12, relaxing: bool = False
    ) -> Iterator[SteadyState]:
        """Yield the states at which the gain is 1, among the multiples of a pattern of pressure.

        If `relaxing`, the pattern follows the one that is exerted. The scan then traces the branch
        of endemic states that a change in transmission would, around its folds too.
        """
        pattern = pattern / pattern.max()

        def shortfall(force: float) -> float:
            nonlocal pattern
            if relaxing:
                pattern, gain = self._self_consistent(pattern, force)
            else:
                gain = self.gain(pattern * force)
            # Nearly a straight line, and continuous where the gain has a pole.
            return 1 / max(gain, 1e-30) - 1

        for left, right in brackets(shortfall, forces.tolist(), EQUAL):
            root = root_between(shortfall, left, right, precision)
            if root.converged and (state := self.state(pattern * root.x)):
                yield state

    def settle(self, state: SteadyState, known: Sequence[SteadyState] = ()) -> Outcome:
        """From a state that is right in total, find the nearby one that is right on every band.

        A search that comes close to a `known` state ends there.
        """
        for _ in range(6):
            if self._is_steady(state):
                return Outcome(state)
            outcome = newton(self.state, state, known, births_balance=self.closure is not None)
            if outcome.state or not state.exerted.any():
                break
            # Newton was too far away: take the pattern that this state exerts, and try again.
            size = state.pressure.max()
            pattern = state.exerted / state.exerted.max() + 0.3 * state.pressure / size
            candidates = list(self.along(pattern, _COARSE_SCAN))
            if not candidates:
                break
            state = min(candidates, key=lambda other: abs(other.pressure.max() - size))
        return outcome

    def _is_steady(self, state: SteadyState) -> bool:
        # Band by band, or the last trace of a strain that is dying out would pass for steady.
        matched = (np.abs(state.exerted - state.pressure) <= 1e-10 * state.pressure).all()
        return bool(matched and (self.closure or abs(self.gain(state.pressure) - 1) < 1e-10))

    def _invading(self) -> Array:
        """Find the pattern of pressure that a faint infection takes on, after many generations."""
        basis = BasisProfiles(self.discretised)
        state = (self.closure and self.closure(basis)) or basis.at_birth_level(1.0)
        return dominant(np.maximum(next_generation(state).with_chains(), 0.0)).vector

    def _strains(self) -> list[Array]:
        """List the sets of forces that can last without the others, as patterns of 0 and 1."""
        contacts, strains = self.discretised.system.contacts, {}
        for contact in contacts if len(contacts) > 1 else ():
            pattern = 0 * self._even
            pattern[contact.pressures] = 1.0
            for _ in contacts:
                basis = BasisProfiles(self.discretised, 0.1 * pattern)
                exerted = basis.at_birth_level(1.0).exerted
                for other in contacts:
                    pattern[other.pressures] += exerted[other.pressures].any()
                pattern = np.sign(pattern)
            strains[pattern.tobytes()] = pattern
        return [pattern for pattern in strains.values() if not pattern.all()]

    def _starts(self, thorough: bool, known: Sequence[SteadyState]) -> Iterator[SteadyState]:
        """`known` grows while this runs, by the states that earlier starts have led to."""
        system, mixing = self.discretised.system, self.discretised.mixing
        forces = _FINE_SCAN if thorough else _COARSE_SCAN
        if system.proportionate:
            yield from self.along(self._even, forces)
            return
        # Just above the threshold, only the invading pattern has a gain above 1.
        relaxing = thorough and not depletes_susceptibles(system)
        invading = self._invading()
        yield from self.along(invading, forces, START_PRECISION, relaxing)
        yield from self.along(self._even, _COARSE_SCAN, START_PRECISION)
        for strain in self._strains():
            yield from self.along(strain, forces, START_PRECISION, relaxing=True)
        # An epidemic that starts in one group of ages may stay there.
        for group in np.array_split(np.arange(len(mixing)), min(len(mixing), CONCENTRATED_STARTS)):
            if (pattern := mixing[:, group].sum(axis=1)).any():
                yield from self.along(pattern, _COARSE_SCAN, START_PRECISION)
        # Two states that both draw the search have a saddle between them.
        for (first, second), share in product(combinations(known, 2), (0.5, 0.2, 0.8)):
            between = first.pressure + share * (second.pressure - first.pressure)
            if state := self.state(between):
                yield state
        # States come in pairs below the threshold, and with one more above it. An odd one out has
        # a twin across a fold, which Newton's method reaches from the twin's far side.
        if len(known) % 2 != (self.gain(WEAKEST * invading / invading.max()) > 1):
            for lone, factor in product(list(known), (1 / TWIN_START, TWIN_START)):
                if state := self.state(lone.pressure * factor):
                    yield state

    def states(self, thorough: bool = True) -> list[SteadyState]:
        """Find the endemic states, weakest first; unless `thorough`, the first one only."""
        thorough = thorough and not has_one_at_most(self.discretised.system)
        many = self.discretised.pressure_count > MAX_PRESSURES_FOR_NEWTON
        if many and not thorough and (first := self._without_jacobian()):
            return [first]
        rough: list[SteadyState] = []
        found: list[SteadyState] = []
        for start in self._starts(thorough, rough):
            state = self.settle(start, rough).state
            if state is None or any(is_near(state.pressure, other, 1e-4) for other in rough):
                continue
            rough.append(state)
            if state := self._resolved(state):
                found.append(state)
            if found and not thorough:
                break
        return sorted(found or self._at_the_limit(), key=lambda state: state.pressure.sum())

    def _refined(self, pressure: Array) -> Search:
        return Search(self.discretised.resolving(pressure), self.closure)

    def _without_jacobian(self) -> SteadyState | None:
        """Find one endemic state by iteration, where every band is under some pressure."""
        pattern = self.discretised.mixing.sum(axis=1)
        if self.closure is None or not pattern.all():
            return None
        start = next(self.along(pattern, _COARSE_SCAN, 0.3), None)
        if not (near := start and anderson(self.state, start, 0.05).state):
            return None
        finer = self._refined(near.pressure)
        start = near if finer.discretised is self.discretised else finer.state(near.pressure)
        return start and anderson(finer.state, start, 1e-10).state

    def _resolved(self, state: SteadyState) -> SteadyState | None:
        """Solve again on a grid that resolves the state's own force; None if it then vanishes."""
        finer = self._refined(state.pressure)
        if finer.discretised is self.discretised:
            return state
        if self.closure is not None and len(state.pressure) > 1:
            start = finer.state(state.pressure)
            return start and finer.settle(start).state
        for factor in 1 + 1e-4, 1.02, 2.0, 1e4:
            forces = state.pressure.max() * np.array([1 / factor, factor])
            if start := next(finer.along(state.pressure, forces), None):
                settled = finer.settle(start).state
                return settled if settled is None or factor < 2 else finer._resolved(settled)
        return None

    def _at_the_limit(self) -> list[SteadyState]:
        """Search a finer grid where the gain levels off near 1, to tell on which side."""
        system, strongest = self.discretised.system, STRONGEST * self._even
        if system.births.fixed or not system.model.fatal:
            return []
        if abs(BasisProfiles(self.discretised, strongest).renewal.growth - 1) > 0.05:
            return []
        finer = self._refined(strongest)
        starts = (finer.settle(start).state for start in finer.along(strongest, _FINE_SCAN))
        return list(filter(None, map(finer._resolved, filter(None, starts))))
