"""Rν of `seir` straight from its formula, for any vaccination, without our solvers."""

import numpy as np
from scipy.integrate import solve_ivp

from epilexis.scenarios.scenario import spec_of


class Direct:
    """The midpoint rule on cells `step` wide, whose edges must hold every jump."""

    def __init__(self, scenario, step):
        spec, self.step = spec_of(scenario), step
        curves = {name: shape.curve() for name, shape in spec.parameters.items()}
        self.ages = ages = np.arange(step / 2, scenario.max_age, step)
        at = {name: curve(ages) for name, curve in curves.items()}
        self.matrix = np.array(spec.mixing.values if spec.mixing else [[1.0]])
        lower = spec.mixing.ages if spec.mixing else [0.0]
        self.inside = np.equal.outer(range(len(lower)), np.searchsorted(lower, ages, "right") - 1)
        self.survival = np.exp(-step * (np.cumsum(at["mortality"]) - at["mortality"] / 2))

        def backwards(age, future):
            """What an exposed and an infectious person will yet add to each band's ∫ k₂ i."""
            mu, eta, gamma, k2 = (
                np.interp(age, ages, at[name])
                for name in ("mortality", "progression", "recovery", "infectiousness")
            )
            exposed, infectious = future.reshape(2, -1)
            here = np.arange(len(lower)) == np.searchsorted(lower, age, "right") - 1
            changes = (mu + eta) * exposed - eta * infectious, (mu + gamma) * infectious - k2 * here
            return np.concatenate(changes)

        span, start = (scenario.max_age, 0), np.zeros(2 * len(lower))
        accuracy = {"rtol": 1e-7, "atol": 1e-10 * at["infectiousness"].max(), "max_step": 1}
        future = solve_ivp(backwards, span, start, "LSODA", ages[::-1], **accuracy).y[:, ::-1]
        exposure = step * at["births"] * self.survival * at["susceptibility"]
        self.weights = future[: len(lower)] * exposure

    def number(self, *campaigns):
        """Each campaign is (start, end, hazard)."""
        hazard = sum(np.interp(self.ages, each[:2], [0, each[2]]) for each in campaigns)
        cases = (self.weights * np.exp(-hazard)) @ self.inside.T
        return np.abs(np.linalg.eigvals(self.matrix @ cases)).max()

    def doses(self, start, end, hazard):
        return hazard * self.survival[(start < self.ages) & (self.ages < end)].mean()
