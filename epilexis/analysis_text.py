"""What an analysis says in words."""

from math import log, pi

from solvers.spectrum import Spectrum

TITLES = {
    ("trivial", ""): "Nobody alive",
    ("disease_free", ""): "Disease-free state",
    ("endemic", ""): "Endemic state",
    ("continuum", "disease_free"): "Disease-free states, one per birth level",
    ("continuum", "endemic"): "Endemic states, one per birth level",
    ("continuum", "infected_newborns"): "Endemic states, one per share of infected newborns",
    ("continuum", "all_infected"): "All-infected states, one per birth level",
}


def duration(years: float) -> str:
    """Two digits, in the unit that a person would choose."""
    units = (1.0, "year"), (1 / 12, "month"), (1 / 365, "day"), (1 / 8760, "hour")
    length, unit = next((each for each in units if years >= 2 * each[0]), units[-1])
    count = years / length
    if count >= 1e6:
        return "more than a million years"
    text = f"{count:,.0f}" if count >= 10 else f"{count:.2g}"
    return f"{text} {unit}{'' if text == '1' else 's'}"


def _motion(root: complex) -> str:
    change = f"{'double' if root.real > 0 else 'halve'} in {duration(log(2) / abs(root.real))}"
    return f"oscillate every {duration(2 * pi / root.imag)} and {change}" if root.imag else change


def sentence(spectrum: Spectrum, on_continuum: bool) -> str:
    verdict, leading = spectrum.stability, spectrum.leading
    if verdict == "undetermined":
        return f"Undetermined: {spectrum.reason}."
    if verdict == "neutral":
        if on_continuum:
            return "Neutral. A disturbance moves the population to another state of this family."
        return "Neutral. At this threshold, small disturbances neither double nor halve."
    if leading is not None and leading.real:
        return f"{verdict.capitalize()}. Disturbances {_motion(leading)}."
    if verdict == "unstable":
        return "Unstable. Disturbances grow."
    if spectrum.complete_right_of:
        return (
            f"Stable. Disturbances halve within {duration(log(2) / -spectrum.complete_right_of)}."
        )
    return "Stable. Disturbances die away."
