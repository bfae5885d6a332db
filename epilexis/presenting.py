"""Hand a result to whatever presents its type, for methods such as `plot`.

The code that presents a result imports it, so the result cannot import that code. It registers by
type instead, in a backend that is loaded on first use, as pandas does with its plots.
"""

from importlib import import_module
from typing import Any

BACKEND = "epilexis.notebook"


def figure(result: object, *options: Any) -> Any:
    return import_module(f"{BACKEND}.plotting").figure(result, *options)


def html(result: object) -> str:
    return import_module(f"{BACKEND}.markup").html(result)


def frame(result: object, *options: Any) -> Any:
    return import_module(f"{BACKEND}.frames").frame(result, *options)


def dataset(result: object) -> Any:
    return import_module(f"{BACKEND}.frames").dataset(result)
