"""The linearisation about a steady state, as a small matrix function of s.

A disturbance exp(st) of the pressure on each band, or of the births, travels through the ages
and comes back as a disturbance of the same quantities, K̂(s) times as large. The eigenvalues of
the model are the zeros of det(I − K̂(s)).
"""

from __future__ import annotations

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from solvers.linear import transfer_kernel
from solvers.linear.coordinates import coordinates, relevant
from solvers.linear.transfer_kernel import Complex, Loop
from solvers.numerics.arithmetic import NEGLIGIBLE
from solvers.numerics.curves import Array, Indices
from solvers.numerics.galerkin import Equation
from solvers.numerics.pausing import pause_point
from solvers.numerics.simd import LANES
from solvers.steady.profiles import SteadyState

SAME_SHARE = 1e-12  # parents whose children differ from the average by less are average
WORK_BETWEEN_PAUSES = 5e6  # operations on vectors, very roughly; some tens of milliseconds
_NO_GAINS = np.empty((0, 0, 0), complex)


class _Functional(NamedTuple):
    """A weighted integral of the disturbance, band by band, and its effect on the inputs."""

    weights: Array  # (variables, elements, ORDER)
    band: Indices  # of each element, from 0
    feedback: Array  # (all pressures and then all kinds of birth, bands)


def _whole_life(state: SteadyState, weights: Array, inputs: slice, effect: Array) -> _Functional:
    feedback = np.zeros((len(state.pressure) + len(state.births), 1))
    feedback[inputs, 0] = effect
    return _Functional(weights, np.zeros(len(state.grid.widths), np.intp), feedback)


def _through_forces(state: SteadyState) -> list[_Functional]:
    """Differentiate each force by its sources, and by the N that it is divided by."""
    discretised, functionals = state.discretised, []
    for force, contact in enumerate(state.system.contacts):
        own, band = contact.pressures, discretised.band[force]
        weights = discretised.source_weights[force]
        if contact.per_head and state.emitted[own].any():
            living = np.multiply.outer(state.system.space.people, discretised.head_weights[force])
            if contact.by_band:
                weights = weights - living * state.emitted[band, None]
            else:
                dilution = -state.exerted[own] / state.heads[own]
                functionals.append(_whole_life(state, living, own, dilution))
        feedback = np.zeros((len(state.pressure) + len(state.births), own.stop - own.start))
        feedback[own] = discretised.mixing[own, own] / state.heads[own]
        functionals.append(_Functional(weights, band - own.start, feedback))
    return functionals


def _through_births(state: SteadyState, kinds: Indices) -> list[_Functional]:
    """Differentiate these kinds of birth by their parents, and by what limits all births."""
    system, first = state.system, len(state.pressure)
    if not len(kinds):
        return []
    parenthood, functionals = state.discretised.parenthood, []
    if system.births.fixed:  # a kind gains only from parents who have more than its share
        children, fertility = state.children, parenthood.sum(axis=0)
        total = children.sum() or np.inf
        parenthood = parenthood - np.multiply.outer(children / total, fertility)
        parenthood[np.abs(parenthood) <= SAME_SHARE * fertility] = 0.0
        scale = state.births.sum() / total
    else:
        scale = 1 / (1 + state.population / system.crowding)
    for kind in kinds.tolist():
        row = slice(first + kind, first + kind + 1)
        functionals.append(_whole_life(state, parenthood[kind], row, np.array([scale])))
    if system.births.crowding:
        living = np.multiply.outer(system.space.people, state.grid.weights)
        thinning = -state.births / (system.crowding + state.population)
        functionals.append(_whole_life(state, living, slice(first, None), thinning))
    return functionals


def _exposure(state: SteadyState, changes: Array) -> Array:
    """Compute what a unit of each force does to each variable, (forces, variables, nodes…)."""
    discretised, space = state.discretised, state.system.space
    forcing = np.zeros(discretised.source_weights.shape)
    for index in discretised.active.tolist():
        force, source = space.transfers[index].force, space.transfers[index].source
        if force is not None:
            moving = discretised.coefficients[index] * state.density[source]
            for variable in np.flatnonzero(changes[index]).tolist():
                forcing[force, variable] += changes[index, variable] * moving
    return forcing


