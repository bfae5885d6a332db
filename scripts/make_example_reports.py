"""Draw the synthetic seasonal case reports from a model whose parameters are known."""

from datetime import date, timedelta

import numpy as np

import epilexis
from epilexis.data.builtin.example_reports import EXAMPLES
from epilexis.data.reader.dates import decimal_year

TRANSMISSION, AMPLITUDE, REPORTING, DISPERSION, SEED = 0.046, 0.1, 0.02, 0.02, 1
GROUPS = {"<1": 0, "1-4": 1, "5-64": 5, "65+": 65}
FIRST_MONDAY, WEEKS = date(2020, 1, 6), 156


def main() -> None:
    example = EXAMPLES["seasonal"]
    scenario = epilexis.preset(example.preset).with_parameters(transmission=TRANSMISSION)
    season = scenario.to_dict()["timing"]["transmission"] | {"amplitude": AMPLITUDE}
    scenario = scenario.replace(timing={"transmission": season}, tolerance=1e-4)
    mondays = [FIRST_MONDAY + timedelta(weeks=week) for week in range(WEEKS + 1)]
    times = [decimal_year(each) for each in mondays]
    course = epilexis.simulate(scenario, times, ages=list(GROUPS.values()))
    means = REPORTING * np.diff(course.by_age[example.outcome], axis=0)
    size = 1 / DISPERSION
    counts = np.random.default_rng(SEED).negative_binomial(size, size / (size + means))
    lines = [
        "# Synthetic: no real people. Drawn by scripts/make_example_reports.py from "
        + example.preset,
        f"# with transmission {TRANSMISSION}; amplitude {AMPLITUDE}; reporting {REPORTING}; "
        f"dispersion {DISPERSION}.",
        ",".join(["week", *GROUPS]),
        *(
            ",".join([monday.strftime("%G-W%V"), *map(str, row)])
            for monday, row in zip(mondays, counts, strict=False)
        ),
    ]
    example.path.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
