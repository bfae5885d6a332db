"""The guide that stands above the views while a lesson is under way."""

from typing import Any

from components.views.base import Action, Context

ACTIONS: dict[str, Action] = {}


def render(context: Context, place: Any) -> None:
    pass
