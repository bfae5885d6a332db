"""Questions about a file, and the user's answers: which table is meant, and how to read it.

An importer asks through `Chooser.pick` (which country, year, sex or sheet) and `Chooser.decide`
(which of several readings). The answers come from `--select`, from `select=` in Python, or from
the page, which shows a list for each recorded `Choice`. So a new question needs no new flag.
"""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from epilexis.data.reader.cells import is_total, is_year
from epilexis.data.reader.grouping import distinguishing
from epilexis.data.reader.matching import matchers, sex_of, sexes_in
from epilexis.data.reader.places import country_code
from epilexis.inputs.validation import quoted
from solvers.errors import InputError

Labels = Mapping[str, str]
Facets = Mapping[str, Sequence[str]]  # the labels that each question offers, by its name

BLANK = "(blank)"
MOST_LISTED = 40


@dataclass(frozen=True)
class Choice:
    """One question. `outcomes` say what each option gives, where they are ways of reading."""

    name: str
    options: list[str]
    chosen: str | None
    outcomes: dict[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        options = self.options
        if len(options) > MOST_LISTED:
            options = [*options[: MOST_LISTED - 3], f"… ({len(options)} in all) …", *options[-2:]]
        answers = "".join(
            f'\n    --select "{self.name}={each}" gives {self.outcomes[each]}'
            for each in options
            if each in self.outcomes
        )
        return f"{self.name}: {', '.join(options)}{answers}"


class Undecided(InputError):
    """The file can be read in several ways, and the user has yet to say which."""

    @property
    def why(self) -> str:
        return self.reason.partition(". Choose with")[0]


class _Match(NamedTuple):
    doubt: int  # 0 for the very label, and more for each looser way of meaning it
    labels: set[str]


def _matches(word: str, facets: Facets) -> dict[str, _Match]:
    """Find the labels that a word means in each facet, by the surest way that finds any there."""
    for name, labels in facets.items():
        if word.casefold().startswith(f"{name.casefold()}="):
            word, facets = word[len(name) + 1 :], {name: labels}
            break
    found = {}
    for name, labels in facets.items():
        for doubt, means in enumerate(matchers(word.strip())):
            if meant := set(filter(means, labels)):
                found[name] = _Match(doubt, meant)
                break
    return found


def _surest(word: str, facets: Facets) -> dict[str, set[str]]:
    found = _matches(word, facets)
    least = min((match.doubt for match in found.values()), default=0)
    return {name: match.labels for name, match in found.items() if match.doubt == least}


def _readability(values: Iterable[str]) -> float:
    """Score labels by their letters, since names and years make better choices than codes."""
    sample = [each for each in dict.fromkeys(values) if each != BLANK][:50]
    lengths = [9 if is_year(each) else sum(map(str.isalpha, each[:9])) for each in sample]
    return sum(lengths) / max(len(lengths), 1)


@dataclass
class Chooser:
    """Answers questions about a file from `words`, and records them for the user to see.

    A word is a label, part of one, or `name=label`. `columns` has the heading that the user gave
    for each role, such as "age"; `naming` records the `roles` and `headings` on offer.
    """

    words: Sequence[str] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    choices: list[Choice] = field(default_factory=list)
    selected: dict[str, str] = field(default_factory=dict)
    roles: list[str] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)
    _picked: set[str] = field(default_factory=set)  # words that chose the table
    _used: set[str] = field(default_factory=set)  # words that answered a later question
    _readings: set[str] = field(default_factory=set)  # questions of how to read, not of what

    def pick(
        self,
        items: Sequence[Labels],
        context: Callable[[int], str],
        later: Callable[[str], object] = lambda word: False,
        what: str = "tables",
        usual: Collection[int] = (),
    ) -> int:
        """Give the index of the one item that the words leave, or raise `Undecided`.

        `context` gives the text around an item, and `later` knows the words that are for another
        question. The `usual` items are preferred among those that the words leave.
        """
        names = dict.fromkeys(name for item in items for name in item)
        columns = {name: [item.get(name) or BLANK for item in items] for name in names}
        facets = {name: list(dict.fromkeys(values)) for name, values in columns.items()}
        left, strangers = list(range(len(items))), []
        meanings: dict[str, dict[str, set[str]]] = {}
        for word in self.words:
            if hits := _surest(word, facets):
                self._picked.add(word)
                hits = {n: hit for n, hit in hits.items() if len(hit) < len(facets[n])} or hits
                left = [i for i in left if any(columns[n][i] in hit for n, hit in hits.items())]
                meanings[word] = hits
            elif not (later(word) or ("=" in word and word.partition("=")[0] not in names)):
                strangers.append(word)
        # "Total" may stand in several lists, and answers each that no other word has.
        for word in filter(is_total, meanings):
            for name, hit in meanings[word].items():
                left = [i for i in left if columns[name][i] in hit] or left
        left = [i for i in left if i in usual] or left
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
            if not any(self._describes(word, context(i), facets) for i in left):
                raise self._error(f"nothing in the file matches {quoted(word)}")
            self._picked.add(word)
        if undecided:
            raise self._undecided(f"the file holds several {what}", undecided)
        if len(left) > 1:
            raise InputError("the file holds several tables that nothing tells apart. Keep one")
        item = items[left[0]]
        self.selected |= {name: item[name] for name in order if name in shown and item.get(name)}
        return left[0]

    def _describes(self, word: str, context: str, facets: Facets) -> bool:
        """Whether a title confirms a word, and no label of the same kind contradicts it."""
        for kind in is_year, sex_of, country_code:
            if kind(word) and any(all(map(kind, labels)) for labels in facets.values()):
                return False
        if sex := sex_of(word):
            return sex in sexes_in(context)
        return any(means(context) for means in matchers(word)[2:])

    def decide(
        self,
        name: str,
        options: Sequence[str] | Mapping[str, str],
        default: str | None = None,
        why: str = "",
        kind: Callable[[str], object] = lambda text: None,
        among: Facets | None = None,
    ) -> str:
        """Give the option that the words choose, or the `default`, or raise `Undecided` with `why`.

        Where the options are ways of reading the same numbers, map each to what it gives, as in
        `{"per 1,000": "a life expectancy of 47.1 years", ...}`. A word of the same `kind` as an
        option chooses it too. `among` has the other questions that the same words may be for.
        """
        outcomes = dict(options) if isinstance(options, Mapping) else {}
        left = list(options)
        for word, hits, shared in self._answers(name, list(options), kind, among or {}):
            narrowed = [option for option in left if option in hits]
            if narrowed or not shared:
                self._used.add(word)
                left = narrowed
        chosen = left[0] if len(left) == 1 else default if default in left else None
        if len(options) > 1 and all(choice.name != name for choice in self.choices):
            self.choices.append(Choice(name, list(options), chosen, outcomes))
        if chosen is None:
            asked = Choice(name, left or [*options], None, outcomes)
            raise self._undecided(why or "there is a choice", [asked])
        if len(options) > 1:
            self.selected[name] = chosen
        if outcomes:
            self._readings.add(name)
        return chosen

    def _answers(
        self, name: str, options: Sequence[str], kind: Callable[[str], object], among: Facets
    ) -> list[tuple[str, set[str], bool]]:
        """List each word that may answer, its options, and whether it fits another question too.

        Words that fit only this question come first.
        """
        answers = []
        for word in (each for each in self.words if each not in self._picked):
            others = _matches(word, {**among, name: options})
            own = others.pop(name, None)
            if (
                "=" in word
                and word not in options
                and not re.match(f"(?i){re.escape(name)}=", word)
            ):
                continue
            if own is None and kind(word):
                own = _Match(0, {option for option in options if kind(option) == kind(word)})
            # A word belongs where it fits best, unless another word has answered there.
            if (
                own
                and own.labels
                and not any(
                    match.doubt < own.doubt
                    and (other not in self.selected or self.selected[other] in match.labels)
                    for other, match in others.items()
                )
            ):
                answers.append((word, own.labels, bool(others)))
        return sorted(answers, key=lambda answer: answer[2])

    def subjects(self) -> dict[str, str]:
        """Give the choices that say what the data is of, without those of how to read it."""
        return {name: label for name, label in self.selected.items() if name not in self._readings}

    def rest(self) -> list[str]:
        """Hand over the words that have chosen nothing so far, for another file."""
        words = [word for word in self.words if word not in self._used | self._picked]
        self._used.update(words)
        return words

    def finish(self, context: str = "") -> None:
        """Refuse a word that chose nothing, since the wrong thing may have been read."""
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
