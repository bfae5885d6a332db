"""Seeded random scenarios: every model, shape of curve, kind of mixing and demography."""

import os

import numpy as np

import epilexis
from epilexis.results.analysis import thresholds_of
from epilexis.scenarios.scenario import spec_of

MODELS = "sis", "si", "sis_infection_age", "sil", "seir"
FULL = bool(os.environ.get("EPILEXIS_FULL"))
LIFE_TABLE = [0, 1, 5, 15, 40, 60, 80, 100], [0.06, 0.006, 0.001, 0.0015, 0.005, 0.018, 0.09, 0.4]


def points(ages, values, interpolation="linear"):
    return {"ages": list(ages), "values": list(values), "interpolation": interpolation}


class _Draw:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def chance(self, probability):
        return self.rng.random() < probability

    def spread(self, low, high):
        return float(low * (high / low) ** self.rng.random())

    def ages(self, count, oldest=70):
        return [0.0, *np.sort(self.rng.uniform(0.3, oldest, count - 1)).tolist()]

    def rate(self, level):
        """About `level` at every age."""
        if self.chance(0.5):
            return level
        count = self.rng.integers(2, 6)
        values = (level * self.rng.uniform(0.4, 1.6, count)).tolist()
        return points(self.ages(count), values, "step" if self.chance(0.5) else "linear")

    def weight(self, level, outside=0.0):
        """Perhaps confined to some ages."""
        if self.chance(0.6):
            return self.rate(level)
        peak, rise, fall = self.rng.uniform(4, 35), self.spread(2, 20), self.spread(2, 40)
        rest = {"level": level, "outside": 0.05 if self.chance(0.5) else outside}
        if self.chance(0.6):
            return {"shape": "bump", "peak_age": peak, "rise": rise, "fall": fall, **rest}
        return {"shape": "window", "start": max(peak - rise, 0.0), "width": rise + fall, **rest}

    def mortality(self):
        if self.chance(0.4):
            ageing = {"background": self.spread(3e-4, 4e-3), "senescent": self.spread(2e-5, 1e-4)}
            infancy = {"infant": self.spread(0.005, 0.1), "decline": self.spread(0.7, 3)}
            return {"shape": "siler", "ageing": 0.09, **ageing, **infancy}
        if self.chance(0.1):
            return self.spread(0.005, 0.03)
        values = np.multiply(LIFE_TABLE[1], self.rng.uniform(0.6, 1.5, 8)).tolist()
        return points(LIFE_TABLE[0], values, "step" if self.chance(0.2) else "linear")

    def fertility(self, children):
        ages = np.add([15, 25, 35, 50], self.rng.uniform(-3, 3, 4)).tolist()
        values = [0, 0, 0.06 * children, 0.04 * children, 0]
        return points([0, *ages], values, "step" if self.chance(0.3) else "linear")

    def matrix(self):
        count = self.rng.integers(2, 7)
        values = self.rng.lognormal(0, 1, (count, count)) + np.eye(count) * self.spread(0.5, 30)
        if self.chance(0.25):
            values *= (self.rng.random((count, count)) < 0.5) | np.eye(count, dtype=bool)
        return {"ages": self.ages(count), "values": (values / values.max()).tolist()}

    def parameters(self, model):
        fast = self.chance(0.35)
        pace = self.spread(4, 70) if fast else self.spread(0.03, 2)
        given = {"mortality": self.mortality()}
        if self.chance(0.35):
            given["mixing"] = self.matrix()
        if model == "sis_infection_age":
            given |= {
                "recovery": self.rate(pace),
                "infectivity_decay": pace * self.spread(0.1, 10 if pace < 10 else 1),
                "contact_rate": self.weight(1.0, 0.01),
                "transmission_probability": self.rate(0.3),
                "population": 1e5,
            }
            if self.chance(0.3):
                given["fertility"] = self.fertility(self.spread(0.7, 3))
                given |= {"demography": "free", "crowding_population": 1e5}
            return given
        given |= {"susceptibility": self.weight(1.0), "infectiousness": self.weight(1e-6)}
        if model == "seir":
            start, width = self.spread(0.3, 15), self.spread(0.2, 5)
            window = points(
                [0, start, start + width], [0, self.spread(0.1, 2.5) / width, 0], "step"
            )
            return given | {
                "vaccination": window if self.chance(0.6) else self.rate(self.spread(1e-3, 0.1)),
                "progression": self.rate(pace * self.spread(0.4, 2)),
                "recovery": self.rate(pace),
                "births": 1000,
            }
        given["vertical_transmission"] = self.rng.choice(
            [0, self.rng.random(), 1], p=[0.2, 0.7, 0.1]
        )
        if model == "sis":
            given |= {"recovery": self.rate(pace), "fertility": self.fertility(self.spread(0.7, 2))}
            return given | {"births": 1000} | ({"demography": "free"} if self.chance(0.15) else {})
        if model == "si":
            given["fertility"] = self.fertility(self.spread(0.8, 3))
            return given | {"disease_mortality": self.rate(self.spread(0.01, 3)), "births": 1000}
        return given | {
            "fertility": self.fertility(self.spread(0.2, 0.85)),
            "recruitment": self.weight(200.0),
            "disease_mortality": self.rate(self.spread(0.005, 1)),
            "lost_mortality": self.rate(self.spread(0.02, 2)),
            "treatment": self.rate(self.spread(0.1, 10)),
            "dropout": self.rate(self.spread(0.02, 0.6)),
            "return_to_care": self.rate(self.spread(0.02, 3)) if self.chance(0.6) else 0,
        }


def transmission(scenario):
    return "contact_rate" if scenario.model == "sis_infection_age" else "infectiousness"


def with_number(scenario, number):
    """The scenario with transmission scaled so that its first threshold is `number`."""
    present = next(iter(thresholds_of(scenario).values()))
    return scenario.scaled(transmission(scenario), number / present)


def random_scenario(seed):
    draw, model = _Draw(seed), MODELS[seed % len(MODELS)]
    while True:
        document = {"format": 1, "model": model, "max_age": 100, "horizon": 100}
        document["max_age"] = 100 if draw.chance(0.7) else round(draw.rng.uniform(75, 115), 2)
        document["initial"] = {"from": "disease_free", "infected": 0.01}
        scenario = epilexis.Scenario({**document, "parameters": draw.parameters(model)})
        if model == "si":
            return scenario
        try:
            scenario = with_number(scenario, draw.spread(0.4, 20 if draw.chance(0.6) else 2))
        except (epilexis.InputError, ZeroDivisionError, TypeError):  # no R0 to scale
            continue
        states = epilexis.analyse(scenario).equilibria
        if all(state.force_of_infection().max() < 200 for state in states):
            return scenario


def perturbed(scenario, seed, matrix=False):
    """Each parameter scaled by up to e^±0.5 (fertility by e^±0.1), perhaps under a new matrix."""
    draw, given = _Draw(seed), scenario.to_dict()["parameters"]
    for name in [name for name in spec_of(scenario).parameters if name != "vertical_transmission"]:
        spread = 0.1 if name in ("fertility", "transmission_probability") else 0.5
        scenario = scenario.scaled(name, np.exp(draw.rng.uniform(-spread, spread)))
    if not matrix or "mixing" in given:
        return scenario
    mixing = draw.matrix()
    values = np.array(mixing["values"])
    return scenario.with_parameters(mixing=mixing | {"values": (values / values.mean()).tolist()})
