"""Columns that the user names, where the headings do not tell the reader what they hold."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from epilexis.data.reader.ages import AGE_UNIT
from epilexis.data.reader.axes import age_columns, is_key, numbers_groups
from epilexis.data.reader.cells import counted_in, fold, stated_scale, words
from epilexis.data.reader.choosing import Chooser
from epilexis.data.reader.columns import Column
from epilexis.data.reader.frames import Frame, UnclearColumns
from epilexis.inputs.validation import quoted, unknown
from solvers.errors import InputError

MOST_HEADINGS = 500


@dataclass(frozen=True)
class Roles:
    """What an importer's columns can be. It must know each role's name as a heading.

    `values` are the sets of roles that are enough to read, beside the `ages`. `of` gives the role
    that a column has by itself, if any. The `others`, such as a date, may be named beside them.
    """

    values: Sequence[Sequence[str]]
    of: Callable[[Column], str] = lambda column: ""
    ages: Sequence[str] = ("age",)
    others: Sequence[str] = ()

    @property
    def names(self) -> list[str]:
        values = (role for each in self.values for role in each)
        return list(dict.fromkeys([*self.others, *self.ages, *values]))


def _titles(frame: Frame) -> dict[str, Column]:
    """Give each column by its heading, with its number where headings repeat."""
    columns = frame.columns[:MOST_HEADINGS]
    titles = [column.title for column in columns]
    return {
        f"{title} (column {column.position + 1})" if titles.count(title) > 1 else title: column
        for title, column in zip(titles, columns, strict=True)
    }


def _find(frame: Frame, heading: str) -> Column | None:
    titles = _titles(frame)
    alike = [each for title, each in titles.items() if fold(title) == fold(heading)]
    numbered = [each for each in frame.columns if str(each.position + 1) == heading]
    return titles.get(heading) or next(iter(alike if len(alike) == 1 else numbered), None)


def _renamed(column: Column, role: str, is_age: bool) -> Column:
    """Head a column by its role, and keep the unit that its own heading states."""
    if is_age:
        unit = match[0] if (match := AGE_UNIT.search(words(column.name))) else ""
        return column.headed(f"{role} {unit}" if role == "age" else f"age of {role}")
    unit = ""
    if role in ("deaths", "exposure", "births", "women"):
        unit = {1e3: "(thousands)", 1e6: "(millions)"}.get(counted_in(column.name), "")
    elif role == "prevalence":
        unit = "percent" * (stated_scale(column.name) == 100)
    elif role in ("mx", "qx", "rate") and (scale := stated_scale(column.name)):
        unit = f"per {scale:,.0f}"
    return column.headed(f"{role} {unit}")


def _with_roles(frame: Frame, named: Mapping[str, Column], roles: Roles) -> Frame:
    """Rename these columns, and drop those that would compete with them."""
    values = set(named) - {*roles.ages, *roles.others}
    sets = [set(each) for each in roles.values]
    complete = any(each <= values for each in sets)
    wanted = set() if complete else {role for each in sets if values <= each for role in each}
    aged = [each for each in age_columns(frame) if each not in named.values()]
    role_of = {column: role for role, column in named.items()}
    age = named.get("age") or next(iter(aged), None)

    def stays(column: Column) -> bool:
        if column in aged:
            return not set(roles.ages) <= set(named)
        if not values:
            return True
        if role := roles.of(column):
            return role in wanted - values
        return bool(roles.others) or is_key(column) or bool(age and numbers_groups(column, age))

    columns = [
        _renamed(each, role_of[each], role_of[each] in roles.ages) if each in role_of else each
        for each in frame.columns
        if each in role_of or stays(each)
    ]
    depth = max(len(column.headings) for column in columns)
    return replace(frame, columns=[column.at_depth(depth) for column in columns])


def _named_frames(frames: Sequence[Frame], chooser: Chooser, roles: Roles) -> list[Frame]:
    for role in chooser.columns:
        if role not in roles.names:
            raise unknown("role of a column", role, roles.names)
    kept = []
    for frame in frames:
        found = {role: _find(frame, heading) for role, heading in chooser.columns.items()}
        named = {role: column for role, column in found.items() if column}
        if len(set(named.values())) < len(named):
            raise InputError("one column was named for two roles")
        if len(named) == len(found):
            kept.append(_with_roles(frame, named, roles))
    if not kept:
        lacking = [h for h in chooser.columns.values() if not any(_find(f, h) for f in frames)]
        names = ", ".join(map(quoted, lacking or chooser.columns.values()))
        has = ", ".join(chooser.headings[:15])
        raise InputError(f"no table has the columns {names}. The file has: {has}")
    return kept


@contextmanager
def named_columns(frames: Sequence[Frame], chooser: Chooser, roles: Roles) -> Iterator[list[Frame]]:
    """Give the tables as the user named their columns, and explain naming if reading fails."""
    titles = dict.fromkeys(title for frame in frames[:50] for title in _titles(frame))
    chooser.roles, chooser.headings = roles.names, list(titles)[:MOST_HEADINGS]
    try:
        yield _named_frames(frames, chooser, roles) if chooser.columns else list(frames)
    except UnclearColumns as error:
        raise UnclearColumns(
            f"{error.reason}. The file has: {', '.join(chooser.headings[:15])}. You can name its "
            f"columns (--column ROLE=HEADING, with the roles {', '.join(roles.names)})"
        ) from None
