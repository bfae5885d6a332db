"""SIS with vertical transmission (El-Doma 2007)."""

from dataclasses import replace

from solvers.model import defaults
from solvers.model.declaration import Births
from solvers.papers import common
from solvers.papers.theorems import Claim, Condition, Evidence, Theorem, compare, negated


def theorems(evidence: Evidence) -> list[Theorem]:
    system, state = evidence.system, evidence.equilibrium.state
    r0, chain = evidence.thresholds["R0"], evidence.thresholds["vertical_reproduction"]
    if r0 is not None:  # it is proportional to births, so each member of a continuum has its own
        r0 *= float(state.births.sum()) / system.birth_level
    replacement = compare("∫βπ", system.net_reproduction, "=")
    setting = [evidence.proportionate, replace(replacement, text="the population is stationary")]
    ending, endless = compare("Q", chain, "≠"), compare("Q", chain, "=")
    late = evidence.zero_while_fertile("k₁", system.curve("susceptibility"))
    early = negated(late, "some are infected before the last fertile age")
    # The paper takes this for granted; without it the threshold function is zero throughout.
    spreading = Condition("infected people pass the disease on", bool(state.pressure.any()))
    # A free population with p* = 0 has the same states at every birth level, and keeps its level.
    held = system.births.fixed
    attracting: Claim = "globally stable" if held else "stable within its family"
    scope = "" if held else " This holds at each birth level."
    return [
        Theorem(
            "Theorem 4.1(2)",
            f"The disease-free state is the only one, and the disease dies out.{scope}",
            "disease_free",
            [*setting, ending, compare("R₀", r0, "≤")],
            attracting,
        ),
        Theorem(
            "Theorem 5.3",
            "A few cases are drawn away, to the endemic state.",
            "disease_free",
            [*setting, ending, compare("R₀", r0, ">")],
            "unstable",
        ),
        Theorem(
            "Theorems 4.1(1) and 5.3, Lemma 5.1",
            "There is one endemic state. It attracts every epidemic, and some newborns are "
            f"uninfected (u* < 1).{scope}",
            "endemic",
            [*setting, ending, compare("R₀", r0, ">")],
            attracting,
            unique=held,
        ),
        Theorem(
            "Theorems 4.1(3) and 5.5",
            "R₀ is undefined. There is one endemic state. It attracts every epidemic, and every "
            f"newborn is infected (u* = 1).{scope}",
            "endemic" if held else "all_infected",
            [*setting, endless, early, spreading],
            attracting,
            unique=held,
        ),
        Theorem(
            "Theorem 4.1(4)",
            "There is an endemic state for each share of infected newborns.",
            "infected_newborns",
            [*setting, endless, late],
        ),
    ]


SIS = common.paper_model(
    """
    compartments S, I
    infected I
    force infection = infectiousness * I
    S -> I : susceptibility * infection
    I -> S : recovery
    born I -> I : vertical_transmission
    seed S -> I
    label I : Infected
    """,
    name="sis",
    title="SIS with vertical transmission",
    source="El-Doma 2007",
    parameters=(
        common.VERTICAL_TRANSMISSION,
        common.INFECTIOUSNESS,
        common.RECOVERY,
        common.SUSCEPTIBILITY,
        common.FERTILITY,
        common.MORTALITY,
        replace(common.BIRTHS, symbol="c"),
    ),
    thresholds=(defaults.R0, defaults.Q),
    demographies={"stationary": Births(fixed=True, rescaled=True), "free": Births(fixed=False)},
)
