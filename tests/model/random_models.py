"""Seeded random scenarios of written models, whose ages and dates lie on no grid."""

import numpy as np

from tests.model import oracle
from tests.model.equations import Equations


class _Writer:
    """Builds one document: a core of S, I and R, and each other feature by the toss of a coin."""

    def __init__(self, seed, oldest):
        self.rng = rng = np.random.default_rng(seed)
        self.oldest = oldest or rng.uniform(8, 20)
        # All curves take their ages from one set, which keeps the plain solver's cells wide.
        gaps = rng.uniform(0.3, 1, 9) * 1.3 ** np.arange(9)
        self.ages = (self.oldest * np.cumsum(gaps) / gaps.sum())[:-1].round(4)
        self.start, self.horizon = round(rng.uniform(1990, 2030), 3), round(rng.uniform(2, 6), 3)
        self.compartments, self.infected, self.lines = ["S", "I", "R"], ["I"], []
        self.parameters, self.timing, self.doses = {}, {}, []
        self.demography = "stationary"

    def toss(self, chance=0.5):
        return self.rng.random() < chance

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def level(self, low, high):
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def some_ages(self, count):
        return np.sort(self.rng.choice(self.ages, count, replace=False)).tolist()

    def dates(self, count):
        dates = self.start + self.horizon * self.rng.uniform(-0.2, 1, count)
        return np.unique(dates.round(3)).tolist()

    def curve(self, level, varying=0.5):
        """Make a number, or an age curve that stays between 0.3 and 1 times it."""
        if not self.toss(varying):
            return level
        count = int(self.rng.integers(2, 5))
        return {
            "ages": self.some_ages(count),
            "values": (level * self.rng.uniform(0.3, 1, count)).tolist(),
            "interpolation": self.pick("linear", "step"),
        }

    def parameter(self, name, low, high):
        self.parameters.setdefault(name, self.curve(self.level(low, high)))
        return name

    def flow(self, arrow, name, low, high, stages=""):
        self.lines.append(f"{arrow} : {self.parameter(name, low, high)}{stages}")

    def stages(self):
        return self.pick("", "", " in 2 stages", " in 3 stages")

    def add_demography(self, kind):
        self.demography = kind
        self.parameters["births"] = self.level(100, 1e6)
        self.parameters["mortality"] = self.curve(self.level(0.3, 3) / self.oldest, 0.8)
        if kind == "growing":
            self.parameters["growth"] = self.rng.uniform(-0.5, 1.5) / self.oldest
        if kind == "free" or self.toss():
            peak = self.level(3, 10) / self.oldest
            ages, values = self.some_ages(3), [0, peak, 0]
            self.parameters["fertility"] = {
                "ages": ages,
                "values": values,
                "interpolation": "linear",
            }
        if self.toss(0.3):
            self.parameters["migration"] = self.curve(self.pick(-1, 1) * 0.5 / self.oldest)
        if self.toss(0.25):
            births = self.parameters["births"] / self.oldest
            self.flow(f"-> {self.pick('S', 'R')}", "arrivals", 0.1 * births, births)

    def add_course_of_infection(self):
        stages = self.stages()
        self.flow("I -> R", "recovery", 1, 30, stages)
        self.lines.append(f"count cures I -> R : {self.parameter('weight', 0.1, 2)}")
        if self.toss():
            self.infected.insert(0, "E")
            self.flow("E -> I", "progression", 1, 30, self.stages())
        if self.toss(0.3):
            self.infected.append("C")
            self.flow("I -> C", "chronic", 0.1, 2, stages)
            self.flow("C -> R", "clearance", 0.1, 1)
        if self.toss(0.4):
            self.flow("I ->", "fatality", 0.05, 2, self.pick("", stages))
            self.lines.append("count deaths I ->")
        if self.toss(0.6):
            self.flow("R -> S", "waning", 0.05, 2, self.stages())
        if self.toss(0.15):
            self.flow("R -> I", "relapse", 0.01, 0.2)

    def add_births(self):
        if self.toss(0.4):
            self.compartments.append("M")
            self.flow("M -> S", "antibody_loss", 1, 6, self.stages())
            self.lines.append(f"born R -> M : {self.parameter('protected', 0.5, 0.9)}")
        if self.toss(0.3):
            share = self.parameter("vertical", 0.05, 0.8)
            self.lines.append(f"born {self.infected[-1]} -> {self.infected[0]} : {share}")
        if self.toss(0.15):
            self.lines.append("born -> R : 0.07")

    def add_force(self, name):
        sources = self.parameter(f"{name}_weight", 0.3, 1) + " * I"
        if "C" in self.infected:
            sources = f"({sources} + {self.parameter('carriage', 0.02, 0.3)} * C)"
        per_head = self.demography == "growing" or self.toss(0.7)
        people = self.parameters["births"] * self.oldest / 2
        line = f"force {name} = transmission * {sources} / {'N' if per_head else f'{people:.3g}'}"
        if self.toss(0.7):
            bands = int(self.rng.integers(2, 5))
            values = self.rng.uniform(0, 1, (bands, bands)) + np.diag(self.rng.uniform(0, 4, bands))
            values *= np.maximum(self.rng.random((bands, bands)) < 0.85, np.eye(bands))
            matrix = {"ages": [0, *self.some_ages(bands - 1)], "values": values.tolist()}
            if per_head and self.toss():
                matrix |= {"values": (values / 365 / bands).tolist(), "unit": "contacts_per_day"}
            self.parameters[f"{name}_matrix"] = matrix
            line += f" by {name}_matrix"
        self.lines.append(line)

    def add_infection(self):
        forces = ["home", "school", "work"][: self.pick(1, 1, 2, 2, 3)]
        for name in forces:
            self.add_force(name)
        self.parameters["transmission"] = 1.0
        rate, first = " + ".join(forces), self.infected[0]
        imported = f" + {self.parameter('imported', 1e-4, 1e-2)}" if self.toss(0.2) else ""
        self.lines.append(f"S -> {first} : {self.parameter('risk', 0.5, 1)} * ({rate}){imported}")
        self.lines += [f"count cases S -> {first}", "seed S -> I"]
        if self.toss(0.25):
            self.lines.append(f"R -> {first} : {self.parameter('reinfection', 0.1, 3)} * home")
        if self.toss(0.15):
            self.lines.append("R -> R : 2 * home")  # boosting: back to the first stage
        if self.toss(0.7):
            self.compartments.append("V")
            self.lines.append(f"dose vaccine S -> V : {self.parameter('take', 0.6, 1)}")
            self.lines.append(f"V -> {first} : {self.parameter('leak', 0.01, 0.4)} * ({rate})")
            self.flow("V -> S", "vaccine_waning", 0.01, 0.5, self.stages())
            if self.toss(0.3):
                self.flow("S -> V", "vaccination", 0.05, 1)
            if self.toss(0.3):
                self.lines.append("dose vaccine V -> R : 0.6")
            for _ in range(self.rng.integers(3)):
                age, coverage = self.pick(0, *self.ages[:4].tolist()), self.rng.uniform(0.1, 0.9)
                self.doses.append({"dose": "vaccine", "age": age, "coverage": coverage})

    def dated(self, low, high):
        times = self.dates(3)
        values = self.rng.uniform(low, high, len(times)).tolist()
        return {"times": times, "values": values, "interpolation": self.pick("linear", "step")}

    def factor(self):
        amplitude, days = self.rng.uniform(0, 0.4), np.sort(self.rng.uniform(0, 365, 4)).round(1)
        return self.pick(
            {"shape": "seasonal", "amplitude": amplitude, "peak": self.rng.random()},
            {"shape": "terms", "amplitude": amplitude, "holidays": days.reshape(2, 2).tolist()},
            self.dated(0.5, 1.5),
        )

    def add_dates(self):
        shares = {"take", "protected", "vertical", "growth"}
        names = [name for name in self.parameters if name not in shares]
        for name in [*self.rng.choice(names, 2, replace=False).tolist(), "transmission"]:
            if self.toss(0.6):
                self.timing[name] = [self.factor() for _ in range(self.pick(1, 1, 2))]
        for name in "mortality", "recovery", "fertility", "take", "weight", "home_weight":
            if isinstance(curve := self.parameters.get(name), dict) and self.toss(0.35):
                times = self.dates(3)
                rows = self.rng.uniform(0.5, 1, (len(times), len(curve["ages"]))) * curve["values"]
                self.parameters[name] = {**curve, "times": times, "values": rows.tolist()}
        for dose in self.doses:
            if self.toss():
                dose["coverage"] = self.dated(0, 1)
        for date in self.dates(self.pick(1, 2)) if "V" in self.compartments else ():
            campaign = {"dose": "vaccine", "time": date, "ages": self.some_ages(2)}
            campaign["coverage"] = self.rng.uniform(0.1, 1)
            self.doses.append(campaign | self.pick({}, {"every": round(self.level(0.7, 3), 3)}))

    def document(self):
        initial = {"from": "disease_free", "infected": self.curve(self.level(1e-3, 0.05))}
        if self.toss(0.25):
            initial["population"] = self.curve(self.parameters["births"] / 2, 1)
        names = ", ".join(dict.fromkeys(self.compartments + self.infected))
        return {
            "format": 2,
            "model": [f"compartments {names}", f"infected {', '.join(self.infected)}", *self.lines],
            "max_age": self.oldest,
            "start": self.start,
            "horizon": self.horizon,
            "demography": self.demography,
            "parameters": self.parameters,
            "initial": initial,
            "timing": self.timing,
            "doses": self.doses,
        }


