"""Seasons, school terms and dated changes: factors on parameters, and the course under them."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from dash import html

from components.protocol.context import Context, View
from components.ui import widgets
from components.views.programme import rows, texts
from components.views.programme.rows import Cell, Row
from epilexis.data.edits.over_time import changeable
from epilexis.inputs import typed
from epilexis.inputs.validation import unknown
from epilexis.plots import course_figures, figures
from epilexis.plots.quantities import quantities
from epilexis.scenarios.dated import DatedValues, Factor, SeasonalFactor
from epilexis.scenarios.scaling import levels
from epilexis.scenarios.scenario import Scenario, spec_of
from solvers.errors import InputError
from solvers.model.timing import DAYS_PER_YEAR

KINDS = {"seasonal": "Seasons", "terms": "School terms", "dated": "Dated change"}
JOINS = {"step": "In steps", "linear": "Gradually"}
FIRST_AMPLITUDE = 0.2
FIRST_HOLIDAYS = [[0, 6], [95, 110], [200, 245], [355, 365]]
YEARLY_SHOWN = 3  # years, where all factors repeat
POINTS = 2000
HINT = (
    "Factors on one parameter multiply. Seasons swing it above and below its level by the "
    "amplitude, and school terms raise it in term. A dated change such as “2030: 0.5, 2031: 1” "
    "halves it for a year."
)


def _with_factors(scenario: Scenario, name: str, factors: list[dict[str, Any]]) -> Scenario:
    return scenario.replace(timing=scenario.to_dict().get("timing", {}) | {name: factors})


def _documents(scenario: Scenario, name: str) -> list[dict[str, Any]]:
    return [each.document() for each in spec_of(scenario).timing.get(name, ())]


def _read_factor(text: str) -> float:
    if (value := typed.read(text)) < 0:
        raise InputError(f"must not go negative, as {text.strip()} would make it")
    return value


def _cells(scenario: Scenario, name: str, index: int, factor: Factor) -> Iterator[Cell]:
    def changed(**keys: Any) -> Scenario:
        factors = _documents(scenario, name)
        factors[index] |= keys
        return _with_factors(scenario, name, factors)

    def dated(text: str) -> Scenario:
        assert isinstance(factor, DatedValues)
        read = texts.read_by_date(text, _read_factor, factor.interpolation, scenario.start, 1)
        return changed(**read)

    if isinstance(factor, DatedValues):
        yield Cell(
            "values",
            "Year: factor",
            texts.by_date(factor, texts.number),
            dated,
            wide=True,
            name="Values",
        )
        yield Cell(
            "join",
            "",
            factor.interpolation,
            lambda text: changed(interpolation=text),
            choices=JOINS,
            name="Between dates",
        )
        return
    yield Cell(
        "amplitude",
        "Amplitude",
        texts.percent(factor.amplitude),
        lambda text: changed(amplitude=typed.read(text)),
    )
    if isinstance(factor, SeasonalFactor):
        yield Cell(
            "peak",
            "Peak on",
            texts.day_of_year(factor.peak % 1 * DAYS_PER_YEAR),
            lambda text: changed(peak=round(texts.read_day_of_year(text) / DAYS_PER_YEAR, 4)),
            name="Peak",
        )
    else:
        yield Cell(
            "holidays",
            "Holidays",
            texts.holidays(factor.holidays),
            lambda text: changed(holidays=texts.read_holidays(text)),
            wide=True,
        )


def _row(scenario: Scenario, name: str, index: int, factor: Factor) -> Row:
    def removed() -> Scenario:
        factors = _documents(scenario, name)
        del factors[index]
        return _with_factors(scenario, name, factors)

    label = changeable(scenario).get(name, name).lower()
    title = f"{KINDS[getattr(factor, 'shape', 'dated')]} in {label}"
    return Row(
        f"factor-{name}-{index}", title, list(_cells(scenario, name, index, factor)), removed
    )


def _rows(scenario: Scenario) -> list[Row]:
    timing = spec_of(scenario).timing
    return [_row(scenario, name, *each) for name in timing for each in enumerate(timing[name])]


EDITOR = rows.Editor("factors", _rows)


def _first(scenario: Scenario, kind: str) -> dict[str, Any]:
    if kind == "seasonal":
        return {"shape": kind, "amplitude": FIRST_AMPLITUDE, "peak": 0.0}
    if kind == "terms":
        return {"shape": kind, "amplitude": FIRST_AMPLITUDE, "holidays": FIRST_HOLIDAYS}
    start, horizon = scenario.start, scenario.horizon
    dates = [math.floor(start) + 1.0, math.floor(start) + 2.0]
    if horizon <= 2:
        dates = [round(start + share * horizon, 4) for share in (0.25, 0.5)]
    return {"times": [start, *dates], "values": [1, 0.5, 1], "interpolation": "step"}


def _add(context: Context, kind: Any) -> None:
    scenario = context.scenario
    if kind not in KINDS:
        raise unknown("factor", kind, KINDS)
    name = context.choice("factor-on", changeable(scenario))
    try:
        factors = [*_documents(scenario, name), _first(scenario, kind)]
        rows.apply(context, _with_factors(scenario, name, factors))
    except InputError as error:
        raise InputError(
            error.reason, f"A factor on {changeable(scenario)[name].lower()}"
        ) from None
    if not levels(spec_of(scenario))[name]:
        context.say(f"{changeable(scenario)[name]} is zero, so a factor does not change it.")


def layout() -> Any:
    adding = [widgets.doer(f"add-{k}", f"+ {text}", "add-factor", k) for k, text in KINDS.items()]
    toolbar = widgets.toolbar(widgets.select("factor-on", "On"), *adding)
    return [
        html.Div([EDITOR.layout(), toolbar, widgets.note(HINT)], className="card entries"),
        html.Div(
            widgets.grid(
                widgets.graph("factor-course", "Time course"),
                widgets.graph("factor-values", "Factors"),
            ),
            className="stack tool",
        ),
    ]


def _factor_figure(scenario: Scenario) -> figures.Figure | None:
    """Draw the product of each parameter's factors."""
    timing = {k: [f.factor() for f in each] for k, each in spec_of(scenario).timing.items()}
    if not timing:
        return None
    yearly = all(factor.periodic for each in timing.values() for factor in each)
    first = scenario.start
    last = first + (min(scenario.horizon, YEARLY_SHOWN) if yearly else scenario.horizon)
    labels, traces = changeable(scenario), []
    for index, (name, factors) in enumerate(timing.items()):
        dates = np.concatenate([each.breakpoints(first, last)[:POINTS] for each in factors])
        times = np.union1d(np.linspace(first, last, POINTS), [dates - 1e-7, dates + 1e-7])
        values = np.prod([each(times) for each in factors], axis=0)
        colour = figures.PALETTE[index % len(figures.PALETTE)]
        traces.append(figures.line(times, values, labels.get(name, name), colour))
    x = course_figures.years_axis(scenario, range=[first, last])
    y = figures.axis("Factor", rangemode="tozero")
    return figures.figure(traces, x, y, (first, last), showlegend=True, shapes=[figures.rule(y=1)])


def render(context: Context) -> None:
    EDITOR.render(context)
    context.choice("factor-on", changeable(context.scenario))
    shown = next(iter(quantities(context.model).values()))
    pinned = context.course_of(context.pinned) if context.pinned else None
    context.draw("factor-course", course_figures.totals(context.course, [shown], pinned))
    context.set("factor-course-title", children=f"{shown.label}, over time")
    context.draw("factor-values", _factor_figure(context.scenario))


VIEW = View(
    "factors",
    "Seasons and dated changes",
    "Programme",
    layout,
    render,
    options=("factor-on",),
    actions={**EDITOR.actions, "add-factor": _add},
)
