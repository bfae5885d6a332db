"""SIS with age and time since infection (Zhou, Song and Ma 2002).

Infectivity decays exponentially, so the two-age system closes exactly on the infected I and
their infectivity-weighted tally K (the paper's j and k, eq. 21).
"""

from dataclasses import replace

from solvers.model import defaults
from solvers.model.declaration import Births, Parameter, Threshold
from solvers.papers import common
from solvers.papers.theorems import Condition, Evidence, Theorem, compare


def theorems(evidence: Evidence) -> list[Theorem]:
    system, r0 = evidence.system, evidence.thresholds["R0"]
    probability = system.curve("transmission_probability")(system.grid.ages)
    setting = [
        evidence.proportionate,
        Condition("the population is held at p∞", system.births.fixed),
        Condition("assumption A5: β₁ > 0 at every age", bool(probability.all())),
    ]
    above = [*setting, compare("R₀", r0, ">")]
    # The paper claims Theorem 4 for any δ, but its comparison theorem needs δ = 0.
    steady_infectivity = Condition(
        "δ = 0",
        not system.curve("infectivity_decay")(system.grid.ages).any(),
        "the paper omits this, but with δ > 0 the endemic state can be unstable",
    )
    return [
        Theorem(
            "Theorem 2",
            "The disease dies out.",
            "disease_free",
            [*setting, compare("R₀", r0, "≤")],
            "globally stable",
        ),
        Theorem("Theorem 2", "A few cases start an epidemic.", "disease_free", above, "unstable"),
        Theorem("Theorem 2", "There is one endemic state.", "endemic", above, unique=True),
        Theorem(
            "Theorem 4, corrected",
            "The endemic state attracts every epidemic.",
            "endemic",
            [*above, steady_infectivity],
            "globally stable",
        ),
    ]


_AS_IF_PEOPLE = common.paper_model(
    """
    compartments S, I, K
    infected I, K
    force infection = transmission_probability * contact_rate * K / N
    S -> I : contact_rate * infection
    I -> S : recovery
    K -> : recovery + infectivity_decay
    seed S -> I
    label I : Infected
    label K : Infectivity
    """,
    name="sis_infection_age",
    title="SIS with infection age",
    source="Zhou, Song and Ma 2002",
    parameters=(
        Parameter(
            "infectivity_decay",
            "δ",
            "Infectivity decay",
            meaning="duration",
            duration="span of infectivity",
        ),
        Parameter("contact_rate", "C", "Contact rate", kind="weight", slider=(0.1, 1000.0)),
        Parameter(
            "transmission_probability",
            "β₁",
            "Transmission probability",
            "per contact",
            "share",
            slider=(0.0, 1.0),
        ),
        common.RECOVERY,
        common.MORTALITY,
        Parameter("population", "P", "Population", "people", "people", False, (1e3, 1e9)),
        replace(common.FERTILITY, symbol="b", only_in="free"),
        Parameter(
            "crowding_population",
            "P½",
            "Population that halves fertility",
            "people",
            "people",
            by_age=False,
            slider=(1e3, 1e9),
            only_in="free",
        ),
    ),
    transmission="contact_rate",
    thresholds=(
        defaults.R0,
        Threshold(
            "R0_without_decay",
            "R₀(δ=0)",
            "Overestimate that ignores infection age",
            "epidemic",
            without=("infectivity_decay",),
        ),
    ),
    demographies={
        "stationary": Births(fixed=True, population="population"),
        "free": Births(fixed=False, crowding="crowding_population", population="population"),
    },
)
# The text form can say neither that K is a tally, nor that N counts people by their contacts.
SIS_INFECTION_AGE = replace(
    _AS_IF_PEOPLE,
    compartments=tuple(
        replace(each, tally_of="I") if each.name == "K" else each
        for each in _AS_IF_PEOPLE.compartments
    ),
    forces=(replace(_AS_IF_PEOPLE.forces[0], head_weight="contact_rate"),),
    text=(),
)
