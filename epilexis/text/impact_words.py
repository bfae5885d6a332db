"""What a programme averts, in words and as a table."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from epilexis.scenarios.scenario import spec_of
from epilexis.text import formatting
from epilexis.tools.counting import CASES
from epilexis.tools.impact import Impact
from epilexis.tools.tallies import Estimate
from solvers.numerics.curves import Array

ILLUSTRATIVE = "Parameters are illustrative."  # as the presets' notes say


class Headline(NamedTuple):
    key: str
    value: float
    number: str
    caption: str


def label(outcome: str) -> str:
    return outcome.replace("_", " ")


def bands(edges: Array) -> list[str]:
    """Name the age bands between these edges. The last is open."""
    ages = [f"{age:.3g}" for age in edges[:-1]]
    return [
        *(f"{low}–{high}" for low, high in pairwise(ages)),
        f"{ages[-1]}+" if ages[1:] else "All",
    ]


def scope(found: Impact, against: str) -> str:
    """Say what is counted, and what a reader might wrongly take for granted."""
    first, last = found.year_edges[[0, -1]].tolist()
    dates = [
        f"1 January {each:g}" if found.scenario.start and each.is_integer() else f"year {each:g}"
        for each in (first, last)
    ]
    spec = spec_of(found.scenario)
    sentences = [f"From {dates[0]} to {dates[1]}{f', against {against}' * bool(found.baseline)}."]
    if found.doses and spec.origin == "endemic_unvaccinated":
        sentences.append("Nobody was vaccinated before.")
    if ILLUSTRATIVE in spec.header.notes:
        sentences.append(ILLUSTRATIVE)
    return " ".join(sentences)


def _people(amount: float, digits: int) -> str:
    return formatting.people(float(f"{abs(amount):.{digits}g}"))


def _averted(found: Impact, name: str, digits: int) -> Headline:
    averted, before = found.averted[name].total, found.baseline_outcomes[name].total.value
    key, words = f"{name}-averted", label(name)
    if not averted.resolved:
        bound = _people(averted.error + abs(averted.value), 1)
        same = f"{words} averted" + f", to within {bound}" * bool(averted.value)
        return Headline(key, averted.value, "No", same)
    share = formatting.percent(abs(averted.value) / before, digits) if before else ""
    change = f"{words} averted" if averted.value > 0 else f"more {words}"
    of = f", {share} of {_people(before, digits)}" if before else ""
    return Headline(key, averted.value, _people(averted.value, digits), change + of)


def headlines(found: Impact, digits: int = 3) -> Iterator[Headline]:
    """Yield each outcome that is averted, or else counted, and then the doses."""
    for name, tally in found.outcomes.items():
        if name in found.averted:
            yield _averted(found, name, digits)
        else:
            yield Headline(name, tally.total.value, _people(tally.total.value, digits), label(name))
    given = sum(each.total.value for each in found.doses.values())
    if found.doses or found.baseline_doses:
        extra, caption = found.extra_doses.total, "doses given"
        if found.baseline_doses and extra.resolved:
            caption += f", {_people(extra.value, digits)} {'more' if extra.value > 0 else 'fewer'}"
        yield Headline("doses-given", given, _people(given, digits), caption)
    if each := found.doses_per_averted.get(CASES):
        caption = f"{'extra ' * bool(found.baseline_doses)}doses per case averted"
        yield Headline("doses-per-case", each.value, _people(each.value, digits), caption)


def by_age(found: Impact, name: str, against: str) -> tuple[list[str], list[list[str]]]:
    """Tabulate an outcome and the doses by age band and in all, with their errors."""
    tallies = {label(name).capitalize(): found.outcomes[name]}
    if name in found.averted:
        tallies |= {against: found.baseline_outcomes[name], "Averted": found.averted[name]}
    tallies |= {f"Doses of {dose}": each for dose, each in found.doses.items()}
    names = bands(found.age_edges)
    rows: list[tuple[str, list[Estimate[float]]]] = [
        (band, [each.by_age[at] for each in tallies.values()]) for at, band in enumerate(names)
    ]
    rows = [*(rows if rows[1:] else []), ("All", [each.total for each in tallies.values()])]
    return ["Age (years)", *tallies], [[band, *map(str, cells)] for band, cells in rows]
