"""What an analysis says in words."""

from collections.abc import Iterable
from math import log, pi

from solvers.equilibria.endemic import STRONGEST
from solvers.linear.spectrum import Spectrum
from solvers.model.system import EQUAL, System

TITLES = {
    ("trivial", ""): "Nobody alive",
    ("disease_free", ""): "Disease-free state",
    ("endemic", ""): "Endemic state",
    ("continuum", "disease_free"): "Disease-free states, one per birth level",
    ("continuum", "endemic"): "Endemic states, one per birth level",
    ("continuum", "infected_newborns"): "Endemic states, one per share of infected newborns",
    ("continuum", "all_infected"): "States with every newborn infected, one per birth level",
}
# A root is as good as on the imaginary axis when disturbances take over a hundred of their own
# cycles to halve or double, or a hundred lifetimes if they have no cycle.
NEARLY_UNDAMPED, NEARLY_STILL = 1e-3, 1e-4


def on_boundary(root: complex | None) -> bool:
    """Tell whether the rightmost root is so near the axis that its side hardly shows."""
    return root is not None and abs(root.real) < (NEARLY_UNDAMPED * abs(root.imag) or NEARLY_STILL)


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
        if leading is not None and leading.imag:
            period = duration(2 * pi / leading.imag)
            return f"Neutral. Disturbances oscillate every {period} and neither double nor halve."
        if on_continuum:
            return "Neutral. A disturbance moves the population to another state of this family."
        return "Neutral. At this threshold, small disturbances neither double nor halve."
    if leading is not None and (leading.real > 0 if verdict == "unstable" else leading.real < 0):
        if on_boundary(leading):
            swing = (
                f"oscillate every {duration(2 * pi / leading.imag)} and " if leading.imag else ""
            )
            hopf, drift = " (a Hopf point)" * bool(swing), "grow" if leading.real > 0 else "fade"
            side = f"On the boundary{hopf}, just on the {verdict} side."
            return f"{side} Disturbances {swing}barely {drift}."
        return f"{verdict.capitalize()}. Disturbances {_motion(leading)}."
    if verdict == "unstable":
        return "Unstable. Disturbances grow."
    if (bound := spectrum.complete_right_of or 0.0) < 0:
        return f"Stable. Disturbances halve within {duration(log(2) / -bound)}."
    return "Stable. Disturbances die away."


def left_out(system: System) -> list[str]:
    """Say what thresholds and equilibria ignore of a system, and which moment they hold for."""
    notes = []
    factors = [factor for each in system.variations.values() for factor in each.factors]
    ignored = ["with yearly factors at 1"] * any(factor.periodic for factor in factors)
    ignored += ["without campaigns"] * bool(system.campaigns)
    if system.changes:
        notes.append(
            "This system changes with time. Thresholds and equilibria are those of the rates and "
            f"routine coverage in year {system.start:g}"
            f"{', ' + ' and '.join(ignored) if ignored else ''}."
        )
    if system.births.growing:
        arrivals = " Arrivals are taken to grow with it." if system.recruits else ""
        notes.append(
            f"The population changes by {100 * system.growth:+.3g}% a year. Equilibria are steady "
            f"in their shares, with totals as of year {system.start:g}.{arrivals}"
        )
    if system.steady_pyramid:
        notes.append(
            "Thresholds and equilibria hold the population at its age pyramid of year "
            f"{system.start:g}."
        )
    if system.imports:
        notes.append(
            "Infection is imported, so there is no disease-free state. Thresholds leave "
            "importation out."
        )
    return notes


def missing_states(system: System, found: set[str], first_threshold: float | None) -> list[str]:
    """Say why an expected equilibrium is not among the kinds and families `found`."""
    children, notes = system.net_reproduction, []
    each = f"each person has {children:.{4 if abs(children - 1) > 1e-3 else 9}g} children"
    growing = children > 1 + EQUAL or (system.recruits and children > 1 - EQUAL)
    unsteady = "disease_free" not in found and not system.births.fixed
    endemic = bool(found - {"trivial", "disease_free"})
    if unsteady and not (system.imports and endemic):
        fate = "grows without bound" if growing else "dies out"
        notes.append(
            f"There is no disease-free state: {each}, so without the disease the population {fate}."
        )
    if endemic:
        return notes
    starting = "R₀ is that of a stationary population with the starting births."
    if unsteady and system.scale_free and not system.model.fatal:
        theorems = "" if system.model.written else "The theorems need p* = 0, and "
        notes.append(
            "The disease does not change that, so no endemic state is steady either. "
            + theorems
            + starting
        )
    elif unsteady and system.scale_free and system.per_head:
        notes.append(
            "With contact per head nothing sets the population's size, so no endemic state is "
            f"steady either. {starting}"
        )
    elif unsteady and growing:
        notes.append("No endemic state was found: no force of infection stops that growth.")
    elif not unsteady and (
        system.imports or first_threshold is None or first_threshold > 1 + EQUAL
    ):
        notes.append(
            "The disease can invade, but no endemic state was found at a force of infection of "
            f"up to {STRONGEST:,.0f} per year."
        )
    return notes


def short_repr(kind: str, name: str, facts: Iterable[str], caveats: Iterable[str] = ()) -> str:
    """Sum up a result in one line, with a further line for each caveat."""
    heading = f"<{kind}{f' of {name!r}' * bool(name)}: {'; '.join(facts)}>"
    return "\n".join([heading, *(f"Note: {each}" for each in caveats)])
