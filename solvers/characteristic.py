"""The linearisation about a steady state, as a small matrix function of s.

A disturbance exp(st) of the pressure on each band, or of the births, travels through the ages
and comes back as a disturbance of the same quantities, K̂(s) times as large. The eigenvalues of
the model are the zeros of det(I − K̂(s)).
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from solvers import galerkin
from solvers.curves import Array
from solvers.lanes import LANES, padded
from solvers.steady import State

Complex = NDArray[np.complex128]


@cache
def _involved(
    coupled: tuple[bool, ...], fed: tuple[bool, ...], read: tuple[bool, ...]
) -> tuple[NDArray[np.intp], galerkin.Pattern]:
    """The compartments on a path from an input to an output, and their elimination pattern.

    The others change nothing, and far left they would overflow.
    """
    count = len(fed)
    links = np.reshape(coupled, (count, count)) | np.eye(count, dtype=bool)
    reach = np.linalg.matrix_power(links, count)
    kept = np.flatnonzero((reach @ np.array(fed)) & (np.array(read) @ reach))
    return kept, galerkin.fill_pattern(links[np.ix_(kept, kept)])


class Linearisation:
    """Inputs and outputs are the bands' pressures, then the births that are free to vary.

    With `infection_only`, the uninfected births are held: K̂(0) is then the next generation.
    """

    def __init__(self, state: State, infection_only: bool = False) -> None:
        self.state = state
        ageing, system = state.ageing, state.ageing.system
        self.rates = ageing.transitions.copy()
        self.rates[..., 0] += state.force[..., None] * system.infection
        self.forcing = (ageing.susceptibility * state.density[0])[..., None] * system.infection
        self.starts, births = self._births(infection_only)
        functionals = [ageing.infectiousness[..., None] * system.infectious, *births]
        self._normalised = bool(system.model.contacts) and bool(state.pressure.any())
        if self._normalised:
            functionals.append(ageing.contacts[..., None] * system.people)
        self.weights = np.stack(functionals, axis=-1)
        self.coupling = system.matrix / state.contact_total

        kept, self._pattern = _involved(
            tuple(self.rates.any(axis=(0, 1)).ravel().tolist()),
            tuple((self.forcing.any(axis=(0, 1)) | self.starts.any(axis=0)).tolist()),
            tuple(self.weights.any(axis=(0, 1, 3)).tolist()),
        )
        self.rates = np.ascontiguousarray(self.rates[:, :, kept[:, None], kept])
        self.forcing = np.ascontiguousarray(self.forcing[:, :, kept])
        self.weights = np.ascontiguousarray(self.weights[:, :, kept])
        self.starts = np.ascontiguousarray(self.starts[:, kept])

    def _births(self, infection_only: bool) -> tuple[Array, list[Array]]:
        """Where each varying kind of birth enters, and its derivative by the density."""
        state, ageing, system = self.state, self.state.ageing, self.state.ageing.system
        fertility = ageing.fertility[..., None]
        infected = fertility * (system.inheritance * system.infected)
        if system.births.fixed:
            swap = system.newborn[1:] - system.newborn[:1]
            return (swap, [infected]) if system.inheritance else (swap[:0], [])
        room = system.crowding + state.population
        thinning = 1 / (1 + state.population / system.crowding)
        crowd = ageing.grid.weights[..., None] * system.people / room
        kinds = ([] if infection_only else [0]) + ([1] if system.inheritance else [])
        by_kind = fertility * system.people - infected, infected
        return system.newborn[kinds], [
            thinning * by_kind[kind] - state.births[kind] * crowd for kind in kinds
        ]

    def matrix(self, s: Complex) -> Complex:
        """K̂ at each s, (len(s), bands + births, bands + births)."""
        ageing = self.state.ageing
        bands, births, count = ageing.bands, *self.starts.shape
        lanes = np.full(padded(len(s)), s[-1], complex)
        lanes[: len(s)] = s
        batches = np.hstack([lanes.real.reshape(-1, LANES), lanes.imag.reshape(-1, LANES)])

        size = bands + births
        reached = np.zeros((len(s), count, size), complex)
        sources = np.zeros((len(s), bands, size), complex)
        others = np.zeros((len(s), self.weights.shape[3] - 1, size), complex)
        ends = [*ageing.band_starts[1:], len(ageing.band)]
        for band, (first, last) in enumerate(zip(ageing.band_starts, ends, strict=True)):
            starts = np.eye(count) if band else self.starts
            run = slice(first, last)
            raw = galerkin.transfer(
                ageing.grid.widths[run],
                self.rates[run],
                self.forcing[run],
                self.weights[run],
                starts,
                self._pattern,
                batches,
            )
            response = (raw[..., :LANES] + 1j * raw[..., LANES:]).transpose(0, 2, 1)
            response = response.reshape(len(lanes), len(starts) + 1, -1)[: len(s)].swapaxes(1, 2)
            if band:
                through = response[..., :-1] @ reached
            else:
                through = np.zeros((*response.shape[:2], size), complex)
                through[..., bands:] = response[..., :-1]
            through[..., band] += response[..., -1]
            reached, sources[:, band] = through[:, :count], through[:, count]
            others += through[:, count + 1 :]
        pressure = self.coupling @ sources
        if self._normalised:
            pressure -= (self.state.pressure / self.state.contact_total)[:, None] * others[:, -1:]
        return np.concatenate([pressure, others[:, :births]], axis=1)

    def at_zero(self) -> Array:
        return self.matrix(np.zeros(1, complex))[0].real

    def determinant(self, s: Complex) -> Complex:
        """det(I − K̂(s)); far left it may overflow to a value that is not finite."""
        size = self.state.ageing.bands + len(self.starts)
        chunk = max(LANES, 400_000 // size**2 // LANES * LANES)  # bounds the memory
        values = []
        with np.errstate(all="ignore"):
            for first in range(0, len(s), chunk):
                gap = np.eye(size) - self.matrix(s[first : first + chunk])
                values.append(gap[:, 0, 0] if size == 1 else np.linalg.det(gap))
        return np.concatenate(values)
