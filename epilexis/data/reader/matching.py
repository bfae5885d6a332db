"""Which of a file's labels a user's word means: a name, a code, a sex, a year in a period."""

import re
from collections.abc import Callable

from epilexis.data.reader.cells import fold, is_year, number, period, stated_scale, words
from epilexis.data.reader.places import country_code, country_names

_SEXES = {
    "male": "m|males?|m[ae]n|boys|(sex )?mle|hommes?|masculin|manner|mannlich|hombres|maschi|男性?",
    "female": "f|females?|wom[ae]n|girls|(sex )?fmle|femmes?|feminin|frauen|weiblich|mujeres|"
    "femmine|女性?",
    "both": "t|b|both( sexes.*)?|total|(sex )?btsx|persons|all|ensemble|insgesamt|ambos( sexos)?",
}


def sex_of(text: str) -> str:
    """Give "male", "female" or "both" for a name of one, and else nothing."""
    return next((sex for sex, names in _SEXES.items() if re.fullmatch(names, fold(text))), "")


def sexes_in(text: str) -> set[str]:
    return {sex_of(word) for word in words(text).split() if len(word) > 2 or text == word} - {""}


def _contains(text: str, part: str) -> bool:
    return f" {part} " in f" {fold(text)} " or f" {part} " in f" {words(text)} "


def _covers(label: str, years: tuple[int, int] | None) -> bool:
    """Whether a label is a period with this one year in it."""
    ends = period(label)
    return bool(ends and years and ends[0] <= years[0] == years[1] <= ends[1])


def matchers(word: str) -> list[Callable[[str], bool]]:
    """List the ways in which a label may be what a word means, surest first."""
    key, sex, code = fold(word), sex_of(word), country_code(word)
    exact = [lambda label: label == word, lambda label: bool(key) and fold(label) == key]
    if re.fullmatch(r"per [\d ]+", key):  # per 100 is not per 100,000
        return [*exact, lambda label: stated_scale(label) == (stated_scale(word) or 0)]
    if sex:
        return [*exact, lambda label: sex_of(label) == sex, lambda label: sexes_in(label) == {sex}]
    if code:  # Niger is not Nigeria, nor Sudan South Sudan
        names = [name for name in country_names(code) if len(name) > 3] + [key]
        return [
            *exact,
            lambda label: country_code(label) == code,
            lambda label: not country_code(label) and any(_contains(label, n) for n in names),
        ]
    return [
        *exact,
        lambda label: number(word) is not None and number(label) == number(word),
        lambda label: is_year(word) and period(label) == period(word),
        lambda label: bool(key) and _contains(label, key),
        lambda label: len(key) > 2 and not key[-1].isdigit() and f" {key}" in f" {words(label)}",
        lambda label: _covers(label, period(word)),
    ]
