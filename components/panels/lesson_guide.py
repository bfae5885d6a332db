"""The guide that stands above the views while a lesson is under way."""

import json
from typing import Any

from dash import html

from components.protocol.context import Action, Context
from components.ui import widgets
from epilexis.inputs.validation import Strict, check, unknown
from epilexis.lessons import Step, lessons
from epilexis.scenarios.scenario import spec_of
from epilexis.text import formatting
from solvers.errors import InputError


class Place(Strict):
    """How far the reader has come."""

    name: str
    step: int = 0
    guess: int | None = None
    explained: bool = False

    def read(self) -> Step:
        if self.name not in lessons():
            raise unknown("lesson", self.name, lessons())
        if self.step not in range(len(lessons()[self.name].steps)):
            raise InputError("this lesson has no such step")
        return lessons()[self.name].steps[self.step]


def button(text: str, place: Place | None, primary: bool = False, **more: Any) -> html.Button:
    """One that takes the reader to `place`, or out of the lesson."""
    value = json.dumps(place and place.model_dump())
    marks = widgets.attributes(data_action="lesson", data_value=value, **more)
    return html.Button(text, className="primary" if primary else "", disable_n_clicks=True, **marks)


def _go(context: Context, value: Any) -> None:
    if value is not None:
        place = check(Place, value)
        step = place.read()
        if place.guess is None:
            context.apply(step.before, opened=True)
            context.reply["view"] = step.view
        elif place.explained:  # the explanation quotes this very scenario's numbers
            context.apply(step.after)
    context.reply["lesson"] = value


ACTIONS: dict[str, Action] = {"lesson": _go}


def _instruction(step: Step) -> list[Any]:
    parameter = spec_of(step.before).model.parameter(step.slider.split(".")[1])
    slider = html.B([f"{parameter.label} ", html.I(parameter.symbol)])
    return ["move ", slider, f" to {formatting.number(step.to)}."]


def _body(place: Place, step: Step) -> tuple[list[Any], list[html.Button]]:
    def onward(**changes: Any) -> Place:
        return place.model_copy(update=changes)

    if place.guess is None or place.guess not in range(len(step.choices)):
        text = [step.setting, " ", html.B(step.question), " Predict, then ", *_instruction(step)]
        return text, [button(choice, onward(guess=at)) for at, choice in enumerate(step.choices)]
    if not place.explained:
        text = [step.question, f" You said: {step.choices[place.guess].lower()}. Now "]
        explain = button("Show the answer", onward(explained=True), primary=True)
        return text + _instruction(step), [explain]
    verdict = "Right" if place.guess == step.right else "Not quite"
    text = [html.B(f"{verdict}: {step.choices[step.right].lower()}."), " ", step.explanation]
    if place.step + 1 < len(lessons()[place.name].steps):
        return text, [button("Next step", Place(name=place.name, step=place.step + 1), True)]
    return text, [button("Finish", None, primary=True)]


def render(context: Context, known: Any) -> None:
    """`known` is the place that the page has, which this request's action may have changed."""
    value = context.reply.get("lesson", known)
    if value is None:
        context.set("lesson", children=None)
        return
    place = check(Place, value)
    step, lesson = place.read(), lessons()[place.name]
    text, buttons = _body(place, step)
    heading = html.H2(f"{lesson.title}, step {place.step + 1} of {len(lesson.steps)}")
    leave = button("×", None, aria_label="Leave the lesson")
    guide = [html.Div([heading, html.P(text), widgets.toolbar(*buttons)]), leave]
    context.set("lesson", children=guide)
    context.reply["highlight"] = step.slider
