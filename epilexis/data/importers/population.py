"""A population pyramid: people by age, as counts, thousands or shares, and by sex or together."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epilexis.data.dataset import Dataset
from epilexis.data.reader import edges
from epilexis.data.reader.ages import Span
from epilexis.data.reader.cells import counted_in, stated_scale, words
from epilexis.data.reader.choosing import Chooser
from epilexis.data.reader.frames import Frame
from epilexis.data.reader.matching import sex_of, sexes_in
from epilexis.data.reader.measures import tables
from epilexis.data.reader.naming import Roles
from epilexis.data.reader.points import check_no_age_skipped, complete
from epilexis.data.reader.series import Series
from epilexis.inputs import limits
from epilexis.scenarios.shapes import points
from solvers.errors import InputError
from solvers.numerics.curves import Array

COLUMNS = Roles([("population",), ("males", "females")])
ADDED = "Both sexes (added here)"
UNITS = {"people": 1.0, "thousands": 1e3, "millions": 1e6}
LARGEST_COUNTRY, WORLD = 1.8e9, 1.2e10  # people, at the peaks that the UN projects
OLDEST = 100.0
# Deaths of a middling population rise as LEVEL · exp(AGEING · age).
LEVEL, AGEING = 5e-5, 0.09
_COUNTS_PEOPLE = re.compile(r"\b(persons|people|numbers?|counts?|inhabitants|residents|nr)\b")
_NAMES_POPULATION = re.compile(r"\bpop(ulation)?\b")
_SEX_WORD = re.compile(r"\b(males?|females?|men|women|boys|girls|both|sexes|total|persons|all)\b")


class _Pyramid(NamedTuple):
    labels: dict[str, str]
    parts: list[Series]  # to be added
    sex: str  # "male", "female" or "both"; empty if nothing says


class _Groups(NamedTuple):
    spans: list[Span]
    sizes: Array


def _sex_in(label: str) -> str:
    sexes = {sex_of(label)} - {""} or sexes_in(label)
    sexes = sexes - {"both"} or sexes
    return "both" if len(sexes) > 1 else next(iter(sexes), "")


def _without_sex(labels: dict[str, str]) -> tuple[str, dict[str, str]]:
    """Part a series' labels into its sex, and what it shares with those of the other sexes."""
    sexes = {name: _sex_in(label) for name, label in labels.items()}
    one = [name for name, sex in sexes.items() if sex in ("male", "female")]
    # "Total" may also be a region or a variant, which the other sexes share.
    both = [
        name for name, sex in sexes.items() if sex and re.search("sex|gender|column", words(name))
    ]
    name = next(iter(one or both), None)
    if name is None:
        return "", labels
    rest = "" if sex_of(labels[name]) else " ".join(_SEX_WORD.sub(" ", words(labels[name])).split())
    coded = {each for each in labels if re.search(r"\bsex", words(each))}
    kept = {key: label for key, label in labels.items() if key not in {name, *coded}}
    return sexes[name], kept | ({name: rest} if rest else {})


def _pyramids(frames: Sequence[Frame]) -> list[_Pyramid]:
    """List every run of numbers by age, and the sum of each pair of males and females."""
    found, by_sex = [], defaultdict[tuple[tuple[str, str], ...], dict[str, Series]](dict)
    for table in tables(frames, lambda text: "", ()):
        series, *twins = table.series
        if twins:
            raise InputError("several columns have the same heading; give each its own")
        sex, labels = _without_sex(table.labels)
        if sex:
            by_sex[tuple(labels.items())][sex] = series
            labels = {
                **labels,
                "sex": {"male": "Males", "female": "Females"}.get(sex, "Both sexes"),
            }
        found.append(_Pyramid(labels, [series], sex))
    for shared, sexes in by_sex.items():
        if set(sexes) == {"male", "female"}:
            found.append(_Pyramid({**dict(shared), "sex": ADDED}, list(sexes.values()), "both"))
    return found


def _groups(parts: Sequence[Series], notes: list[str]) -> _Groups:
    (spans, first), *others = (complete(each.points(notes), "the population") for each in parts)
    if any(own != spans for own, _ in others):
        raise InputError("males and females have different age groups, so they cannot be added")
    check_no_age_skipped(spans)
    return _Groups(spans, np.sum([first, *(values for _, values in others)], axis=0))


def _lower_edges(spans: Sequence[Span], chooser: Chooser) -> list[float]:
    starts = [span.start for span in spans]
    if starts[0] and all(span.start == span.end for span in spans[:-1]):
        readings = {k: v for k, v in edges.possible_starts(starts, 0.0).items() if not v[0]}
        if starts[0] == 0.5 and starts[1] == 1.5:
            return [start - 0.5 for start in starts]
        if starts[0] <= 10:
            options = {name: edges.described(each) for name, each in readings.items()}
            options[edges.LOWER] = f"nobody under {starts[0]:g}, which cannot be used"
            why = "the ages are bare numbers that start above 0"
            starts = readings.get(chooser.decide("labels", options, None, why), starts)
    if starts[0]:
        raise InputError(f"the population must start at age 0, not {starts[0]:g}")
    return starts


