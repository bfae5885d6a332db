"""Strict validation of JSON values, with errors that name the field and what is allowed."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from textwrap import shorten
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from solvers.errors import InputError

NonNegative = Annotated[float, Field(ge=0)]


class Strict(BaseModel):
    """A JSON object with no unknown keys, no conversion between types, and finite numbers."""

    model_config = ConfigDict(
        strict=True, extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True
    )


Checked = TypeVar("Checked", bound=Strict)
Choice = TypeVar("Choice")

_REASONS = {
    "finite_number": "must be a finite number",
    "float_type": "must be a number",
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than_equal": "must be at most {le:g}",
    "list_type": "must be a list",
    "dict_type": "must be an object",
    "model_type": "must be an object",
    "string_type": "must be text",
    "string_unicode": "must be valid text",
    "string_too_long": "must have at most {max_length} characters",
    "literal_error": "must be {expected}",
    "too_long": "must have at most {max_length} entries",
    "too_short": "must not be empty",
}


def quoted(value: Any) -> str:
    """Quote a value for a message: short, and safe to print."""
    if isinstance(value, int) and value.bit_length() > 128:
        return "a number that large"
    text = repr(value)
    return text if len(text) <= 40 else text[:39] + "…"


def join(*parts: object) -> str:
    """Join keys and indices into a field's path, such as `parameters.recovery.ages.0`."""
    return ".".join(str(part) for part in parts if part != "")


def unknown(what: str, name: object, known: Iterable[str], field: str = "") -> InputError:
    """Make the error for a name that is not among the known ones, suggesting the nearest."""
    known = list(known)
    by_lower_case = {each.lower(): each for each in known}
    nearest = get_close_matches(str(name)[:100].lower(), by_lower_case, 1, 0.5)
    hint = f"Did you mean '{by_lower_case[nearest[0]]}'? " if nearest else ""
    allowed = shorten(", ".join(known), 300, placeholder=" …")
    return InputError(f"unknown {what} {quoted(name)}. {hint}Allowed: {allowed}", field)


def check(kind: type[Checked], value: Any, field: str = "") -> Checked:
    """Validate the value at `field` as a `kind`, or raise an InputError for its first fault."""
    keys = [spec.alias or name for name, spec in kind.model_fields.items()]
    # A misspelt key also leaves one missing, and the misspelling is the better message.
    for key in value if isinstance(value, dict) else ():
        if key not in keys:
            raise unknown("key", key, keys, field)
    try:
        return kind.model_validate(value)
    except ValidationError as failure:
        error = failure.errors(include_url=False)[0]
    context = error.get("ctx", {})
    if error["type"] == "missing":
        reason = f"is missing. The keys here are: {', '.join(keys)}"
    elif error["type"] == "value_error":
        reason = str(context["error"])
    else:
        reason = _REASONS[error["type"]].format(**context) if error["type"] in _REASONS else ""
        reason = f"{reason or error['msg']}, not {quoted(error['input'])}"
    raise InputError(reason, join(field, *error["loc"]) or "scenario")


def chosen(name: Any, choices: Mapping[str, Choice], field: str) -> Choice:
    """Look up an argument among its choices, or list them."""
    if isinstance(name, str) and name in choices:
        return choices[name]
    if not choices:
        raise InputError(f"must be left out, not {quoted(name)}: there is only one", field)
    raise unknown(field, name, choices, field)
