"""The packages of the extra `notebook`, which are imported only when they are used."""

from importlib import import_module
from types import ModuleType


def imported(name: str) -> ModuleType:
    """Import pandas or xarray, or say how to install it."""
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if error.name != name:
            raise
        raise ModuleNotFoundError(
            f"This needs {name}, which is in the extra 'notebook'. Run pip install pandas xarray "
            "or, in Epilexis's source folder, pip install '.[notebook]'.",
            name=name,
        ) from None
