"""The age–time heatmap, with totals, one year's age profile and one cohort's life.

The year, the cohort, the log scale and the lock are the browser's own work: see heatmap.js and
treatments.js.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from dash import html

from components.caching import results
from components.protocol.context import Context, View
from components.protocol.script import Script
from components.ui import widgets
from components.views.shared import clock, quantities
from epilexis.export import time_course
from epilexis.plots import course_figures, date_marks
from epilexis.plots.course_figures import Span, Window
from epilexis.plots.quantities import Quantity, compartments
from epilexis.results.time_course import TimeCourse
from epilexis.text import formatting
from solvers.errors import InputError

AGE_RANGES = {"fit": "Most affected", "all": "All", "5": "0 to 5", "15": "0 to 15"}
NARROWEST = 1e-6  # of an axis, that a zoom may span
HINT = "Click a cell, drag to zoom"
# The charts are too low for a legend on top. This one may reach down beside the axis too.
SIDE_LEGEND = {"font": {"size": 11}, "maxheight": 110}
MARK_KEYS = {date_marks.CAMPAIGN: "campaign-key", date_marks.CHANGE: "change-key"}
ALL_INFECTED, EVERYONE = "all infected", "all compartments"  # no compartment's name has a space


def layout() -> Any:
    by_age = widgets.button("download-by-age", "All by age", title="Every result by age, as CSV")
    every_total = widgets.button("download-totals", "All totals", title="Every total, as CSV")
    close = html.Button(
        "×",
        id="heatmap-close",
        disable_n_clicks=True,
        **widgets.attributes(aria_label="Hide the profiles"),
    )
    totals = [
        widgets.graph("totals", "All ages", beside=[_ghost_key()], more=[every_total]),
        widgets.graph(
            "totals-others",
            "Other compartments",
            beside=[widgets.select("heatmap-others", "Second chart"), _ghost_key()],
        ),
    ]
    slices = [
        widgets.graph("profile", "Age profile", beside=[close]),
        widgets.graph("cohort", "Cohort"),
    ]
    hint = html.Span(id="heatmap-hint", className="note")
    keys = [
        html.Span(name, id=id, className="mark-key note", hidden=True)
        for name, id in MARK_KEYS.items()
    ]
    return [
        widgets.toolbar(
            widgets.select("heatmap-quantity", "Show"),
            widgets.select("heatmap-measure", "As", quantities.MEASURES),
            widgets.select("heatmap-ages", "Ages", AGE_RANGES),
            widgets.toggle("heatmap-log", "Log"),
            widgets.toggle("heatmap-lock", "Lock scale"),
            clock.layout("heatmap-year"),
        ),
        html.Div(
            [
                widgets.graph("heatmap", "Age and time", beside=[hint, *keys], more=[by_age]),
                html.Div(slices, id="heatmap-slices"),
                html.Div(totals, className="totals"),
            ],
            className="lexis",
        ),
    ]


def _ghost_key() -> html.Span:
    return html.Span(className="ghost-key note")


def _within(span: Any, limits: Span) -> Span | None:
    """Read a range that came from the browser, and cut it to the limits; None if it is none."""
    match span:
        case [int() | float() as low, int() | float() as high]:
            low, high = max(low, limits[0]), min(high, limits[1])
            return (low, high) if high - low > NARROWEST * (limits[1] - limits[0]) else None
    return None


def _fitted(context: Context, quantity: Quantity) -> Window:
    """Fit the window to the quantity, but keep the last one while it is good enough.

    Axes that changed with every value would hide what the value does.
    """
    scenario, course, whole = context.scenario, context.course, Window.whole(context.scenario)
    subject = str([scenario.model, scenario.name, whole, quantity.key, quantity.share])
    kept = None
    match context.memory.get("window"):
        case [about, years, ages] if about == subject:
            kept = Window(
                _within(years, whole.years) or whole.years, _within(ages, whole.ages) or whole.ages
            )
    if kept and (context.dragging or not course.finished):
        return kept
    window = course_figures.most_affected(course, quantity)
    if kept and kept.ages[1] / 2 <= window.ages[1] <= kept.ages[1]:
        window = window._replace(ages=kept.ages)
    if course.finished:
        context.memory["window"] = [subject, *window]
    return window


def _window(context: Context, quantity: Quantity) -> tuple[Window, str]:
    """Give the window that is chosen or zoomed to, and a hint on how to change it."""
    window = whole = Window.whole(context.scenario)
    match context.options.get("heatmap-ages"):
        case "5" | "15" as oldest:
            window = whole._replace(ages=(0.0, min(float(oldest), whole.ages[1])))
        case ages if ages != "all":
            window = _fitted(context, quantity)
    if isinstance(zoom := context.options.get("heatmap.zoom"), dict):
        years = _within(zoom.get("x"), whole.years) or window.years
        ages = _within(zoom.get("y"), whole.ages) or window.ages
        return Window(years, ages), "Double-click to zoom out"
    if window.years != whole.years:
        return window, f"Next to none after year {formatting.year(window.years[1])}"
    return window, HINT


def _in_detail(context: Context, window: Window) -> TimeCourse:
    """Give the course in cells that suit the window. They take another run, so they come second."""
    course = context.course
    finer = course if context.draft else course_figures.finer(course, window)
    if finer is course:
        return course
    key = context.scenario, window
    found = results.zoomed_course(key, (lambda: finer) if context.continuing else None)
    if found is None:
        context.more(0.99)
        return course
    context.warn(*found.warnings)
    return found


def _others(context: Context, quantity: Quantity) -> list[Quantity]:
    """Give what is picked for the second chart."""
    model, people = context.model, compartments(context.model, quantity.share)
    infected = [people[each.name] for each in model.shown if each.infected]
    groups = {key: [each] for key, each in people.items()}
    labels = {key: each.label for key, each in people.items()}
    if len(infected) > 1:
        groups[ALL_INFECTED], labels[ALL_INFECTED] = infected, ALL_INFECTED.capitalize()
    groups[EVERYONE], labels[EVERYONE] = list(people.values()), EVERYONE.capitalize()
    return groups[context.choice("heatmap-others", labels)]


def _pinned_course(context: Context) -> TimeCourse | None:
    """Give the pinned run, which gets no time until the current one is whole."""
    if context.pinned is not None and context.pinned != context.scenario:
        with suppress(InputError):  # Compare says why it cannot be run
            return context.spare_course(context.pinned)
    return None


def _totals(
    context: Context, graph: str, shown: Sequence[Quantity], pinned: TimeCourse | None
) -> None:
    figure = course_figures.totals(context.course, shown, pinned)
    figure["layout"] |= {"showlegend": len(shown) > 1, "meta": {"ghost": course_figures.GHOST}}
    figure["layout"]["legend"] = SIDE_LEGEND
    context.draw(graph, figure)
    names = ", ".join(each.label for each in shown)
    context.set(f"{graph}-title", children=f"{names}, all ages")


def render(context: Context) -> None:
    quantity = quantities.chosen(context, "heatmap")
    window, hint = _window(context, quantity)
    course = _in_detail(context, window)
    if quantity.kind == "outcome" and course.finished:
        context.warn(*course.outcome_warnings)
    elif quantity.kind == "outcome":
        hint = "An outcome's cells come when the run has ended"
    figure = course_figures.heatmap(course, quantity, window, cropped=context.draft)
    figure["layout"]["meta"] = {
        "log": "heatmap-log",
        "lock": "heatmap-lock",
        "subject": str([context.model.name, quantity.key, quantity.share]),
        "oldest": context.scenario.max_age,
    }
    context.draw("heatmap", figure)
    context.set("heatmap-title", children=f"{quantity.label}, by age and year")
    context.set("heatmap-hint", children=hint)
    marked = [shape["name"] for shape in figure["layout"]["shapes"]]
    for name, key in MARK_KEYS.items():
        context.set(key, hidden=name not in marked)
    pinned = _pinned_course(context)
    _totals(context, "totals", [quantity], pinned)
    _totals(context, "totals-others", _others(context, quantity), pinned)
    for graph in "profile", "cohort":
        context.draw(graph, course_figures.by_age(quantity))


def _whole_course(context: Context) -> TimeCourse:
    course = context.course
    if "progress" in context.reply:
        raise InputError("The run is not finished. Let it end, then download.")
    return course


def _python(context: Context, script: Script) -> None:
    quantity, pinned = quantities.chosen(context, "heatmap"), context.pinned
    years, ages = (tuple(map(float, span)) for span in _window(context, quantity)[0])
    course = script.result("course", "simulate", script.as_run("scenario", context.scenario))
    share, before = quantity.share or None, None
    script.plot("heatmap", course, quantity.key, share=share, ages=ages, years=years)
    if pinned and pinned != context.scenario:
        before = script.result("before", "simulate", script.as_run("pinned", pinned))
    for name, shown in ("totals", [quantity]), ("others", _others(context, quantity)):
        keys = [each.key for each in shown]
        script.plot(name, course, keys, kind="totals", share=share, baseline=before)


VIEW = View(
    "heatmap",
    "Heatmap",
    "Time course",
    layout,
    render,
    options=(
        *(f"heatmap-{name}" for name in ("quantity", "measure", "ages", "others")),
        "heatmap.zoom",
    ),
    local=("heatmap-log", "heatmap-lock", "heatmap-year", "heatmap.cohort"),
    actions={
        "download-by-age.n_clicks": lambda context, _: context.download(
            "by_age.csv", time_course.by_age_table(_whole_course(context)).to_csv()
        ),
        "download-totals.n_clicks": lambda context, _: context.download(
            "totals.csv", time_course.totals_table(_whole_course(context)).to_csv()
        ),
    },
    python=_python,
)
