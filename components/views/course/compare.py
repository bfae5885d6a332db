"""The current scenario against a pinned one."""

from typing import Any

import numpy as np
from dash import html

from components.panels import differences, summary
from components.protocol.context import Context, View
from components.protocol.script import Script
from components.ui import errors, widgets
from components.views.shared import quantities
from epilexis.plots import figures
from epilexis.plots.course_figures import window_of, years_axis
from epilexis.plots.date_marks import marks
from epilexis.plots.quantities import Quantity
from epilexis.plots.quantities import quantities as quantities_of
from epilexis.results.analysis import Analysis
from epilexis.results.time_course import TimeCourse
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.text import curve_summaries, formatting
from solvers.errors import InputError

SIDES = ("Pinned", figures.GREY, "dash"), ("Current", figures.RED, "solid")


def layout() -> Any:
    pin = html.Button(
        "Pin this scenario",
        id="compare-pin",
        className="primary",
        disable_n_clicks=True,
        **widgets.attributes(data_command="pin"),
    )
    invitation = [
        html.H2("Nothing is pinned"),
        html.P("Pin a scenario, then move a slider or open another, and see what that changed."),
        pin,
    ]
    named = widgets.attributes(aria_label="What changed, from the pinned scenario to this one")
    comparison = [
        html.Ul(id="compare-changes", tabIndex=0, **named),
        widgets.toolbar(
            widgets.select("compare-quantity", "Show"),
            widgets.select("compare-measure", "As", quantities.MEASURES),
            widgets.select("compare-curve", "Parameter"),
            widgets.button("compare-restore", "Go back to the pinned one"),
            widgets.button("compare-unpin", "Unpin"),
        ),
        html.Div(id="compare-error", className="error", role="alert"),
        widgets.grid(
            widgets.graph("difference", "Difference"), widgets.graph("overlay", "Over time")
        ),
        widgets.grid(
            html.Div(id="compare-thresholds", className="card"),
            widgets.graph("overlay-curve", "Parameter by age", "short"),
        ),
    ]
    return [
        html.Div(invitation, id="compare-empty", className="card offer", hidden=True),
        html.Div(comparison, id="compare-body", className="stack", hidden=True),
    ]


def _with_verdicts(analysis: Analysis) -> Analysis:
    _ = analysis.readings, [state.stability for state in analysis.equilibria]
    return analysis


def _outcomes(analysis: Analysis, spelt_out: bool) -> dict[str, Any]:
    # R₀ means another thing in `si`, so across models the label is part of the key.
    rows: dict[str, Any] = {
        each.label if spelt_out else each.symbol: formatting.threshold(each.value)
        for each in analysis.readings
    }
    for state in analysis.equilibria:
        rows[state.title] = summary.badge(state.stability)
        if state.kind == "endemic":
            rows[f"{state.title}: prevalence"] = formatting.percent(state.prevalence)
    return rows


def _thresholds(context: Context, pinned: Scenario) -> None:
    before, after = (context.from_analysis(_with_verdicts, s) for s in (pinned, context.scenario))
    outcomes: Any = html.P("Finding equilibria…", className="note")
    if before and after:
        old, new = (
            _outcomes(each, pinned.model != context.scenario.model) for each in (before, after)
        )
        rows = [(key, old.get(key, "none"), new.get(key, "none")) for key in {**new, **old}]
        outcomes = widgets.table(["Outcome", "Pinned", "Current"], rows)
    context.set("compare-thresholds", children=outcomes)


def _changes(context: Context, pinned: Scenario) -> None:
    changes = [
        html.Li([html.Span(f"{label}: ", className="note"), before, " → ", html.B(after)])
        for label, before, after in differences.differences(pinned, context.scenario)
    ]
    nothing = html.Li("Nothing has changed yet. Move a slider, or open another scenario.")
    context.set("compare-changes", children=changes or [nothing])


def _curves(context: Context, pinned: Scenario) -> None:
    changed = differences.changed_curves(pinned, context.scenario)
    context.set("compare-curve-field", hidden=not changed)
    if not changed:
        context.draw("overlay-curve", None)
        return
    name = context.choice("compare-curve", changed)
    shapes = [(spec_of(each).parameters[name], each) for each in (pinned, context.scenario)]
    oldest = max(curve_summaries.varying_span(shape, each.max_age) for shape, each in shapes)
    outlines = (
        curve_summaries.outline(shape, min(oldest, each.max_age), each.start)
        for shape, each in shapes
    )
    traces = [
        figures.line(outline["ages"], outline["values"], *side)
        for outline, side in zip(outlines, SIDES, strict=True)
    ]
    y = figures.axis(spec_of(context.scenario).parameter(name).unit, rangemode="tozero")
    context.draw("overlay-curve", figures.figure(traces, "Age (years)", y, name))
    context.set("overlay-curve-title", children=f"{changed[name]}, by age")


