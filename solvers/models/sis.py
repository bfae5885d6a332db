"""SIS with vertical transmission (El-Doma 2007)."""

from dataclasses import replace

from solvers.declaration import Births, Flow, Model, Threshold
from solvers.models import common
from solvers.theorems import Condition, Evidence, Theorem, compare, negated


def _theorems(evidence: Evidence) -> list[Theorem]:
    system = evidence.system
    r0, chain = evidence.thresholds["R0"], evidence.thresholds["vertical_reproduction"]
    replacement = compare("∫βπ", system.net_reproduction, "=")
    setting = [evidence.proportionate, replace(replacement, text="the population is stationary")]
    ending, endless = compare("Q", chain, "≠"), compare("Q", chain, "=")
    late = evidence.zero_while_fertile("k₁", system.susceptibility)
    early = negated(late, "some are infected before the last fertile age")
    # The paper takes this for granted; without it the threshold function is zero throughout.
    spreading = Condition("infected people pass the disease on", _spreads(evidence))
    # In a free population the same states exist at every birth level, and births set which.
    free = not system.births.fixed
    held = Condition("births are held at c", not free)
    return [
        Theorem(
            "Theorem 4.1(2)",
            "The disease-free state is the only one, and the disease dies out.",
            "disease_free",
            [*setting, held, ending, compare("R₀", r0, "≤")],
            "globally stable",
        ),
        Theorem(
            "Theorems 4.1(1) and 5.3, Lemma 5.1",
            "There is one endemic state. It attracts every infected population, and some "
            "newborns are uninfected (u* < 1).",
            "endemic",
            [*setting, held, ending, compare("R₀", r0, ">")],
            "globally stable",
            unique=True,
        ),
        Theorem(
            "Theorems 4.1(3) and 5.5",
            "R₀ is undefined. There is one endemic state, and every newborn is infected (u* = 1).",
            "endemic",
            [*setting, held, endless, early, spreading],
            "globally stable",
            unique=True,
        ),
        Theorem(
            "Theorem 4.1(4)",
            "There is an endemic state for each share of infected newborns.",
            "infected_newborns",
            [*setting, endless, late],
        ),
    ]


def _spreads(evidence: Evidence) -> bool:
    return any(each.state.pressure.any() for each in evidence.equilibria)


SIS = Model(
    name="sis",
    title="SIS with vertical transmission",
    source="El-Doma 2007",
    compartments=(common.SUSCEPTIBLE, common.INFECTED),
    parameters=(
        common.VERTICAL_TRANSMISSION,
        common.INFECTIOUSNESS,
        common.RECOVERY,
        common.SUSCEPTIBILITY,
        common.FERTILITY,
        common.MORTALITY,
        replace(common.BIRTHS, symbol="c"),
    ),
    flows=(Flow("I", "S", ("recovery",)),),
    infection_enters=("I",),
    thresholds=(
        Threshold("R0", "R₀", "Basic reproduction number", "epidemic"),
        Threshold("vertical_reproduction", "Q", "Infected births per infected newborn", "vertical"),
    ),
    demographies={"stationary": Births(fixed=True, rescaled=True), "free": Births(fixed=False)},
    theorems=_theorems,
)