def random_document(seed, dated=False, oldest=None):
    """Write a scenario with R0 between 0.6 and 10. Only a `dated` one may have free births."""
    writer = _Writer(seed, oldest)
    writer.add_demography(writer.pick("stationary", "stationary", "growing", *["free"] * dated))
    writer.add_course_of_infection()
    writer.add_births()
    writer.add_infection()
    if dated:
        writer.add_dates()
    document, wanted = writer.document(), writer.level(0.6, 10)
    if "reinfection" in writer.parameters:  # or forces get too fast for the plain solver's cells
        wanted = wanted**0.3
    equations = Equations(document, writer.oldest / 20)
    found = oracle.Steady(equations, vaccinated=False, importing=False).reproduction_number()
    document["parameters"]["transmission"] = float(f"{wanted / found:.4g}")
    if wanted > 1.5 and writer.toss(0.4):
        document["initial"]["from"] = "endemic_unvaccinated"
    return document


def backward_document(seed):
    """Write a scenario under matrices, in which infection makes its own spread easier."""
    writer = _Writer(seed, 40.0)
    writer.add_demography(writer.pick("stationary", "growing"))
    forces = ["home", "school"][: writer.pick(1, 2)]
    for name in forces:
        writer.add_force(name)
    rate = f"{writer.parameter('risk', 0.5, 1)} * ({' + '.join(forces)})"
    writer.parameters["transmission"] = 1.0
    writer.lines.append(f"S -> I : {rate}")
    if writer.toss():  # R is a leaky vaccine, which those who recover have lost
        writer.flow("I -> S", "recovery", 4, 10, writer.stages())
        writer.flow("S -> R", "vaccination", 0.5, 1)
        writer.lines.append(f"R -> I : {writer.level(0.1, 0.2):.3f} * {rate}")
    else:  # those who recover are the more susceptible
        writer.flow("I -> R", "recovery", 2, 10, writer.stages())
        writer.lines.append(f"R -> I : {writer.level(2, 4):.3f} * {rate}")
    return writer.document()
