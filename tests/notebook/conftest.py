from pathlib import Path

import pytest

import epilexis

SURVEY = Path(epilexis.__file__).parent / "data/builtin/synthetic_survey.csv"
SCHOOL = Path(__file__).parents[1] / "reference/format2/fit_school_flu"


@pytest.fixture(scope="session")
def results():
    """One small result of each kind."""
    slow, doses = epilexis.preset("seir_slow"), epilexis.preset("measles_two_doses")
    ranges = {"infectiousness": (0.1, 1), "recovery": (0.8, 1.2)}
    school = epilexis.load(SCHOOL.with_suffix(".json"))
    return {
        "course": epilexis.simulate(doses.replace(horizon=4), [0, 1, 4], frames=8),
        "analysis": epilexis.analyse(slow),
        "sweep": epilexis.sweep(slow, "infectiousness", (0.1, 1), points=4, workers=1),
        "map": epilexis.regime_map(slow, ranges, points=3, workers=1),
        "samples": epilexis.uncertainty(slow.replace(horizon=2), ranges, samples=6, workers=1),
        "elasticities": epilexis.elasticities(epilexis.preset("gonorrhoea_like")),
        "impact": epilexis.impact(doses, until=3, ages=[0, 5]),
        "survey": epilexis.fit(SURVEY),
        "cases": epilexis.fit_cases(
            SCHOOL.with_suffix(".csv"), school, "I", "transmission", workers=1
        ),
    }
