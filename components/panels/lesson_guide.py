"""The guide through a lesson: its question, slider and answer, in the side panel's place.

Its parts stay mounted, so that a slider in the hand outlives a reply. lessons.js makes the slider,
moves the focus, and keeps the reader's own scenario until the lesson is left.
"""

import json
from typing import Any

from dash import html

from components.protocol.context import Action, Context
from components.ui import widgets
from epilexis.inputs.validation import Strict, check, unknown
from epilexis.lessons import Lesson, Step, lessons
from solvers.errors import InputError

VIEW = "lessons"
KEEP = "keep"  # as the action's value: leave, but stay with the present scenario
STRAYED = "The scenario has changed, and is no longer the one that this step asks about."


class Place(Strict):
    """How far the reader has come. The step after the last is the recap."""

    name: str
    step: int = 0
    guess: int | None = None
    explained: bool = False

    @property
    def lesson(self) -> Lesson:
        return lessons()[self.name]

    @property
    def at_recap(self) -> bool:
        return self.step == len(self.lesson.steps)

    @property
    def shown(self) -> Step:
        """The step whose chart is on screen, which at the recap is the last."""
        return self.lesson.steps[self.step - self.at_recap]

    def but(self, **changes: Any) -> "Place":
        return self.model_copy(update=changes)


def read_place(value: Any) -> Place:
    """Check a place that came from the browser."""
    place = check(Place, value, "lesson")
    if place.name not in lessons():
        raise unknown("lesson", place.name, lessons())
    if place.step not in range(len(place.lesson.steps) + 1):
        raise InputError("This lesson has no such step.")
    if place.guess not in (None, *range(len(place.shown.choices))):
        raise InputError("This step has no such choice.")
    return place


def button(text: str, to: Place | str | None, primary: bool = False, **more: Any) -> html.Button:
    """Make a button that takes the reader to a place, or out of the lesson."""
    value = json.dumps(to.model_dump() if isinstance(to, Place) else to)
    marks = widgets.attributes(data_action="lesson", data_value=value, **more)
    return html.Button(text, className="primary" if primary else "", disable_n_clicks=True, **marks)


def layout() -> html.Section:
    def part(name: str, **more: Any) -> html.Div:
        return html.Div(id=f"lesson-{name}", disable_n_clicks=True, **widgets.attributes(**more))

    elsewhere = [widgets.view_button(VIEW, "Back to the lesson"), button("Leave it", None)]
    parts = [
        part("heading"),
        part("question", tabIndex=-1),
        part("slider"),
        part("answer", tabIndex=-1, aria_live="polite"),
        html.Div(elsewhere, id="lesson-elsewhere", className="toolbar"),
    ]
    marks = widgets.attributes(aria_label="Lesson")
    return html.Section(parts, id="lesson", disable_n_clicks=True, **marks)


def _go(context: Context, value: Any) -> None:
    place = None if value in (None, KEEP) else read_place(value)
    if place is None:
        if value == KEEP:
            context.reply["view"] = "heatmap"
    elif place.explained or place.at_recap:  # the text quotes this very scenario's numbers
        context.apply(place.shown.after)
    elif place.guess is None:
        context.apply(place.shown.before, opened=True)
    context.lesson = context.reply["lesson"] = place and place.model_dump()


ACTIONS: dict[str, Action] = {"lesson": _go}


def _heading(place: Place) -> list[Any]:
    number, steps = list(lessons()).index(place.name) + 1, len(place.lesson.steps)
    progress = "recap" if place.at_recap else f"step {place.step + 1} of {steps}"
    earlier = Place(name=place.name, step=place.step - 1)
    return [
        html.Div([widgets.note(f"Lesson {number}, {progress}"), html.H2(place.lesson.title)]),
        button("‹", earlier, aria_label="Previous step", title="Previous step")
        if place.step
        else None,
        button("×", None, aria_label="Leave the lesson", title="Leave the lesson"),
    ]


Parts = tuple[list[Any], list[Any]]  # above the slider, and below it


def _strayed(place: Place) -> Parts:
    back = button("Return to the step", Place(name=place.name, step=place.step), primary=True)
    return [html.P(STRAYED)], [widgets.toolbar(back, button("Leave, and keep this one", KEEP))]


def _recap(place: Place) -> Parts:
    names = list(lessons())
    later = names[names.index(place.name) + 1 :]
    buttons = [
        *(button(f"Next: {lessons()[name].title}", Place(name=name), True) for name in later[:1]),
        button("Explore this scenario", KEEP),
        button("Finish", None, primary=not later),
    ]
    points = html.Ul([html.Li(point) for point in place.lesson.recap])
    return [html.H3("What you have seen"), points], [widgets.toolbar(*buttons)]


def _feedback(step: Step, guess: int | None) -> list[Any]:
    """Give the answer first and by itself, so that no word about the guess can seem to be on it."""
    answer: list[Any] = [html.B(f"Answer: {_in_sentence(step.choices[step.right])}."), " "]
    if guess == step.right:
        answer.append(html.Span("You were right.", className="right"))
    elif guess is not None:
        answer.append(f"You predicted “{_in_sentence(step.choices[guess])}”.")
    return [html.P(answer), html.P(step.explanation)]


def _in_sentence(choice: str) -> str:
    return choice[0].lower() + choice[1:]


def _step(place: Place) -> Parts:
    step = place.shown
    question = [html.P(step.setting), html.H3(step.question)]
    if place.explained:
        last = place.step + 1 == len(place.lesson.steps)
        onward = Place(name=place.name, step=place.step + 1)
        next_step = widgets.toolbar(button("Recap" if last else "Next step", onward, True))
        return question, [*_feedback(step, place.guess), next_step]
    if place.guess is None:
        choices = [button(text, place.but(guess=at)) for at, text in enumerate(step.choices)]
        label = widgets.attributes(role="group", aria_label="Your prediction")
        prompt = widgets.note("Predict first, then try it with the slider.")
        return [*question, prompt, html.Div(choices, className="choices", **label)], []
    said = f"You predicted “{_in_sentence(step.choices[place.guess])}”. "
    move = f"Now move the slider to {step.slider.text(step.slider.end)}, and watch the chart."
    reveal = button("Show the answer", place.but(explained=True))
    return question, [html.P([said, html.B(move)]), widgets.toolbar(reveal)]


def _slider(step: Step, value: float) -> dict[str, Any]:
    slider = step.slider
    count = round((slider.end - slider.start) / slider.by)
    values = [float(f"{slider.start + at * slider.by:.10g}") for at in range(count + 1)]
    stops = [[each, slider.text(each)] for each in values]
    return {"path": slider.path, "label": slider.label, "stops": stops, "text": slider.text(value)}


def render(context: Context) -> None:
    if context.lesson is None:
        return
    try:
        place = read_place(context.lesson)
    except InputError as error:  # from a link; the scenario in it still opens
        context.lesson = context.reply["lesson"] = None
        raise InputError(f"The lesson was not opened. {error}") from None
    step = place.shown
    value = step.position(context.scenario)
    if value == step.slider.end and place.guess is not None and not place.explained:
        place = place.but(explained=True)
        context.lesson = context.reply["lesson"] = place.model_dump()
    question, answer = (_strayed if value is None else _recap if place.at_recap else _step)(place)
    context.set("lesson-heading", children=_heading(place))
    context.set("lesson-question", children=question)
    context.set("lesson-answer", children=answer)
    if value is not None and not place.at_recap:
        context.reply["lesson_slider"] = _slider(step, value)
        context.reply["highlight"] = step.slider.path