def _multiplier(pyramid: _Pyramid, sizes: Array, total: float | None, chooser: Chooser) -> float:
    """Find what turns the file's numbers into people."""
    series, added = pyramid.parts[0], float(sizes.sum())
    if total is not None:
        return total / added
    own = " ".join([series.name, *series.labels.values()])
    whole = bool((sizes % 1 == 0).all())
    # Each sex's shares may add up to a whole of their own.
    wholes = [scale * count for scale in (1, 100) for count in range(1, len(pyramid.parts) + 1)]
    sums_to_whole = any(math.isclose(added, each, rel_tol=0.006) for each in wholes)
    stated = counted_in(own) if counted_in(own) > 1 else counted_in(series.frame.context)
    shares = "these are shares of a population. Give its size (--total)"
    if series.in_percent or stated_scale(own) == 100:
        raise InputError(shares)
    if stated > 1 and not sums_to_whole:
        return stated
    if sums_to_whole and stated == 1:
        raise InputError(f"the numbers add up to {added:.4g}, so {shares}")
    if whole and _COUNTS_PEOPLE.search(words(own)):
        return 1.0
    most = LARGEST_COUNTRY if whole else WORLD
    possible = {name: unit for name, unit in UNITS.items() if unit == 1 or added * unit <= most}
    options = {name: f"{added * unit:,.0f} people in all" for name, unit in possible.items()}
    usual = next((name for name, unit in possible.items() if unit == stated > 1), None)
    why = "nothing says whether the numbers are people or multiples of them"
    return possible[chooser.decide("counted in", options, usual, why)]


def _for_both_sexes(pyramid: _Pyramid, people: float, chooser: Chooser) -> float:
    """Ask whether a table of one sex stands for a population twice its size."""
    sex = pyramid.sex
    if not sex and (named := sexes_in(pyramid.parts[0].frame.context)) in ({"male"}, {"female"}):
        sex = named.pop()
    if sex not in ("male", "female"):
        return 1.0
    options = {"as they are": f"{people:,.0f} people", "doubled": f"{2 * people:,.0f} people"}
    why = f"the numbers are of {sex}s alone, and the models count everyone"
    chosen = "as they are" if "sex" in chooser.selected else None
    return 2.0 if chooser.decide("one sex", options, chosen, why) == "doubled" else 1.0


def _density(starts: list[float], groups: _Groups, notes: list[str]) -> tuple[Array, Array]:
    """Turn people by group into people per year of age, with nobody beyond the last group."""
    last, first = groups.spans[-1], starts[-1]
    if last.end == math.inf:
        tail = np.arange(first, max(OLDEST, first + 1) + 5, 5.0)
        alive = np.exp(-LEVEL / AGEING * np.exp(AGEING * np.minimum(tail[:-1] + 2.5, 120)))
        if len(alive) > 1:
            notes.append(f"Those aged {last} were spread up to {tail[-1]:g}, thinning with age.")
    else:
        width = last.end - last.start or first - starts[-2]
        tail, alive = np.array([first, first + width]), np.ones(1)
        if tail[-1] < OLDEST:
            notes.append(f"The table stops at age {tail[-1]:g}, so nobody is older at the start.")
    ages = np.append(starts[:-1], tail)
    sizes = np.append(groups.sizes[:-1], groups.sizes[-1] * alive / alive.sum())
    return ages, np.append(sizes / np.diff(ages), 0.0)


def _is_answer(word: str) -> bool:
    return word in (*UNITS, *edges.READINGS, "as they are", "doubled")


def read_population(frames: Sequence[Frame], chooser: Chooser, total: float | None) -> Dataset:
    """Read a pyramid. `total` is the number of people to scale it to, which shares need."""
    if total is not None and not 1 <= total <= limits.MAX_PEOPLE:
        raise InputError(f"must be a number of people, from 1 to {limits.MAX_PEOPLE:g}", "total")
    found = _pyramids(frames)
    named = [
        at
        for at, each in enumerate(found)
        if each.sex or _NAMES_POPULATION.search(words(each.parts[0].name))
    ]
    usual = [at for at in named if found[at].sex in ("both", "")]
    labels = [each.labels for each in found]
    pyramid = found[
        chooser.pick(labels, lambda at: found[at].parts[0].frame.context, _is_answer, usual=usual)
    ]
    notes = ["Males and females were added."] if pyramid.parts[1:] else []
    groups = _groups(pyramid.parts, notes)
    starts = _lower_edges(groups.spans, chooser)
    if not groups.sizes[0]:
        raise InputError("the youngest group is empty, so there would be no births")
    multiplier = _multiplier(pyramid, groups.sizes, total, chooser)
    if total is None:
        notes += [f"The numbers were multiplied by {multiplier:,.0f}."] * (multiplier > 1)
        multiplier *= _for_both_sexes(pyramid, multiplier * groups.sizes.sum(), chooser)
    ages, density = _density(starts, groups._replace(sizes=multiplier * groups.sizes), notes)
    younger = np.append(0.0, np.cumsum(density[:-1] * np.diff(ages)))
    summary = {
        "population": float(multiplier * groups.sizes.sum()),
        "median_age": float(np.interp(younger[-1] / 2, younger, ages)),
    }
    return Dataset("", {}, summary, tuple(notes), pyramid=points(ages, density, "step"))
