"""Small scenarios that repeat every year, each with another feature of the format."""

from pathlib import Path

from epilexis import Scenario, load

REFERENCE = Path(__file__).parents[1] / "reference" / "format2"
SIR = [
    "compartments S, I, R",
    "infected I",
    "force infection = transmission * I / N",
    "S -> I : infection",
    "I -> R : recovery",
    "count cases S -> I",
    "seed S -> I",
]
MORTALITY = {"ages": [0, 20.3, 40], "values": [0.01, 0.02, 0.3], "interpolation": "linear"}
MIXING = {"ages": [0, 4.6, 17.3], "values": [[2, 1, 0.5], [1, 4, 1], [0.5, 1, 0.8]]}
DOSE = "dose vaccine S -> R : 0.9"
CAMPAIGN = {"dose": "vaccine", "time": 0.37, "every": 1, "ages": [0.8, 5.3], "coverage": 0.3}


def reference(name):
    return load(REFERENCE / f"{name}.json")


def cosine(amplitude, peak=0.1):
    return {"shape": "seasonal", "amplitude": amplitude, "peak": peak}


def terms(amplitude):
    return {"shape": "terms", "amplitude": amplitude, "holidays": [[0, 7], [100, 115], [200, 251]]}


def scenario(lines=(), model=SIR, parameters=(), **more):
    document = {
        "format": 2,
        "model": [*model, *lines],
        "max_age": 40,
        "horizon": 10,
        "parameters": {"mortality": MORTALITY, "births": 1e4, "transmission": 150, "recovery": 20}
        | dict(parameters),
        "initial": {"from": "disease_free", "infected": 1e-3},
        "timing": {"transmission": cosine(0.15)},
    }
    return Scenario(document | more)


TWO_SEXES = [
    "compartments Sf, If, Sm, Im",
    "infected If, Im",
    "force from_men = transmission * Im / N",
    "force from_women = uptake * If / N",
    "Sf -> If : from_men",
    "Sm -> Im : from_women",
    "If -> Sf : recovery",
    "Im -> Sm : recovery",
    "born -> Sm : 0.5",
    "seed Sf -> If",
]
STAGED = [
    "compartments S, M, E, I, R",
    "infected E, I",
    "force infection = transmission * I / N",
    "M -> S : 3",
    "S -> E : infection",
    "E -> I : 30 in 2 stages",
    "I -> R : recovery in 2 stages",
    "born R -> M",
    "seed S -> I",
]
CASES = {
    "plain": scenario(),
    "terms on a matrix": scenario(parameters={"mixing": MIXING}, timing={"mixing": terms(0.2)}),
    "stages and immune mothers": scenario(model=STAGED, start=2020.3),
    "two forces": scenario(
        model=TWO_SEXES,
        parameters={"transmission": 4, "uptake": 3, "recovery": 0.8},
        timing={"transmission": cosine(0.8), "uptake": cosine(0.6, 0.5)},
    ),
    "routine dose": scenario([DOSE], doses=[{"dose": "vaccine", "age": 1.1, "coverage": 0.5}]),
    "campaign alone": scenario([DOSE], doses=[CAMPAIGN], timing={}),
    "growing": scenario(parameters={"growth": 0.03}, demography="growing"),
    "growing with arrivals": scenario(
        ["-> S : 100"], parameters={"growth": 0.03}, demography="growing"
    ),
    "fatal": scenario(["I -> : 3"]),
    "seasonal births and recovery": scenario(
        timing={"births": cosine(0.8), "recovery": cosine(0.1, 0.4), "mortality": cosine(0.5)}
    ),
    "waning": scenario(["R -> S : 0.7"], parameters={"transmission": 45}),
    "relapse": scenario(["R -> I : 0.02"]),
    "imported": scenario(["S -> I : 0.001"]),
    "born infected": scenario(
        ["born I -> I : 0.5"], parameters={"transmission": 1, "recovery": 0.2}
    ),
    "strong seasons": scenario(
        parameters={"transmission": 600, "recovery": 50}, timing={"transmission": cosine(0.7)}
    ),
}
