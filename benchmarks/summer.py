"""SEIR on age bands in summerepi2. A script for that package's own environment.

Reads the arrays of `upwind.bands` from the file that it is given, and prints JSON.
"""

import json
import sys
import time

import jax
import numpy as np
from summer2 import AgeStratification, CompartmentalModel, Multiply

jax.config.update("jax_enable_x64", True)


def build(p: dict[str, np.ndarray]) -> CompartmentalModel:
    """Its age bands are whole numbers, so the unit of time is one band's width."""
    width, bands = float(p["width"]), [str(band) for band in range(p["start"].shape[1])]
    span = 0, round(float(p["times"][-1]) / width)
    model = CompartmentalModel(span, list("SEIR"), ["I"], timestep=round(1 / width))
    model.add_infection_density_flow("susceptibility", 1.0, "S", "E")
    for name, route in {"progression": "EI", "recovery": "IR", "vaccination": "SR"}.items():
        model.add_transition_flow(name, 1.0, *route)
    model.add_universal_death_flows("mortality", 1.0)

    def by_band(values: np.ndarray) -> dict[str, Multiply]:
        return {band: Multiply(float(value)) for band, value in zip(bands, values, strict=True)}

    p["mortality"][-1] += 1 / width  # the oldest leave
    ages = AgeStratification("age", bands, list("SEIR"))
    for name in "susceptibility", "progression", "recovery", "vaccination", "mortality":
        ages.set_flow_adjustments(name, by_band(width * p[name]))
    ages.add_infectiousness_adjustments("I", by_band(p["infectiousness"]))
    model.stratify_with(ages)
    model.add_importation_flow("births", width * float(p["births"]), "S", False, {"age": "0"})
    model.init_population_with_graphobject(p["start"].ravel())
    return model


def main() -> None:
    p = dict(np.load(sys.argv[1]))
    began = time.perf_counter()
    runner = build(p).get_runner({})
    runner.run({})
    ready, seconds = time.perf_counter() - began, []
    for _ in range(3):
        began = time.perf_counter()
        runner.run({})
        seconds.append(time.perf_counter() - began)
    yearly = runner.outputs.reshape(len(runner.outputs), 4, -1).sum(axis=2)
    totals = yearly[p["times"].astype(int)].tolist()
    print(json.dumps({"totals": totals, "seconds": sorted(seconds)[1], "set_up": ready}))


if __name__ == "__main__":
    main()
