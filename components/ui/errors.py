"""The library's errors in the page's words.

The library names the key at fault, as someone with a file or a script needs. Here a key becomes
the label of its control, and nothing of the file's syntax is left.
"""

import re

from epilexis.scenarios.spec import Spec
from epilexis.text import notation
from solvers.errors import InputError

_FIELDS = {
    "R0": "R₀",
    "model": "The model",
    "format": "The file's version",
    "max_age": "Oldest age",
    "tolerance": "Error target",
    "start": "Starting year",
    "initial": "The start",
    "initial.from": "Start from",
    "initial.infected": "Infected at the start",
    "initial.population": "Population at the start",
    "initial.steady_pyramid": "Holding the pyramid",
    "timing": "Changes over time",
}
_ENTRIES = {"values": "point", "ages": "age", "times": "year", "holidays": "holiday"}
_PHRASES = {
    r'\{"ages".*"shape"': "or a curve over age",
    r"a number, or a curve": "a number or a curve",
    r"\[(-?[\d.]+?)(?:\.0)?, (-?[\d.]+?)(?:\.0)?\]": r"\1 to \2",
    r"not \{.*": "not a group of entries",
    r"not \[.*": "not a list like this one",
    r"not None\b": "not empty",
    r"not (True|False)\b": "not a yes or a no",
    r"must be an object": "must be a group of named entries",
    r"Input should be a valid boolean": "must be yes or no",
    r"Input should be a valid integer": "must be a whole number",
    r"(?:Input|List|String|Dictionary|Value) should": "must",
    r"a finite number": "a number",
    r"\b(the|unknown) key\b": r"\1 entry",
    r"\. The keys here are: .*": "",
    r"not valid JSON at (line \d+, column \d+).*": r"it is not a scenario, or is damaged at \1",
    r"the JSON is nested.*": "it is not a scenario",
    r",? or Scenario\.\w+\(.*?\)": "",
    r" \(--[^)]*\)": "",
}
_QUOTED_KEY = r"'((?:disease_free|endemic|per_pair|contacts_per_day)\w*)'"
_PATH = r"(?<![\w'.])(?:(?:parameters|initial|timing|doses)(?:\.\w+)+|max_age)\b"


def _words(key: str) -> str:
    return key.replace("_", " ")


def _subject(keys: list[str], spec: Spec | None) -> tuple[str, list[str]]:
    """Label the control that a path leads to, and return the keys that are left."""
    section, *rest = keys
    if rest and (label := _FIELDS.get(f"{section}.{rest[0]}")):
        return label, rest[1:]
    if rest and section in ("parameters", "timing"):
        label = (notation.labels(spec) if spec else {}).get(rest[0], _words(rest[0]).capitalize())
        return label + " over time" * (section == "timing"), rest[1:]
    if rest and section == "doses" and rest[0].isdecimal():
        return f"Dose {int(rest[0]) + 1}", rest[1:]
    return _FIELDS.get(section, _words(section).capitalize()), rest


def _part(keys: list[str]) -> str:
    """Name a place within a control: "point 3" for values.2."""
    parts: list[str] = []
    for before, key in zip(["", *keys], keys, strict=False):
        if not key.isdecimal():
            parts.append(_words(key))
        elif before in _ENTRIES:
            parts[-1] = f"{_ENTRIES[before]} {int(key) + 1}"
        elif before.isdecimal() and parts[-1].startswith("point"):
            parts[-1] = f"row {int(before) + 1}, column {int(key) + 1}"
        elif not before.isdecimal():
            parts.append(f"number {int(key) + 1}")
    # The control's own box holds its level or scale.
    return ", ".join(each for each in parts if each not in ("level", "scale"))


def place(field: str, spec: Spec | None = None) -> tuple[str, str]:
    """Give the label for an error's field, and the part of that control which is meant."""
    if field not in _FIELDS and not re.fullmatch(r"[a-z]\w*(\.\w+)*", field):
        return field, ""  # a view has named its own box
    label, rest = _subject(field.split("."), spec)
    return label, _part(rest)


def reason(error: InputError, spec: Spec | None = None) -> str:
    """Reword why the input was refused. A model's text is quoted as the user wrote it."""
    text = error.reason
    if error.field == "model" and text.startswith("line "):
        return text
    for pattern, plain in _PHRASES.items():
        text = re.sub(pattern, plain, text)
    text = re.sub(_QUOTED_KEY, lambda key: f"“{_words(key[1]).replace('e free', 'e-free')}”", text)
    return re.sub(_PATH, lambda path: f"“{place(path[0], spec)[0]}”", text)


def sentence(error: InputError, spec: Spec | None = None) -> str:
    """Write the whole error. `spec` has the labels of a model's parameters."""
    where = ", ".join(filter(None, place(error.field, spec)))
    text = reason(error, spec)
    return f"{where}: {text}" if where else text[:1].upper() + text[1:]


def for_reply(error: InputError, spec: Spec | None = None) -> dict[str, str]:
    """Give what messages.js needs to show an error beside its control, and on its own."""
    part, text = place(error.field, spec)[1], reason(error, spec)
    beside = f"{part}: {text}" if part else text
    return {"field": error.field, "reason": beside, "sentence": sentence(error, spec)}
