"""The words and the arithmetic of a model's text: names, numbers, + - * / and brackets."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import cast

from solvers.errors import ModelError
from solvers.model.expression import Expression, Operation, Operator
from solvers.model.limits import MAX_BRACKET_DEPTH, MAX_NAME_LENGTH, MAX_TOKENS

NAME = r"[^\W\d]\w*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|{NAME}|\*\*|\S")
# What a word processor or a paper makes of the plain signs.
_PLAIN_SIGNS = str.maketrans(
    {"→": "->", "⟶": "->", "−": "-", "–": "-", "×": "*", "·": "*", "∗": "*", "÷": "/"}
)


def without_comment(line: str) -> str:
    return line.partition("#")[0].strip()


def plain(line: str) -> str:
    """Strip a line's comment, and make its signs and spaces plain."""
    return " ".join(without_comment(line).translate(_PLAIN_SIGNS).split())


def quoted(text: str) -> str:
    return repr(text if len(text) <= MAX_NAME_LENGTH else text[: MAX_NAME_LENGTH - 1] + "…")


def nearest(name: str, known: Iterable[str]) -> str | None:
    """Find the known name that `name` is probably a slip for."""
    by_lower_case = {each.lower(): each for each in known if each != name}
    matches = get_close_matches(name[:100].lower(), by_lower_case, 1, 0.75)
    return by_lower_case[matches[0]] if matches else None


def did_you_mean(name: str, known: Iterable[str]) -> str:
    match = nearest(name, known)
    return f" Did you mean {quoted(match)}?" if match else ""


def checked_name(text: str, line: int) -> str:
    if not (re.fullmatch(NAME, text) and text.removeprefix("_")[:1].isalpha()):
        raise ModelError(
            f"{quoted(text)} is not a name. A name is a letter followed by letters, digits or _",
            line,
        )
    if len(text) > MAX_NAME_LENGTH:
        raise ModelError(f"{quoted(text)} is longer than {MAX_NAME_LENGTH} characters", line)
    return text


class _Reader:
    """Recursive descent over the tokens of one expression."""

    def __init__(self, text: str, line: int) -> None:
        self.tokens, self.at, self.line = _TOKEN.findall(text), 0, line
        if len(self.tokens) > MAX_TOKENS:
            raise ModelError(f"an expression may have {MAX_TOKENS} names and signs at most", line)

    def peek(self) -> str:
        return self.tokens[self.at] if self.at < len(self.tokens) else ""

    def take(self) -> str:
        token = self.peek()
        self.at += 1
        return token

    def sum(self, depth: int) -> Expression:
        result = self.product(depth)
        while self.peek() in ("+", "-"):
            result = Operation(cast(Operator, self.take()), result, self.product(depth))
        return result

    def product(self, depth: int) -> Expression:
        result = self.operand(depth)
        while self.peek() in ("*", "/"):
            result = Operation(cast(Operator, self.take()), result, self.operand(depth))
        return result

    def operand(self, depth: int) -> Expression:
        if depth > MAX_BRACKET_DEPTH:
            raise ModelError(f"brackets may be nested {MAX_BRACKET_DEPTH} deep at most", self.line)
        token = self.take()
        if token == "-":
            return Operation("-", 0.0, self.operand(depth + 1))
        if token == "+":
            return self.operand(depth + 1)
        if token == "(":
            inside = self.sum(depth + 1)
            self.expect(")")
            return inside
        if re.fullmatch(_NUMBER, token):
            if not math.isfinite(float(token)):
                raise ModelError(f"the number {quoted(token)} is too large", self.line)
            return float(token)
        if re.fullmatch(NAME, token):
            return checked_name(token, self.line)
        place = f"before {quoted(token)}" if token else "at the end"
        raise ModelError(f"a name or a number is missing {place}", self.line)

    def expect(self, wanted: str) -> None:
        """Read a closing bracket, or with "" the end, and explain whatever stands there instead."""
        before, token = self.tokens[self.at - 1], self.take()
        if token == wanted:
            return
        if token in ("", ")"):
            mistake = "a bracket is never " + ("opened" if token else "closed")
        elif token in ("^", "**"):
            mistake = "there are no powers. Write a * a for a square"
        elif token == "," and self.peek()[:1].isdigit() and before.isdigit():
            mistake = f"write decimals with a point, as in {before}.{self.peek()}"[:80]
        elif token == "in":
            mistake = "only a flow has stages, written as: I -> R : recovery in 2 stages"
        elif token == "by":
            mistake = "only a force has a matrix, written as: force infection = I / N by school"
        elif token == "(" and re.fullmatch(NAME, before):
            mistake = f"there are no functions. To multiply, write {before} * (…)"
        elif token == "(" or re.fullmatch(f"{NAME}|{_NUMBER}", token):
            mistake = f"a sign such as * is missing between {quoted(before)} and {quoted(token)}"
        else:
            mistake = f"{quoted(token)} cannot be used here. Use names, numbers, + - * / and ( )"
        raise ModelError(mistake, self.line)


def parse_expression(text: str, line: int = 0) -> Expression:
    """Read arithmetic into a tree. Mistakes are reported at `line`."""
    reader = _Reader(text, line)
    expression = reader.sum(0)
    reader.expect("")
    return expression
