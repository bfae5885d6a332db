"""Fatal SI with vertical transmission (El-Doma 2004)."""

from dataclasses import replace

import numpy as np

from solvers.model.declaration import Births, Threshold
from solvers.papers import common
from solvers.papers.renewal import determinant_kernel
from solvers.papers.theorems import Condition, Evidence, Theorem, compare, negated
from solvers.steady.profiles import BasisProfiles


def _kernel_conditions(evidence: Evidence, worth_computing: bool) -> list[Condition]:
    state = evidence.state("endemic")
    texts = "D(b) never increases", "D(0) > 0"
    if state is None or not worth_computing:
        return [Condition(text, False, "defined only under the conditions above") for text in texts]
    lags, values = determinant_kernel(state)
    rise = values - np.minimum.accumulate(values)
    falling = bool(rise.max() <= 1e-6 * np.abs(values).max())  # the kernel's own accuracy
    where = "" if falling else f"it rises towards b = {lags[rise.argmax()]:.3g}"
    return [
        Condition(texts[0], falling, where),
        Condition(texts[1], bool(values[0] > 0), f"D(0) = {values[0]:.4g}"),
    ]


def _escape_number(evidence: Evidence) -> float | None:
    """Children that an uninfected newborn has before infection, among infected people only."""
    state = evidence.state("all_infected")
    return (
        None
        if state is None
        else float(BasisProfiles(state.discretised, state.pressure).offspring[0, 0])
    )


def theorems(evidence: Evidence) -> list[Theorem]:
    system, mixing = evidence.system, evidence.proportionate
    r0 = evidence.thresholds["net_reproduction"]
    r_alpha = evidence.thresholds["infected_net_reproduction"]
    shrinking, replacing, growing = (compare("R₀", r0, relation) for relation in "<=>")
    late = evidence.zero_while_fertile("k₁", system.curve("susceptibility"))
    early = negated(late, "some are infected before the last fertile age")
    regulated = [mixing, compare("R(α)", r_alpha, "<"), growing]
    root = Condition("equation 4.26 has a root", evidence.state("endemic") is not None)
    q = system.number("vertical_transmission")
    horizontal = Condition("q = 0", q == 0, f"q = {q:.4g}" if q else "")
    kernel = _kernel_conditions(evidence, all(each.met for each in [*regulated, horizontal]))
    inherited = [mixing, compare("R(α)", r_alpha, "="), compare("q", q, "=")]
    escape = _escape_number(evidence)
    return [
        Theorem(
            "Theorems 4.5(2), 5.1 and 5.2",
            "The population dies out, with or without the disease.",
            "trivial",
            [mixing, shrinking],
            "globally stable",
        ),
        Theorem(
            "Theorem 5.1", "A small population grows.", "trivial", [mixing, growing], "unstable"
        ),
        Theorem(
            "Lemma 4.7 and Theorem 4.8, corrected",
            "There is no other equilibrium: the population grows without bound.",
            "trivial",
            [mixing, compare("R(α)", r_alpha, ">")],
        ),
        Theorem(
            "Proposition 4.1",
            "There is a disease-free state for every birth level.",
            "disease_free",
            [mixing, replacing],
        ),
        Theorem(
            "Proposition 4.2",
            "There is an endemic state for each birth level and share of infected newborns.",
            "infected_newborns",
            [*inherited, replacing, late],
        ),
        Theorem(
            "Proposition 4.6",
            "There is an endemic state for each birth level that is high enough.",
            "endemic",
            [mixing, replacing, late, compare("qR(α)", q * (r_alpha or 0), "<")],
        ),
        Theorem(
            "Theorem 4.5(1)",
            "The disease can hold the population at one endemic state.",
            "endemic",
            [*regulated, root],
            unique=True,
        ),
        Theorem(
            "Theorem 5.4",
            "Small disturbances die away.",
            "endemic",
            [*regulated, horizontal, *kernel],
            "locally stable",
        ),
        Theorem(
            "Proposition 4.3, Theorem 5.3(1)",
            "Everyone can be infected, but uninfected people would outbreed them.",
            "all_infected",
            [*inherited, growing, late],
            "unstable",
        ),
        Theorem(
            "Proposition 4.4, Theorem 5.3(2), corrected",
            "Everyone can be infected, and uninfected newcomers die out. Births may shift.",
            "all_infected",
            [*inherited, early, compare("∫βπ exp(−λ*∫k₁)", escape, "<")],
            "stable within its family",
        ),
        Theorem(
            "Proposition 4.4, Theorem 5.3(2)",
            "Everyone can be infected, but uninfected newcomers multiply.",
            "all_infected",
            [*inherited, early, compare("∫βπ exp(−λ*∫k₁)", escape, ">")],
            "unstable",
        ),
    ]


SI = common.paper_model(
    """
    compartments S, I
    infected I
    force infection = infectiousness * I
    S -> I : susceptibility * infection
    I -> : disease_mortality
    born I -> I : vertical_transmission
    seed S -> I
    label I : Infected
    """,
    name="si",
    title="Fatal SI",
    source="El-Doma 2004",
    parameters=(
        common.DISEASE_MORTALITY,
        common.VERTICAL_TRANSMISSION,
        common.FERTILITY,
        common.INFECTIOUSNESS,
        common.SUSCEPTIBILITY,
        common.MORTALITY,
        replace(common.BIRTHS, label="Births at the start"),
    ),
    thresholds=(
        Threshold("net_reproduction", "R₀", "Children per uninfected person", "offspring"),
        Threshold(
            "infected_net_reproduction",
            "R(α)",
            "Children per person born infected",
            "infected_offspring",
        ),
    ),
    demographies={"free": Births(fixed=False), "stationary": Births(fixed=False, rescaled=True)},
    remark="This model's R₀ is about population growth, not about the epidemic.",
)
