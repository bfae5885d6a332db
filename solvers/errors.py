"""The errors that users are meant to see."""

from typing import Any


class InputError(ValueError):
    """Report input that cannot be used, with what is wrong and what is allowed.

    Attributes:
        reason: What is wrong, in words for the user.
        field: The dotted path of the value at fault (`parameters.recovery`), or empty when there
            is no single one.
    """

    def __init__(self, reason: str, field: str = "") -> None:
        super().__init__(reason, field)
        self.reason = reason
        self.field = field

    def __str__(self) -> str:
        return f"{self.field}: {self.reason}" if self.field else self.reason


class ModelError(InputError):
    """Report a mistake in a model's text. `line` counts from 1, and is 0 for the whole text."""

    def __init__(self, mistake: str, line: int = 0) -> None:
        super().__init__(f"line {line}: {mistake}" if line else mistake, "model")
        self.mistake = mistake
        self.line = line

    def __reduce__(self) -> tuple[Any, ...]:
        return ModelError, (self.mistake, self.line)