def _difference(context: Context, quantity: Quantity, old: TimeCourse, new: TimeCourse) -> None:
    if old.scenario.start != new.scenario.start:
        years = f"{old.scenario.start:g} and {new.scenario.start:g}"
        raise InputError(f"They start in different years, {years}.")
    # Compare on the ages and years that both have.
    cells = min(len(old.age_edges), len(new.age_edges))
    ages = int(np.cumprod(old.age_edges[1:cells] == new.age_edges[1:cells]).sum())
    before, after = quantity.of(old), quantity.of(new)
    frames = min(before.shape[1], after.shape[1])
    if not ages:
        raise InputError("The two oldest ages are too different for the same age bins.")
    change = after[:ages, :frames] - before[:ages, :frames]
    reach = float(np.abs(change).max(initial=0)) or 1.0
    unit = quantity.unit.replace("%", "% points")
    trace = figures.heatmap(
        new.time_edges[: frames + 1],
        new.age_edges[: ages + 1],
        change,
        unit,
        reach,
        zmin=-reach,
        colorscale=figures.DIVERGING,
    )
    years_shown, ages_shown = window_of(new, np.abs(change))
    x = years_axis(context.scenario, range=list(years_shown))
    y = figures.axis("Age (years)", range=list(ages_shown))
    context.draw("difference", figures.figure([trace] if frames else [], x, y, context.model.name))


def _courses(context: Context, pinned: Scenario) -> None:
    new = context.course
    try:
        # A longer horizon leaves earlier values alone, so the pinned run may take this one.
        old = context.course_of(pinned.replace(horizon=context.scenario.horizon))
        quantity = quantities.chosen(context, "compare", quantities_of(spec_of(pinned).model))
        traces = [
            figures.line(*quantity.over_time(course), *side)
            for course, side in zip((old, new), SIDES, strict=True)
        ]
        x, y = (
            years_axis(context.scenario),
            figures.counts(quantity.total_unit),
        )
        context.draw(
            "overlay", figures.figure(traces, x, y, quantity, shapes=marks(context.scenario))
        )
        context.set("overlay-title", children=f"{quantity.label}, all ages")
        context.set("difference-title", children=f"{quantity.label}: current minus pinned")
        _difference(context, quantity, old, new)
        context.set("compare-error", children="")
    except InputError as error:
        context.set(
            "compare-error", children=f"The runs cannot be compared. {errors.sentence(error)}"
        )
        context.draw("difference", None)
        if "overlay" not in context.updates:
            context.draw("overlay", None)


def render(context: Context) -> None:
    pinned = context.pinned
    context.set("compare-empty", hidden=pinned is not None)
    context.set("compare-body", hidden=pinned is None)
    if pinned is not None:
        _changes(context, pinned)
        _courses(context, pinned)
        _curves(context, pinned)
        _thresholds(context, pinned)


def _unpin(context: Context, _: Any) -> None:
    context.pinned = context.reply["pinned"] = None


def _python(context: Context, script: Script) -> None:
    if (pinned := context.pinned) is None:
        return
    quantity = quantities.chosen(context, "compare", quantities_of(spec_of(pinned).model))
    pinned = pinned.replace(horizon=context.scenario.horizon)
    script.result("pinned_analysis", "analyse", script.scenario("pinned", pinned))
    before = script.result("before", "simulate", script.as_run("pinned", pinned))
    course = script.result("course", "simulate", script.as_run("scenario", context.scenario))
    share = quantity.share or None
    script.plot("overlay", course, quantity.key, kind="totals", share=share, baseline=before)


VIEW = View(
    "compare",
    "Compare",
    "Compare",
    layout,
    render,
    options=("compare-quantity", "compare-measure", "compare-curve"),
    actions={
        "compare-unpin.n_clicks": _unpin,
        "compare-restore.n_clicks": lambda context, _: context.apply(
            context.pinned or context.scenario
        ),
    },
    python=_python,
)
