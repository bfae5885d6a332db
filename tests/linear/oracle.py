"""A slow solver that shares only the age curves with the product.

The five models are written out by hand, and integrated over age by RK4 in small steps.
"""

from itertools import pairwise

import numpy as np
from scipy.optimize import fsolve, newton

from epilexis.scenarios.scenario import spec_of
from solvers.numerics.jit import kernel


@kernel
def _rk4(widths, rates, forcing, weights, start, s):
    """x′ = (rates − s) x + forcing, given at the start, middle and end of each step.

    Returns x after each step, and each step's part of the integrals of weights · x.
    """
    count = len(start)
    path = np.empty((len(widths) + 1, count), np.complex128)
    sums = np.zeros((len(widths), weights.shape[2]), np.complex128)
    slope, trial = np.zeros(count, np.complex128), np.zeros(count, np.complex128)
    for c in range(count):
        path[0, c] = start[c]
    for step, h in enumerate(widths):
        for c in range(count):
            path[step + 1, c] = path[step, c]
        for at, share in ((0, 1 / 6), (1, 1 / 3), (1, 1 / 3), (2, 1 / 6)):
            for c in range(count):
                trial[c] = path[step, c] + at * h / 2 * slope[c]
            for c in range(count):
                slope[c] = forcing[step, at, c] - s * trial[c]
                for other in range(count):
                    slope[c] += rates[step, at, c, other] * trial[other]
                path[step + 1, c] += share * h * slope[c]
                for f in range(weights.shape[2]):
                    sums[step, f] += share * h * weights[step, at, f, c] * trial[c]
    return path, sums


