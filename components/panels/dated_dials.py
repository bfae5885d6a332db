"""The side panel's dials for what goes by date: coverage, and the amplitude of yearly factors."""

from collections.abc import Iterator

from components.panels.dials import Dial
from epilexis.scenarios.dated import DatedValues, Dose, RoutineEntry
from epilexis.scenarios.spec import Spec
from epilexis.text import formatting, notation

MOST_DOSE_SLIDERS = 8


def _coverage(index: int, dose: Dose, spec: Spec) -> Dial:
    """Make the dial of a coverage, or of the last value of one that changes."""
    path, start = f"doses.{index}.coverage", spec.header.start
    if isinstance(dose, RoutineEntry):
        label = f"Coverage at {formatting.age(dose.age) if dose.age else 'birth'}"
    else:
        label = f"Campaign{'s from' if dose.every else ' in'} {formatting.date(dose.time, start)}"
    if isinstance(dose.coverage, DatedValues):
        path += f".values.{len(dose.coverage.values) - 1}"
        label += f", from {formatting.date(dose.coverage.times[-1], start)}"
    unit = dose.dose if spec.model.doses[1:] else "reached"
    return Dial(path, label, unit, 0, 1, reads="percent")


def of(spec: Spec) -> Iterator[Dial]:
    for index, dose in enumerate(spec.doses[:MOST_DOSE_SLIDERS]):
        yield _coverage(index, dose, spec)
    for name, factors in spec.timing.items():
        for index, factor in enumerate(factors):
            if not isinstance(factor, DatedValues):
                path = f"timing.{name}{f'.{index}' if factors[1:] else ''}.amplitude"
                kind = "Seasons" if factor.shape == "seasonal" else "School terms"
                label = f"{kind} in {notation.labels(spec)[name].lower()}"
                yield Dial(path, label, "amplitude", 0, 1)
