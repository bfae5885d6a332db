"""Write docs/api.md from the docstrings of the public names, and of the classes that they return.

Run `python scripts/write_api_reference.py` after changing one. A test fails until then.
"""

import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import epilexis
from epilexis.export.table import Tabular
from epilexis.results.equilibrium import Equilibrium
from epilexis.results.periodic import Periodic, YearlyCycle
from epilexis.tools.tallies import Tally

PAGE = Path(__file__).parent.parent / "docs" / "api.md"
OPENING = """\
# API reference

<!-- Written from the docstrings by scripts/write_api_reference.py. Change those, not this. -->

The names in `epilexis.__all__`, and the attributes given here, keep working in later releases.
[Python](python.md) introduces them. Ages and times are in years, and rates are per year. A class
that is not in `__all__` is reached only through a result, and its name is just a heading.
"""
PARTS = Equilibrium, Periodic, Tabular, Tally, YearlyCycle  # of other results
FOR_THE_PAGE = {"TimeCourse.finished", "TimeCourse.zoomed"}  # free to change, so not listed
SECTION = re.compile(r"^(Args|Attributes|Returns|Raises|Example):\n((?:(?: {4}.*)?\n)*)", re.M)
ENTRY = re.compile(r"^([*\w]+): (.*(?:\n +.*)*)", re.M)
EXAMPLE = re.compile(r"^>>> .*\n(?:.+\n)*", re.M)


def one_line(text: str) -> str:
    return " ".join(text.split())


def section(match: re.Match[str]) -> str:
    """Turn one section of a docstring in Google's style into Markdown."""
    title, body = match[1], textwrap.dedent(match[2]).strip()
    if title == "Example":
        return f"{body}\n\n" if body.startswith(">>>") else f"```py\n{body}\n```\n\n"
    if title == "Returns":
        return f"**Returns:** {one_line(body)}\n\n"
    entries = [(name, one_line(text)) for name, text in ENTRY.findall(body)]
    if title == "Raises":
        return "".join(f"**Raises** `{name}`: {text}\n\n" for name, text in entries)
    rows = "".join(f"| `{name}` | {text} |\n" for name, text in entries)
    return f"| {'Argument' if title == 'Args' else 'Attribute'} | |\n|---|---|\n{rows}\n"


def prose(thing: Any) -> str:
    text = SECTION.sub(section, f"{inspect.getdoc(thing) or ''}\n")
    return EXAMPLE.sub(lambda match: f"```pycon\n{match[0]}```\n", text).strip()


def call(name: str, function: Any) -> str:
    """Give a function's signature without its types, which the docstring says in words."""
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    return f"{name}{inspect.Signature(parameters)}"


def members(cls: type) -> Iterator[tuple[str, Any]]:
    """Yield the public methods and properties that a class defines and describes."""
    for name, member in vars(cls).items():
        is_code = inspect.isfunction(member) or isinstance(member, property | cached_property)
        private = name.startswith("_") or f"{cls.__name__}.{name}" in FOR_THE_PAGE
        if is_code and member.__doc__ and not private:
            yield name, member


def describe_class(cls: type) -> Iterator[str]:
    yield f"### `{cls.__name__}`"
    yield prose(cls).replace("Its table has", "Its [table](#tabular) has")
    rows, long = [], []
    for name, member in members(cls):
        title, text = call(name, member) if inspect.isfunction(member) else name, prose(member)
        if "\n|" in text or "```" in text:
            long += [f"#### `{cls.__name__}.{title}`", text]
        else:
            rows.append(f"| `{title}` | {one_line(text)} |")
    if rows:
        yield "\n".join(["| Property or method | |", "|---|---|", *rows])
    yield from long


def returned(function: Any) -> type | None:
    """Find the class of Epilexis that a function returns, if it does."""
    result = function.__annotations__["return"]
    if isinstance(result, str):
        result = vars(sys.modules[function.__module__]).get(result)
    return result if getattr(result, "__module__", "").startswith("epilexis") else None


def reference() -> str:
    public = [getattr(epilexis, name) for name in epilexis.__all__]
    functions = [each for each in public if inspect.isfunction(each)]
    classes = {*filter(inspect.isclass, public), *filter(None, map(returned, functions)), *PARTS}
    ordered = sorted(classes, key=lambda each: each.__name__)
    parts = [OPENING.strip()]
    for title, things in ("Functions", functions), ("Classes", ordered):
        links = (f"[`{each.__name__}`](#{each.__name__.lower()})" for each in things)
        parts.append(f"**{title}:** {', '.join(links)}")
    parts.append("## Functions")
    for each in functions:
        parts += [f"### `{each.__name__}`", f"`{call(each.__name__, each)}`", prose(each)]
    parts.append("## Classes")
    for each in ordered:
        parts += describe_class(each)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
