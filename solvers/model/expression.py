"""Arithmetic on names and numbers, as a tree that is walked and never executed."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

Operator = Literal["+", "-", "*", "/"]


@dataclass(frozen=True)
class Operation:
    operator: Operator
    left: Expression
    right: Expression


# A float is a number and a string is a name.
Expression = float | str | Operation

CANCELLATION = 1e-11  # a difference this small beside its terms is rounding


def _subtract(left: Any, right: Any) -> Any:
    """Subtract so that 1 − 0.9 − 0.1 is zero, and not a negative rate."""
    difference = left - right
    return difference * (abs(difference) > CANCELLATION * abs(left)) + 0.0


_FUNCTIONS = {"+": operator.add, "-": _subtract, "*": operator.mul, "/": operator.truediv}
_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2}


class NotLinear(ValueError):
    """Two unknowns are multiplied (`first` and `second`), or `second` alone is divided by."""

    def __init__(self, first: str | None, second: str) -> None:
        super().__init__(first, second)
        self.first, self.second = first, second


class Factor(NamedTuple):
    expression: Expression
    power: Literal[1, -1]


def combine(sign: Operator, left: Expression, right: Expression) -> Expression:
    """Build `left sign right`, leaving out factors of 1."""
    if sign in "*/" and right == 1.0:
        return left
    if sign == "*" and left == 1.0:
        return right
    return Operation(sign, left, right)


def names(expression: Expression) -> Iterator[str]:
    """Yield every name, from left to right and as often as it is used."""
    if isinstance(expression, Operation):
        yield from names(expression.left)
        yield from names(expression.right)
    elif isinstance(expression, str):
        yield expression


def operations(expression: Expression) -> Iterator[Operation]:
    """Yield every operation, the innermost first."""
    if isinstance(expression, Operation):
        yield from operations(expression.left)
        yield from operations(expression.right)
        yield expression


def evaluate(expression: Expression, value_of: Callable[[str], Any]) -> Any:
    """Compute the expression from the names' values, which may be numbers or arrays."""
    if isinstance(expression, Operation):
        left, right = evaluate(expression.left, value_of), evaluate(expression.right, value_of)
        return _FUNCTIONS[expression.operator](left, right)
    return value_of(expression) if isinstance(expression, str) else expression


def factors(expression: Expression) -> list[Factor]:
    """Split a product or quotient into the parts that multiply and divide it."""
    if not isinstance(expression, Operation) or expression.operator in "+-":
        return [Factor(expression, 1)]
    right = factors(expression.right)
    if expression.operator == "/":
        right = [Factor(each.expression, 1 if each.power < 0 else -1) for each in right]
    return factors(expression.left) + right


def without_divisor(expression: Expression, name: str) -> Expression:
    """Multiply by a name that divides every term once, or raise `NotLinear`."""
    if isinstance(expression, Operation):
        sign, left, right = expression.operator, expression.left, expression.right
        if sign in "+-":
            left = left if left == 0.0 else without_divisor(left, name)
            return Operation(sign, left, without_divisor(right, name))
        if name not in names(right):
            return combine(sign, without_divisor(left, name), right)
        if name not in names(left):
            if sign == "*":
                return combine(sign, left, without_divisor(right, name))
            rest = linear_terms(right, [name])
            if list(rest) == [name]:
                return combine(sign, left, rest[name])
    raise NotLinear(None, name)


def add_up_to_one(expressions: Collection[Expression]) -> bool:
    """Tell whether they do whatever the names' values, by trying unrelated irrational ones."""
    used = dict.fromkeys(name for each in expressions for name in names(each))
    trial = {name: 1 / math.log(index + 3.1) for index, name in enumerate(used)}
    try:
        return math.isclose(sum(evaluate(each, trial.__getitem__) for each in expressions), 1)
    except ZeroDivisionError:
        return False


def linear_terms(expression: Expression, unknowns: Collection[str]) -> dict[str | None, Expression]:
    """Find the coefficient of each unknown. The key None holds what is free of them.

    Raises `NotLinear` if the expression is not linear in the unknowns.
    """
    if not isinstance(expression, Operation):
        is_unknown = isinstance(expression, str) and expression in unknowns
        return {str(expression): 1.0} if is_unknown else {None: expression}
    sign = expression.operator
    left = linear_terms(expression.left, unknowns)
    right = linear_terms(expression.right, unknowns)
    if sign in "+-":
        for name, term in right.items():
            new = name not in left and sign == "+"
            left[name] = term if new else Operation(sign, left.get(name, 0.0), term)
        return left
    in_left, in_right = (next(filter(None, side), None) for side in (left, right))
    if in_right is None:
        return {name: combine(sign, term, right[None]) for name, term in left.items()}
    if sign == "/" or in_left:
        raise NotLinear(in_left if sign == "*" else None, in_right)
    return {name: combine("*", left[None], term) for name, term in right.items()}


def to_text(
    expression: Expression,
    spell: Callable[[str], str] = str,
    times: str = " * ",
) -> str:
    """Write the expression with the brackets that it needs, spelling each name by `spell`."""
    if not isinstance(expression, Operation):
        return spell(expression) if isinstance(expression, str) else f"{expression:.12g}"
    sign = expression.operator

    def operand(side: Expression, binds_tighter: bool) -> str:
        text = to_text(side, spell, times)
        weakest = _PRECEDENCE[sign] + binds_tighter
        loose = isinstance(side, Operation) and _PRECEDENCE[side.operator] < weakest
        return f"({text})" if loose else text

    right = operand(expression.right, sign in "-/")
    if sign == "-" and expression.left == 0.0:
        return f"-{right}"
    return operand(expression.left, False) + (times if sign == "*" else f" {sign} ") + right
