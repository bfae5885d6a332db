"""The linearisation about a steady state, as a small matrix function of s.

A disturbance exp(st) of the pressure on each band, or of the births, travels through the ages
and comes back as a disturbance of the same quantities, K̂(s) times as large. The eigenvalues of
the model are the zeros of det(I − K̂(s)).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solvers.linear import transfer_kernel
from solvers.linear.transfer_kernel import Complex
from solvers.numerics import galerkin
from solvers.numerics.curves import Array
from solvers.steady.profiles import State

_NO_MATRIX = np.empty((0, 0))


@dataclass(frozen=True, eq=False)
class _Reduction:
    """The variables in which a disturbance is integrated, in groups that start at `bounds`."""

    transitions: Array  # from the compartments' flattened matrix to the variables'
    by_force: Array  # what a unit force of infection adds to that
    infection: Array
    starts: Array
    readout: Array
    bounds: galerkin.Indices


@lru_cache(maxsize=256)
def _reduce(count: int, births: int, forced: bool, links: bytes, vectors: bytes) -> _Reduction:
    """Keep only the variables on a path from an input to an output; far left the others overflow.

    Where people return to S and none dies of the disease, all people together stand in for S.
    Their total is then fed by births alone, so it drops out whenever births are fixed.
    """
    linked = np.frombuffer(links, bool).reshape(count, count).copy()
    pooled, infection, *rest = np.frombuffer(vectors).reshape(-1, count)
    starts, readout = np.reshape(rest[:births], (births, count)), np.array(rest[births:])
    linked[:, 0] |= forced & (infection != 0)
    to = np.eye(count)
    if pooled.any() and linked[0, 1:].any():
        to[0] = pooled
        linked |= np.outer(linked[:, 0], pooled != 0)
        linked[0] = False
    back = np.linalg.inv(to)
    reach = galerkin.reachable(linked)
    fed = (np.vstack([infection, starts]) @ to.T).any(axis=0)
    kept = np.flatnonzero((reach @ fed) & ((readout @ back).any(axis=0) @ reach))
    order, bounds = galerkin.groups(len(kept), linked[np.ix_(kept, kept)].tobytes())
    to, back = to[kept[order]], back[:, kept[order]]
    by_force = np.outer(to @ infection, back[0]).ravel()
    transitions = np.kron(to.T, back)
    return _Reduction(transitions, by_force, to @ infection, starts @ to.T, readout @ back, bounds)


class Linearisation:
    """Inputs and outputs are the bands' pressures, then the births that are free to vary.

    With `infection_only`, the uninfected births are held: K̂(0) is then the next generation.
    """

    def __init__(self, state: State, infection_only: bool = False) -> None:
        self.state = state
        ageing, system = state.ageing, state.ageing.system
        starts, parents = self._births(infection_only)
        bands, size = ageing.bands, ageing.bands + len(starts)
        forced = bool(state.pressure.any())

        # Each functional is a weight over age and a readout of the compartments. After those of
        # the sources and the parents come the divisors, with their effect on every output.
        weights = [ageing.infectiousness] + [ageing.fertility] * len(starts)
        readout, columns = [system.infectious, *parents], []
        feedback = np.eye(size)
        feedback[:bands, :bands] = system.matrix / state.contact_total
        if system.model.contacts and forced:
            weights.append(ageing.contacts)
            columns.append(np.append(state.pressure, np.zeros(len(starts))) / -state.contact_total)
        if system.births.crowding and len(starts):
            room = system.crowding + state.population
            feedback[bands:] *= system.crowding / room
            weights.append(ageing.grid.weights)
            kinds = state.births[int(infection_only) :][: len(starts)]
            columns.append(np.append(np.zeros(bands), kinds) / -room)
        readout += [system.people] * len(columns)
        self._feedback = np.column_stack([feedback, *columns]) if columns else feedback

        pooled = system.people * (not system.model.fatal)
        vectors = np.array([pooled, system.infection, *starts, *readout]).tobytes()
        reduced = _reduce(len(pooled), len(starts), forced, ageing.links.tobytes(), vectors)
        rates = ageing.transitions.reshape(-1, len(pooled) ** 2) @ reduced.transitions
        if forced:
            rates += state.force.reshape(-1, 1) * reduced.by_force
        count = len(reduced.infection)
        self._exposure = ageing.susceptibility * state.density[0]
        self._reduced = reduced
        self._given = (
            ageing.grid.widths,
            rates.reshape(*ageing.grid.ages.shape, count, count),
            self._exposure,
            reduced.infection,
            np.array(weights),
            reduced.readout,
        )

    def _births(self, infection_only: bool) -> tuple[list[Array], list[Array]]:
        """Where each varying kind of birth enters, and how much each compartment has of it."""
        system = self.state.ageing.system
        healthy, infected = system.newborn
        passing = system.inheritance * system.infected
        if system.births.fixed:
            return ([infected - healthy], [passing]) if system.inheritance else ([], [])
        kinds = slice(int(infection_only), 2 if system.inheritance else 1)
        return [healthy, infected][kinds], [system.people - passing, passing][kinds]

    @property
    def fastest(self) -> float:
        """A rate above those at which people move, and at which a disturbance comes back."""
        ageing = self.state.ageing
        coupling = self._feedback[: ageing.bands, : ageing.bands].max()
        infecting = self._exposure.max() * ageing.infectiousness.sum() * coupling
        breeding = ageing.system.fertility(ageing.grid.ages).max()
        return float(ageing.pace + self.state.force.max() + infecting + breeding)

    def _evaluate(self, s: Complex, loop: Array) -> Complex:
        reduced, bands = self._reduced, self.state.ageing.band_bounds
        return transfer_kernel.characteristic(
            s, self._given, reduced.starts, reduced.bounds, bands, self._feedback, loop
        )

    def at_zero(self) -> Array:
        """K̂(0), (bands + births, bands + births)."""
        loop = np.empty((len(self._feedback),) * 2)
        self._evaluate(np.zeros(1, complex), loop)
        return loop

    def determinant(self, s: Complex) -> Complex:
        """det(I − K̂(s)); far left it may overflow to a value that is not finite."""
        return self._evaluate(s, _NO_MATRIX)
