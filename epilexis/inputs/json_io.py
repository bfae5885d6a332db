"""Parse JSON as people save it, and write it as they like to read it."""

import json
import re
from collections import Counter
from typing import Any

from epilexis.inputs.limits import MAX_NESTING, MAX_SCENARIO_BYTES
from epilexis.inputs.validation import quoted
from solvers.errors import InputError

_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]|\\.?)*+"?|[\[\]{}]', re.DOTALL)
# Each pattern is matched against the text from where the parser gave up.
_ADVICE = {
    r"\Z": "the text ends too early; it was cut short, or lacks a closing bracket",
    r"//|/\*|#": 'JSON has no comments; put remarks under "notes"',
    r"['‘’“”„]": 'use straight double quotes (") around keys and text',
    r"\.[0-9]": "write a 0 before the decimal point",
    r"[0-9]+\s*[,}]": "a number stands where it cannot; write decimals with a point, as in 0.5",
}


def _refuse_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build an object. The parser alone would keep a repeated key's last value in silence."""
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise InputError(f"the key {quoted(key)} appears twice; keep one")
    return dict(pairs)


def check_nesting(text: str, max_depth: int = MAX_NESTING) -> None:
    """Refuse deeply nested JSON before it can exhaust the parser's stack."""
    depth = 0
    for token in _STRING_OR_BRACKET.findall(text):
        depth += (token in "[{") - (token in "]}")
        if depth > max_depth:
            raise InputError(f"the JSON is nested more than {max_depth} deep")


def parse(content: bytes) -> Any:
    """Parse a scenario's JSON in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    if len(content) > MAX_SCENARIO_BYTES:
        raise InputError(
            f"a scenario may have at most {MAX_SCENARIO_BYTES:,} bytes; use fewer points or bands"
        )
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text; save the scenario as UTF-8") from None
    check_nesting(text)
    try:
        return json.loads(text, object_pairs_hook=_refuse_repeated_keys, parse_int=_parse_integer)
    except json.JSONDecodeError as error:
        raise InputError(
            f"not valid JSON at line {error.lineno}, column {error.colno}: {_explain(error)}"
        ) from None


def _explain(error: json.JSONDecodeError) -> str:
    """Say what to change. The parser says only what it expected, which rarely helps."""
    rest = error.doc[error.pos :]
    for pattern, cause in _ADVICE.items():
        if re.match(pattern, rest):
            return cause if error.doc.strip() else "the file is empty"
    if re.search(r",\s*[\]}]\Z", error.doc[: error.pos + 1]) or re.match(r",\s*[\]}]", rest):
        return "remove the comma after the last entry"
    return f"{error.msg.removesuffix(' at')} at {quoted(rest.splitlines()[0])}"


def _parse_integer(digits: str) -> int | float:
    """Read a very long integer as a float, since `int` refuses thousands of digits."""
    return int(digits) if len(digits) < 16 else float(digits)


def readable(value: Any, indent: str = "") -> str:
    """Write indented JSON in which a list of numbers, or a short object, stays on one line."""
    line = json.dumps(value, ensure_ascii=False, allow_nan=False)
    inner = indent + "  "
    if isinstance(value, dict) and (len(line) > 72 or not indent):
        rows = [
            f"{json.dumps(key, ensure_ascii=False)}: {readable(each, inner)}"
            for key, each in value.items()
        ]
    elif isinstance(value, list) and value and isinstance(value[0], list | dict | str):
        rows = [readable(each, inner) for each in value]
    else:
        return line
    body = ",\n".join(inner + row for row in rows)
    return f"{line[0]}\n{body}\n{indent}{line[-1]}" + ("" if indent else "\n")
