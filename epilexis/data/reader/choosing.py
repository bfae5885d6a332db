"""Choosing one of a file's countries, years, sexes or sheets by the words that the user gave."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from epilexis.data.reader.cells import fold, is_year, number, period, words
from epilexis.data.reader.places import country_code, country_names
from epilexis.inputs.validation import quoted
from solvers.errors import InputError

Labels = Mapping[str, str]

MOST_LISTED = 40
_SEXES = {
    "male": "m|males?|m[ae]n|boys|(sex )?mle|hommes?|masculin|manner|mannlich|hombres|maschi|男性?",
    "female": "f|females?|wom[ae]n|girls|(sex )?fmle|femmes?|feminin|frauen|weiblich|mujeres|"
    "femmine|女性?",
    "both": "t|b|both( sexes.*)?|total|(sex )?btsx|persons|all|ensemble|insgesamt|ambos( sexos)?",
}


def sex_of(text: str) -> str:
    """ "male", "female", "both", or empty."""
    return next((sex for sex, names in _SEXES.items() if re.fullmatch(names, fold(text))), "")


def sexes_in(text: str) -> set[str]:
    return {sex_of(word) for word in words(text).split() if len(word) > 2 or text == word} - {""}


@dataclass(frozen=True)
class Choice:
    name: str
    options: list[str]
    chosen: str | None

    def __str__(self) -> str:
        options = self.options
        if len(options) > MOST_LISTED:
            options = [*options[: MOST_LISTED - 3], f"… ({len(options)} in all) …", *options[-2:]]
        return f"{self.name}: {', '.join(options)}"


class Undecided(InputError):
    """The file can be read in several ways, and the user has yet to say which."""

    @property
    def why(self) -> str:
        return self.reason.partition(". Choose with")[0]


def _contains(text: str, part: str) -> bool:
    return f" {part} " in f" {fold(text)} " or f" {part} " in f" {words(text)} "


def _covers(label: str, years: tuple[int, int] | None) -> bool:
    """Whether a label is a period with this one year in it."""
    ends = period(label)
    return bool(ends and years and ends[0] <= years[0] == years[1] <= ends[1])


def _matchers(word: str) -> list[Callable[[str], bool]]:
    """Ways in which a label may be what a word means, surest first."""
    key, sex, code = fold(word), sex_of(word), country_code(word)
    exact = [lambda label: label == word, lambda label: bool(key) and fold(label) == key]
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


def distinguishing(
    columns: Mapping[str, Sequence[Hashable]], beside: Sequence[Hashable] = ()
) -> list[str]:
    """The fewest columns that, with `beside`, tell rows apart as well as all of them do.

    Of two that would serve, the earlier is kept.
    """
    hashes = {name: row_hashes(values, name) for name, values in columns.items()}
    if not hashes:
        return []
    total = sum(hashes.values(), row_hashes(beside, "") if len(beside) else np.uint64(0))
    kept, distinct = list(hashes), len(np.unique(total))
    for name in reversed(hashes):
        if len(np.unique(total - hashes[name])) == distinct:
            total = total - hashes[name]
            kept.remove(name)
    return kept


def row_hashes(values: Sequence[Hashable], salt: str) -> np.ndarray:
    """A random 64-bit number for each distinct value, so that sums stand for combinations."""
    codes = {value: code for code, value in enumerate(dict.fromkeys(values))}
    random = np.random.default_rng([*salt.encode(errors="replace"), 1])
    table = random.integers(0, 2**64, len(codes), np.uint64)
    return table[np.fromiter(map(codes.__getitem__, values), np.intp, len(values))]


def _readability(values: Iterable[str]) -> float:
    """Names and years make better choices than codes do."""
    sample = list(dict.fromkeys(values))[:50]
    lengths = [9 if is_year(each) else sum(map(str.isalpha, each[:9])) for each in sample]
    return sum(lengths) / len(lengths)


@dataclass
class Chooser:
    """Answers questions about a file from `words`, and records them for the user to see.

    A word is a label, part of one, or `name=label`.
    """

    words: Sequence[str] = ()
    choices: list[Choice] = field(default_factory=list)
    selected: dict[str, str] = field(default_factory=dict)
    _picked: set[str] = field(default_factory=set)  # words that chose the table
    _used: set[str] = field(default_factory=set)  # words that answered a later question

    def _hits(self, word: str, facets: Mapping[str, Iterable[str]]) -> dict[str, set[str]]:
        """For each facet, the labels that a word means, by the surest way that finds any."""
        for name, labels in facets.items():
            if word.casefold().startswith(f"{name.casefold()}="):
                word, facets = word[len(name) + 1 :], {name: labels}
                break
        for matches in _matchers(word.strip()):
            hits = {name: set(filter(matches, labels)) for name, labels in facets.items()}
            if any(hits.values()):
                return {name: labels for name, labels in hits.items() if labels}
        return {}

    def pick(
        self,
        items: Sequence[Labels],
        context: Callable[[int], str],
        later: Callable[[str], object] = lambda word: False,
        what: str = "tables",
    ) -> int:
        """The one item that the words leave. `later` knows words that are for another question."""
        names = dict.fromkeys(name for item in items for name in item)
        columns = {name: [item.get(name, "") for item in items] for name in names}
        facets = {name: list(dict.fromkeys(values)) for name, values in columns.items()}
        left, strangers = list(range(len(items))), []
        for word in self.words:
            if hits := self._hits(word, facets):
                self._picked.add(word)
                telling = {n: hit for n, hit in hits.items() if len(hit) < len(facets[n])} or hits
                left = [i for i in left if any(columns[n][i] in hit for n, hit in telling.items())]
            elif not (later(word) or ("=" in word and word.partition("=")[0] not in names)):
                strangers.append(word)
        order = sorted(names, key=lambda name: -_readability(facets[name]))
        shown = set(distinguishing({name: columns[name] for name in order}))
        undecided = []
        for name in (name for name in names if name in shown):
            open_ = list(dict.fromkeys(columns[name][index] for index in left))
            self.choices.append(Choice(name, facets[name], open_[0] if len(open_) == 1 else None))
            if len(open_) > 1:
                undecided.append(Choice(name, open_, None))
        if not left:
            raise self._error(
                f"nothing in the file fits all of {', '.join(map(quoted, self.words))}"
            )
        for word in strangers:
            described = [i for i in left if self._describes(word, context(i), facets)]
            if not described:
                raise self._error(f"nothing in the file matches {quoted(word)}")
            self._picked.add(word)
        if undecided:
            raise self._undecided(f"the file holds several {what}", undecided)
        if len(left) > 1:
            raise InputError("the file holds several tables that nothing tells apart. Keep one")
        self.selected |= {
            name: items[left[0]][name] for name in order if name in shown & set(items[left[0]])
        }
        return left[0]

    def _describes(self, word: str, context: str, facets: Mapping[str, list[str]]) -> bool:
        """Whether a title confirms a word, and no label of the same kind contradicts it."""
        for kind in is_year, sex_of, country_code:
            if kind(word) and any(all(map(kind, labels)) for labels in facets.values()):
                return False
        if sex := sex_of(word):
            return sex in sexes_in(context)
        return any(matches(context) for matches in _matchers(word)[2:])

    def decide(
        self,
        name: str,
        options: Sequence[str],
        default: str | None = None,
        why: str = "",
        kind: Callable[[str], object] = lambda text: None,
    ) -> str:
        """One of a few options. Without a `default` the user must choose, for the reason `why`."""
        left = list(options)
        for word in self.words:
            if word in self._picked:
                continue
            hits = self._hits(word, {name: options}).get(name)
            if "=" in word and not word.casefold().startswith(f"{name.casefold()}="):
                hits = hits and hits & {word}  # it answers another question
            if hits is None and kind(word):
                hits = {option for option in options if kind(option) == kind(word)}
            if hits:
                self._used.add(word)
                left = [option for option in left if option in hits]
        chosen = left[0] if len(left) == 1 else default if default in left else None
        if len(options) > 1 and all(choice.name != name for choice in self.choices):
            self.choices.append(Choice(name, list(options), chosen))
        if chosen is None:
            raise self._undecided(
                why or "there is a choice", [Choice(name, left or [*options], None)]
            )
        if len(options) > 1:
            self.selected[name] = chosen
        return chosen

    def rest(self) -> list[str]:
        """The words that have chosen nothing so far, which are handed over to another file."""
        words = [word for word in self.words if word not in self._used | self._picked]
        self._used.update(words)
        return words

    def finish(self, context: str = "") -> None:
        """A word that chose nothing may mean that the wrong thing was read."""
        facets = {choice.name: choice.options for choice in self.choices}
        for word in self.words:
            if word not in self._used | self._picked and not self._describes(word, context, facets):
                raise self._error(f"nothing in the file matches {quoted(word)}")

    def _error(self, reason: str) -> InputError:
        listed = "".join(f"\n  {choice}" for choice in self.choices)
        return InputError(
            f"{reason}. " + (f"It offers:{listed}" if listed else "It offers no choice")
        )

    @staticmethod
    def _undecided(reason: str, choices: Sequence[Choice]) -> Undecided:
        listed = "".join(f"\n  {choice}" for choice in choices)
        return Undecided(f"{reason}. Choose with --select:{listed}")
