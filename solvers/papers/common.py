"""Parameters and compartments that several papers share."""

from solvers.model.declaration import Compartment, Parameter

SUSCEPTIBLE = Compartment("S", "Susceptible")
INFECTED = Compartment("I", "Infected", infected=True, infectious=True)

MORTALITY = Parameter("mortality", "μ", "Mortality", slider=(1e-3, 0.5), meaning="life_expectancy")
FERTILITY = Parameter("fertility", "β", "Fertility", slider=(1e-3, 0.5), meaning="children")
RECOVERY = Parameter("recovery", "γ", "Recovery", meaning="duration", duration="infectious period")
DISEASE_MORTALITY = Parameter(
    "disease_mortality",
    "α",
    "Disease mortality",
    slider=(1e-3, 10.0),
    meaning="duration",
    duration="time to death",
)
SUSCEPTIBILITY = Parameter(
    "susceptibility", "k₁", "Susceptibility", "relative", "weight", slider=(0.01, 10.0)
)
INFECTIOUSNESS = Parameter(
    "infectiousness", "k₂", "Infectiousness", "per pair per year", "weight", slider=(1e-8, 1.0)
)
VERTICAL_TRANSMISSION = Parameter(
    "vertical_transmission", "q", "Vertical transmission", "share", "share", False, (0.0, 1.0)
)
BIRTHS = Parameter("births", "B", "Births", "per year", "people", False, (10.0, 1e7))
