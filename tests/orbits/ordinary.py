"""A seasonal SEIR model without age, solved by SciPy alone.

With constant rates, and a highest age that nobody reaches, the product must agree with it.
"""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, fsolve

from tests.orbits import cases

DEATH, PROGRESSION, RECOVERY, TRANSMISSION = 0.25, 15.0, 20.0, 105.0


def scenario(amplitude):
    model = [line for line in cases.SIR if not line.startswith(("S ->", "count", "comp", "infec"))]
    lines = ["compartments S, E, I, R", "infected E, I", "S -> E : infection"]
    return cases.scenario(
        [*model, f"E -> I : {PROGRESSION}"],
        lines,
        {"mortality": DEATH, "recovery": RECOVERY, "transmission": TRANSMISSION},
        max_age=60,
        timing={"transmission": cases.cosine(amplitude, 0)},
    )


def _a_year_on(rate, state, *arguments):
    run = solve_ivp(rate, (0, 1), state, "DOP853", args=arguments, rtol=1e-10, atol=1e-13)
    return run.y[:, -1]


def _transmission(time, amplitude):
    return TRANSMISSION * (1 + amplitude * np.cos(2 * np.pi * time))


def _leading(matrix):
    return max(np.linalg.eigvals(matrix).tolist(), key=lambda value: (abs(value), value.imag))


def reproduction_number(amplitude):
    def rate(time, state, number):
        infection = _transmission(time, amplitude) / number
        matrix = [[-PROGRESSION - DEATH, infection], [PROGRESSION, -RECOVERY - DEATH]]
        return (matrix @ state.reshape(2, 2)).ravel()

    def excess(number):
        return abs(_leading(_a_year_on(rate, np.eye(2).ravel(), number).reshape(2, 2))) - 1

    return brentq(excess, 3, 6)


def cycle(amplitude):
    """Return the shares in S, E and I at the start of the year, and the leading multiplier."""

    def rate(time, logs, amplitude):
        s, e, i = shares = np.exp(logs)
        new = _transmission(time, amplitude) * s * i
        flows = np.array([DEATH - new, new - PROGRESSION * e, PROGRESSION * e - RECOVERY * i])
        return flows / shares - DEATH

    def year(logs, amplitude):
        return _a_year_on(rate, logs, amplitude)

    logs = np.log([0.2, 0.013, 0.01])
    for reached in amplitude / 2, amplitude:
        logs = fsolve(lambda x, a: year(x, a) - x, logs, args=(reached,), xtol=1e-9)
    columns = [year(logs + d, amplitude) - year(logs - d, amplitude) for d in 1e-4 * np.eye(3)]
    return np.exp(logs), _leading(np.transpose(columns) / 2e-4)
