"""The kinds of line in a model's text, and how each is cut into its parts."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from solvers.errors import ModelError
from solvers.model import limits, syntax
from solvers.model.syntax import did_you_mean, quoted

FLOW = "flow"  # the one kind of line that starts with no keyword
_ARROW = r"(?P<source>[^\s:>-]*) ?-> ?(?P<target>[^\s:]*)"
_VALUE = r"(?: ?: ?(?P<value>.*))?"
_NAMED = rf"(?P<name>[^\s-]+) {_ARROW}{_VALUE}"


class Form(NamedTuple):
    pattern: str  # of what follows the keyword
    example: str


FORMS = {
    FLOW: Form(
        _ARROW + r" ?: ?(?P<value>.+?)(?: in (?P<stages>\S+) stages?)?", "I -> R : recovery"
    ),
    "compartments": Form(r"(?P<names>.+)", "compartments S, I, R"),
    "infected": Form(r"(?P<names>.+)", "infected E, I"),
    "force": Form(
        r"(?P<name>[^\s=]+) ?= ?(?P<value>.+?)(?: by (?P<matrix>\S+))?",
        "force infection = transmission * I / N",
    ),
    "born": Form(_ARROW + _VALUE, "born R -> M : share"),
    "dose": Form(_NAMED, "dose vaccine S -> V : take"),
    "count": Form(_NAMED, "count cases S -> I"),
    "seed": Form(_ARROW, "seed S -> I"),
    "label": Form(
        r"(?P<name>[^\s:]+) ?: ?(?P<label>[^\[\]]*?) ?(?:\[(?P<unit>[^\[\]]*)\])?",
        "label recovery : Recovery [per year]",
    ),
}
KEYWORDS = [kind for kind in FORMS if kind != FLOW]


class Line(NamedTuple):
    number: int
    kind: str
    parts: dict[str, str]

    def mistake(self, text: str) -> ModelError:
        return ModelError(text, self.number)

    def misshapen(self) -> ModelError:
        return self.mistake(f"this line should look like: {FORMS[self.kind].example}")

    @property
    def names(self) -> list[str]:
        return self.parts["names"].replace(",", " ").split()


def _kind(text: str, number: int) -> str:
    """Tell a line's kind. A compartment may be called `infected`, so an arrow comes first."""
    arrow = re.match(_ARROW, text)
    if arrow:
        return "born" if arrow["source"] == "born" else FLOW
    first = text.partition(" ")[0]
    if first in KEYWORDS:
        return first
    if slip := re.match(r"(\w+) ?(?:=+>|--+>|- >|>|to ) ?(\w+)", text):
        raise ModelError(f"a flow's arrow is ->, as in: {slip[1]} -> {slip[2]} : rate", number)
    hint = did_you_mean(first, KEYWORDS) or (
        f" A line is a flow, such as {FORMS[FLOW].example}, or starts with {', '.join(KEYWORDS)}"
    )
    raise ModelError(f"no line starts with {quoted(first)}.{hint}", number)


def _cut(number: int, typed: str) -> Line:
    text = syntax.plain(typed)
    line = Line(number, _kind(text, number), {})
    if line.kind == "label":  # its words are kept as they were typed
        text = " ".join(syntax.without_comment(typed).split())
    rest = text if line.kind == FLOW else text.removeprefix(line.kind).lstrip()
    if not (match := re.fullmatch(FORMS[line.kind].pattern, rest)):
        raise line.misshapen()
    line.parts.update({key: part for key, part in match.groupdict().items() if part is not None})
    return line


def split_text(text: str | Sequence[str]) -> tuple[str, ...]:
    """Split a string or a list into lines, and refuse what is too long or not plain text."""
    whole = text if isinstance(text, str) else "\n".join(text)
    if len(whole) > limits.MAX_CHARACTERS:
        raise ModelError(f"a model may have {limits.MAX_CHARACTERS:,} characters at most")
    lines = re.split(r"\r\n|\r|\n", whole.removeprefix("\ufeff").rstrip())
    if len(lines) > limits.MAX_LINES:
        raise ModelError(f"a model may have {limits.MAX_LINES:,} lines at most")
    for number, line in enumerate(lines, 1):
        if len(line) > limits.MAX_LINE_LENGTH:
            raise ModelError(
                f"a line may have {limits.MAX_LINE_LENGTH:,} characters at most", number
            )
        # Labels are printed in terminals, which obey control characters.
        if found := re.search(r"[^\t -~\xa0-\ud7ff\ue000-\U0010ffff]", line):
            raise ModelError(f"a line must not hold the character {quoted(found[0])}", number)
    return tuple(line.rstrip() for line in lines)


def statements(lines: Sequence[str]) -> list[Line]:
    """Cut every line that is not blank or a comment."""
    return [_cut(number, line) for number, line in enumerate(lines, 1) if syntax.plain(line)]
