"""Write a model: if immunity lasts ten years, can a dose in infancy end the infection?"""

import epilexis

# Ten lines say who moves where. Every other name in them is a parameter.
MODEL = """
compartments S, E, I, R, V
infected E, I
force infection = transmission * I / N
S -> E : infection
E -> I : progression
I -> R : recovery
R -> S : waning
V -> S : waning
dose vaccine S -> V : 0.9
count cases E -> I
"""

# Rates are per year: a latency of a week is a rate of 52. Any of them can be a curve by age.
scenario = epilexis.Scenario(
    {
        "format": 2,
        "name": "Immunity that wanes",
        "model": MODEL,
        "max_age": 90,
        "horizon": 30,
        "parameters": {
            "transmission": 60,
            "progression": 52,
            "recovery": 26,
            "waning": 0.1,
            "mortality": {"ages": [0, 60, 90], "values": [0, 0.01, 0.2], "interpolation": "linear"},
            "births": 10_000,
        },
        "initial": {"from": "endemic_unvaccinated", "infected": 0},
    }
)

# Thresholds, steady states and their stability need no simulation.
analysis = epilexis.analyse(scenario)
endemic = analysis.equilibria[-1]
print(f"R0 is {analysis.thresholds['R0']:.2f}, with {endemic.counts['cases']:,.0f} cases a year.")
print(endemic.sentence)

# Protection fades long before most people stop spreading the infection.
print(epilexis.critical_coverage(scenario, age=1).sentence)

# The same question, had immunity been for life.
print(epilexis.critical_coverage(scenario.with_parameters(waning=0), age=1).sentence)

# The dose still protects the young. Count their cases over the run, with and without it.
vaccinated = scenario.replace(doses=[{"dose": "vaccine", "age": 1, "coverage": 0.95}])
for label, each in ("Without the dose", scenario), ("With it", vaccinated):
    course = epilexis.simulate(each, ages=[0, 5])
    young, older = course.by_age["cases"][-1]
    print(f"{label}: {young:,.0f} cases under five, and {older:,.0f} older.")

vaccinated.save("waning.json")  # for Open in the dashboard, or for `epilexis run`
