"""The lessons on offer."""

from typing import Any

from dash import html

from components.panels import lesson_guide as guide
from components.protocol.context import View
from components.ui import widgets
from epilexis.lessons import lessons


def layout() -> Any:
    cards = [
        html.Div(
            [
                html.H2(f"{number}. {lesson.title}"),
                html.P(lesson.summary),
                guide.button(
                    "Start",
                    guide.Place(name=name),
                    primary=True,
                    id=f"lesson-{name}",
                    aria_label=f"Start: {lesson.title}",
                ),
            ],
            className="card offer",
        )
        for number, (name, lesson) in enumerate(lessons().items(), 1)
    ]
    return [
        widgets.note(
            "Each step loads a scenario, asks for a prediction and names a slider to move. "
            "Undo brings your own scenario back."
        ),
        widgets.grid(*cards),
    ]


VIEW = View("lessons", "Lessons", "Lessons", layout, lambda context: None)
