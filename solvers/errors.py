"""The one error that users are meant to see."""


class InputError(ValueError):
    """Input that cannot be used, with what is wrong and what is allowed.

    `field` is the dotted path of the value at fault (`parameters.recovery`), or empty when
    there is no single one.
    """

    def __init__(self, reason: str, field: str = "") -> None:
        super().__init__(reason, field)
        self.reason = reason
        self.field = field

    def __str__(self) -> str:
        return f"{self.field}: {self.reason}" if self.field else self.reason