class Oracle:
    """`force` is the highest force of infection that the steps must resolve."""

    def __init__(self, scenario, force=0.0):
        spec = spec_of(scenario)
        self.model, self.free = scenario.model, spec.demography == "free"
        self.curves = {name: shape.curve() for name, shape in spec.parameters.items()}
        self.number = {name: curve(np.zeros(1))[0] for name, curve in self.curves.items()}
        self.q = self.number.get("vertical_transmission", 0.0)
        self.fixed = self.model != "si" and not self.free
        lower = spec.mixing.ages if spec.mixing else [0.0]
        self.matrix = np.array(spec.mixing.values if spec.mixing else [[1.0]])
        breaks = {0.0, scenario.max_age, *lower}
        breaks.update(age for each in self.curves.values() for age in each.kinks + each.jumps)
        breaks = sorted(age for age in breaks if 0 <= age <= scenario.max_age)
        self._tabulate(np.array(breaks), lower)
        step = min(0.05, 0.3 / (np.abs(self.rates).max() + force))
        pieces = [
            np.linspace(a, b, 2 * int((b - a) / step / 2 + 8) + 1) for a, b in pairwise(breaks)
        ]
        self._tabulate(np.unique(np.concatenate(pieces)), lower)
        self.zero = np.zeros(len(self.matrix))
        if self.model in ("sis", "si") and not self.free:
            self.weights[:, :, 1:3] /= self.life(self.zero, self.healthy)[1][1]

    def _tabulate(self, edges, lower):
        self.widths = np.diff(edges)
        ages = edges[:-1, None] + self.widths[:, None] * np.array([1e-9, 0.5, 1 - 1e-9])
        self.band = np.searchsorted(lower, ages[:, 1], "right") - 1
        o = np.zeros_like(ages)
        p = {name: curve(ages) for name, curve in self.curves.items()}
        gamma, self.k1, k2 = p.get("recovery"), p.get("susceptibility"), p.get("infectiousness")
        people, infected, self.enters, self.seeded = [1, 1], [0, 1], [-1, 1], [0, 1]
        infectious = None
        if self.model == "sis":
            self.names, flows = "SI", [[o, gamma], [o, -gamma]]
        elif self.model == "si":
            self.names, flows = "SI", [[o, o], [o, -p["disease_mortality"]]]
        elif self.model == "sis_infection_age":
            decay = p["infectivity_decay"]
            self.names, flows = "SI", [[o, gamma, o], [o, -gamma, o], [o, o, -gamma - decay]]
            self.k1, k2 = p["contact_rate"], p["contact_rate"] * p["transmission_probability"]
            people, infected, infectious = [1, 1, 0], [0, 1, 0], [0, 0, 1]
            self.enters, self.seeded = [-1, 1, 1], [0, 1, 1]
        elif self.model == "sil":
            lost, back = p["treatment"] * p["dropout"], p["return_to_care"]
            d1, d2 = p["disease_mortality"], p["lost_mortality"]
            self.names, flows = "SIL", [[o, o, o], [o, -d1 - lost, back], [o, lost, -d2 - back]]
            people, infected, self.enters, self.seeded = [1, 1, 1], [0, 1, 1], [-1, 1, 0], [0, 1, 0]
        else:
            nu, eta, self.names = p["vaccination"], p["progression"], "SEIR"
            flows = [[-nu, o, o, o], [o, -eta, o, o], [o, eta, -gamma, o], [nu, o, gamma, o]]
            people, infected, infectious = [1, 1, 1, 1], [0, 1, 1, 0], [0, 0, 1, 0]
            self.enters, self.seeded = [-1, 1, 0, 0], [0, 0, 1, 0]
        unit, outer = np.eye(len(people)), np.multiply.outer
        self.healthy, self.seeded = unit[0], np.array(self.seeded, float)
        self.rates = np.ascontiguousarray(np.moveaxis(flows, (0, 1), (2, 3)))
        self.rates -= outer(p["mortality"], unit)
        self.recruits = outer(p.get("recruitment", o), unit[0])
        beta, contacts = p.get("fertility", o), p.get("contact_rate", o)
        # Sources, births, births to the infected, contacts, people, then each compartment.
        pairs = [(k2, infectious or infected), (beta, people), (beta, infected), (contacts, people)]
        pairs += [(o + 1, vector) for vector in [people, *unit]]
        self.weights = np.stack([outer(weight, vector) for weight, vector in pairs], axis=2)

    def _under(self, pressure):
        rates = self.rates.copy()
        rates[..., 0] += np.multiply.outer(self.k1 * pressure[self.band, None], self.enters)
        return rates

    def _pass(self, rates, start, forcing, s=0j):
        """The path, the integrals, and ∫ M k₂ J on each band."""
        path, sums = _rk4(self.widths, rates, forcing, self.weights, start, complex(s))
        by_band = np.zeros(len(self.matrix), complex)
        np.add.at(by_band, self.band, sums[:, 0])
        return path, sums.sum(axis=0), self.matrix @ by_band

    def life(self, pressure, start, recruited=0.0):
        passed = self._pass(self._under(pressure), start, recruited * self.recruits)
        return [each.real for each in passed]

    def _population(self, pressure, births):
        return self.life(pressure, births[0] * self.healthy + births[1] * self.seeded, 1.0)

    def _caused(self, sums, pressure):
        """The pressures and the births (uninfected, infected) that a population gives."""
        if self.model == "sis_infection_age":
            pressure = pressure / sums[3] if sums[3] else 0 * pressure
        infected = self.q * sums[2]
        total = self.birth_level if self.fixed else sums[1]
        if self.model == "sis_infection_age" and self.free:
            total = total / (1 + sums[4] / self.number["crowding_population"])
        return np.append(pressure, [total - infected, infected])

    @property
    def birth_level(self):
        if "population" not in self.number:
            return self.number["births"]
        if not hasattr(self, "_expectancy"):
            self._expectancy = self.life(self.zero, self.healthy)[1][4]
        return self.number["population"] / self._expectancy

    def gain(self, pressure):
        """The threshold function under proportionate mixing: it is 1 at an endemic state."""
        pressure = np.array([pressure])
        lives = [self.life(pressure, each) for each in (self.healthy, self.seeded)]
        children = np.transpose([[s[1] - self.q * s[2], self.q * s[2]] for _, s, _ in lives])
        if not self.fixed:
            return np.abs(np.linalg.eigvals(children)).max()
        share = children[1, 0] / (1 + children[1, 0] - children[1, 1])
        births = self.birth_level * np.array([1 - share, share])
        return self._caused(*self._population(pressure, births)[1:])[0] / pressure[0]

    def steady(self, pressure, births):
        """The equilibrium nearest a guess: its pressures and births together, and its totals."""
        guess = np.append(pressure, births)
        scale = np.append(np.full(len(pressure), pressure.max()), [births.sum()] * 2)
        moving = scale > 0

        def unscaled(x):
            guess[moving] = x * scale[moving]
            return guess

        def residual(x):
            given = unscaled(x)
            caused = self._caused(*self._population(given[:-2], given[-2:])[1:])
            return (caused - given)[moving] / scale[moving]

        if moving.any():
            x = fsolve(residual, guess[moving] / scale[moving], xtol=1e-11, full_output=True)[0]
            assert np.abs(residual(x)).max() < 1e-9
        totals = self._population(guess[:-2], guess[-2:])[1][5:]
        return guess, dict(zip(self.names, totals, strict=False))

    def loop(self, steady, s):
        """K̂(s) on the pressures and both kinds of births."""
        pressure, births = steady[:-2], steady[-2:]
        path, sums, exerted = self._population(pressure, births)
        rates = self._under(pressure)
        ends = np.stack([path[:-1], path[1:]], axis=1)
        slopes = (rates[:, ::2, 0] * ends).sum(axis=-1) + self.recruits[:, ::2, 0]
        middle = ends[..., 0].mean(axis=1) + self.widths / 8 * (slopes[:, 0] - slopes[:, 1])
        susceptible = np.stack([path[:-1, 0], middle, path[1:, 0]], axis=1)
        infections = np.multiply.outer(self.k1 * susceptible, self.enters)
        inputs = [
            (0 * self.healthy, infections * (self.band == band)[:, None, None])
            for band in range(len(pressure))
        ]
        inputs += [(self.healthy, 0 * infections), (self.seeded, 0 * infections)]
        columns = []
        for start, forcing in inputs:
            _, change, pushed = self._pass(rates, start, forcing, s)
            if self.model == "sis_infection_age":  # the quotient rule
                pushed = (
                    (pushed - exerted * change[3] / sums[3]) / sums[3] if sums[3] else 0 * pushed
                )
            total = 0.0 if self.fixed else change[1]
            if self.model == "sis_infection_age" and self.free:
                half = self.number["crowding_population"]
                total = (half * total - births.sum() * change[4]) / (half + sums[4])
            columns.append([*pushed, total - self.q * change[2], self.q * change[2]])
        return np.transpose(columns)

    def determinant(self, steady, s):
        return np.linalg.det(np.eye(len(steady)) - self.loop(steady, s))

    def root_near(self, steady, s):
        start = complex(s) * (1 + 1e-4)
        return newton(
            lambda at: self.determinant(steady, at), start, x1=start * (1 + 1e-5), tol=1e-8 * abs(s)
        )

    def thresholds(self):
        """With the reference files' names; R0 of `seir` is Rv of the scenario with ν = 0."""
        healthy, infected = (self.life(self.zero, each)[1] for each in (self.healthy, self.seeded))
        if self.model == "si":
            return {"net_reproduction": healthy[1], "infected_net_reproduction": infected[1]}
        chain = self.q * infected[2]
        values = {"vertical_reproduction": chain} if self.model in ("sis", "sil") else {}
        if chain > 1 - 1e-8 or (self.model == "sil" and healthy[1] >= 1):
            return {"R0": None, **values}
        if self.model == "sil":
            births = self.life(self.zero, 0 * self.healthy, 1.0)[1][1] / (1 - healthy[1])
        else:
            births = self.birth_level
        loop = self.loop(np.append(self.zero, [births, 0.0]), 0).real
        matrix = loop[:-2, :-2] + np.outer(loop[:-2, -1], loop[-1, :-2]) / (1 - chain)
        name = "Rv" if self.model == "seir" else "R0"
        return {name: np.abs(np.linalg.eigvals(matrix)).max(), **values}


def in_the_papers_terms(state):
    """λ on each band, and the uninfected and infected births."""
    return state.pressure * state.system.pressure_units, np.append(state.births, 0.0)[:2]