class Linearisation:
    """K̂(s), whose inputs and outputs are the pressures and then the `kinds` of birth that vary.

    With `infection_only`, the kinds that are born in this state are held, so that at the
    disease-free state K̂(0) gives the next generation.
    """

    def __init__(self, state: SteadyState, infection_only: bool = False) -> None:
        self.state = state
        system, space, pressures = state.system, state.system.space, len(state.pressure)
        equation = state.discretised.equation(state.pressure)
        moving = np.flatnonzero(equation.rates[:-1].any(axis=(1, 2)))
        new = coordinates(space, moving, equation.jumps, pool=bool(state.pressure.any()))
        moves = new.forward @ (equation.jumps - np.eye(space.size)) @ new.back
        moves[:, new.pooled] = 0.0  # doses keep each total, and rounding must not say otherwise

        # Under fixed births, one more newborn of any kind is one fewer of the first.
        fixed = system.births.fixed
        kinds = np.arange(int(fixed), len(state.births))
        kinds = kinds[state.births[kinds] == 0] if infection_only else kinds
        entries = (space.newborn[kinds] - fixed * space.newborn[0]) @ new.forward.T
        forcing = _exposure(state, space.changes @ new.forward.T)
        functionals = _through_forces(state) + _through_births(state, kinds)
        weights = np.array([each.weights for each in functionals])
        if new.pooled.any():
            weights = (new.back.T @ weights.reshape(*weights.shape[:2], -1)).reshape(weights.shape)

        weighed = weights.any(axis=(2, 3))
        affected = np.array([each.feedback.any(axis=1) for each in functionals]).T
        affected = np.concatenate([[affected[:pressures].any(axis=0)], affected[pressures + kinds]])
        kept = relevant(
            new,
            moves,
            fed=np.concatenate([[forcing.any(axis=(0, 2, 3))], entries != 0]),
            read=affected @ weighed,
            alone=(space.born_infected[kinds] > 0) | (not infection_only),
        )
        variables, self.kinds = kept.variables, kinds[kept.kinds]
        reduced = Equation(
            kept.plan,
            equation.widths,
            equation.rates,
            np.ascontiguousarray(forcing[:, variables]),
            equation.jump_elements,
            np.ascontiguousarray(moves[:, variables][:, :, variables] + np.eye(len(variables))),
        )
        starts = np.concatenate([np.zeros((pressures, space.size)), entries[kept.kinds]])
        self._loop = self._close(reduced, starts[:, variables], functionals, weights[:, variables])

    def _close(
        self, equation: Equation, starts: Array, functionals: list[_Functional], weights: Array
    ) -> Loop:
        """Number the readings, and lay everything out for the kernel."""
        state = self.state
        inputs = np.concatenate([np.arange(len(state.pressure)), len(state.pressure) + self.kinds])
        segment_starts = state.grid.edges.searchsorted(state.system.band_edges)
        firsts, segments = segment_starts[:-1], np.arange(len(segment_starts) - 1)
        driven_by = state.discretised.band.take(firsts, axis=1)
        first_segment = np.zeros(len(inputs), np.intp)
        first_segment[: len(state.pressure)] = len(segments)
        np.minimum.at(first_segment, driven_by.ravel(), np.resize(segments, driven_by.size))

        feedbacks = [each.feedback[inputs] for each in functionals]
        used = weights.any(axis=(2, 3)) & np.array([[each.any()] for each in feedbacks])
        offsets = list(accumulate((each.shape[1] for each in feedbacks), initial=0))
        reading_of = np.array(
            [each.band[firsts] + first for each, first in zip(functionals, offsets, strict=False)]
        )
        last_segment = np.zeros(offsets[-1], np.intp)
        np.maximum.at(last_segment, reading_of.ravel(), np.resize(segments, reading_of.size))
        return Loop(
            equation,
            segment_starts,
            np.ascontiguousarray(starts),
            first_segment,
            driven_by,
            np.array(used.nonzero()).T.copy(),
            np.ascontiguousarray(weights[used]),
            reading_of,
            last_segment,
            np.concatenate(feedbacks, axis=1),
        )

    @property
    def fastest(self) -> float:
        """A rate above those at which people move, and at which a disturbance comes back."""
        state, discretised = self.state, self.state.discretised
        count, bands = len(state.pressure), discretised.band.ravel()
        exposure = np.abs(self._loop.equation.forcing).max(axis=1, initial=0.0) * state.grid.weights
        exposed = np.bincount(bands, exposure.sum(axis=2).ravel(), count)
        weight = (discretised.source_weights / np.maximum(state.grid.weights, NEGLIGIBLE)).max()
        # Cases per case and year, if each were infectious at once and at the highest weight. The
        # norm of a power is close to the spectral radius even where a band holds few people.
        coupling = weight * exposed[:, None] * discretised.mixing / state.heads
        scale = coupling.max() or 1.0
        infecting = scale * np.linalg.matrix_power(coupling / scale, 4).sum(axis=0).max() ** 0.25
        breeding = state.system.fertility(state.grid.ages).max() if len(self.kinds) else 0.0
        return float(discretised.pace + state.pressure.max() + infecting + breeding)

    def gains(self, s: Complex) -> Complex:
        """Compute K̂ at each s, (s, outputs, inputs)."""
        gains = np.empty((len(s), *(len(self._loop.starts),) * 2), complex)
        transfer_kernel.characteristic(self._loop, s, gains)
        return gains

    def at_zero(self) -> Array:
        return self.gains(np.zeros(1, complex))[0].real.copy()

    def determinant(self, s: Complex) -> Complex:
        """Compute det(I − K̂(s)); far left it may overflow to a value that is not finite."""
        loop, values = self._loop, []
        work = len(loop.starts) ** 3 + loop.equation.forcing.size * len(
            loop.equation.plan.derivative
        )
        batch = LANES * max(int(WORK_BETWEEN_PAUSES / work), 1)
        for first in range(0, max(len(s), 1), batch):
            pause_point()
            values.append(transfer_kernel.characteristic(loop, s[first : first + batch], _NO_GAINS))
        return np.concatenate(values)
