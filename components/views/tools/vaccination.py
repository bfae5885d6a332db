"""Whom to vaccinate: a dose, a window of age, the cheapest schedule, or the best for a budget."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from dash import html

from components.protocol import jobs
from components.protocol.context import Context, View
from components.protocol.script import Name, Script
from components.ui import widgets
from components.views.tools import dose_coverage
from epilexis.inputs import limits
from epilexis.inputs.typed import Unit
from epilexis.plots import figures
from epilexis.scenarios.scenario import Scenario
from epilexis.text import formatting
from epilexis.tools import critical_dose, vaccination
from epilexis.tools.schedules import HIGHEST_COVERAGE, Designing, Schedule
from epilexis.tools.vaccination import CoverageByAge, CoverageScan
from epilexis.tools.vaccination_effect import cost, shift, vaccination_effect
from solvers.errors import InputError
from solvers.model.declaration import VACCINATION

GOALS = {
    "window": "One window of age",
    "fewest": "Fewest doses",
    "budget": "Lowest Rν for a budget",
    "dose": "A dose at one age",
}
NO_VACCINATION = (
    "This model has no vaccination. Give it a dose, with a line such as “dose vaccine S -> R”, "
    "or a flow at the rate “vaccination”."
)
# Each box: its label, its first value and the goals that use it.
ENTRIES = {
    "start": ("From age", "1", ("window",)),
    "end": ("To age", "1.5", ("window",)),
    "age": ("At age", "", ("dose",)),
    "coverage": ("Coverage (%)", "", ("window", "dose")),
    "budget": ("Doses per birth", "1", ("budget",)),
    "earliest_age": ("Earliest age", "1", ("fewest", "budget")),
    "highest_coverage": (
        "Highest coverage (%)",
        f"{100 * HIGHEST_COVERAGE:g}",
        ("fewest", "budget"),
    ),
    "width": ("Campaign (years)", f"{vaccination.WIDTH:g}", ("fewest", "budget")),
}
FIRST_AGE = 1.0  # of a dose that the scenario does not give yet
DECADES = 4  # of cases, below their peak, that the figure holds
MOST_IN_A_SENTENCE = 3  # campaigns


@dataclass(frozen=True)
class Design:
    scenario: Scenario | None  # with the design applied, if there is one
    summary: list[Any]
    width: float
    schedule: Schedule | None = None
    chosen: tuple[float, float] | None = None  # the window's start and the coverage tried in it


# Every slice of a job redraws these.
_effect = lru_cache(maxsize=4)(vaccination_effect)
_critical = lru_cache(maxsize=4)(critical_dose.critical_coverage)


def layout() -> Any:
    entries = [
        widgets.entry(
            f"vaccination-{name}", label, value, **({} if value else {"placeholder": "critical"})
        )
        for name, (label, value, _) in ENTRIES.items()
    ]
    answer = [
        html.Div(id="vaccination-answer", role="status"),
        widgets.button("vaccination-apply", "Apply this schedule", primary=True),
    ]
    downloads = {
        "download-schedule": "Schedule, CSV",
        "download-cases": "Cases, CSV",
        "download-coverage": "Critical coverage, CSV",
    }
    return [
        widgets.toolbar(
            widgets.select("vaccination-goal", "Find"),
            widgets.select("vaccination-dose", "Dose"),
            *entries,
        ),
        *jobs.body(
            "vaccination",
            html.Div(answer, className="card answer"),
            widgets.grid(
                widgets.graph("vaccination-cases", "Cases by age, at equilibrium"),
                widgets.graph("vaccination-by-age", "Critical coverage by age"),
            ),
            jobs.footer("vaccination-note", "", downloads),
        ),
    ]


def _number(context: Context, name: str, high: float, unit: Unit = "years") -> float:
    text = jobs.box_text(context, f"vaccination-{name}")
    return formatting.parse(text, ENTRIES[name][0], 0, high, unit)


def _share(context: Context, name: str) -> float:
    return min(_number(context, name, 0.999999, "percent"), vaccination.MOST_COVERAGE)


def _outcome(applied: Scenario | None, lead: str = "", with_doses: bool = False) -> list[Any]:
    """Doses are told only where they are the goal: at a rate, they exceed those who are reached."""
    if applied is None:
        return []
    effect = _effect(applied)
    return [html.P(f"{lead}{cost(effect, with_doses)} {shift(effect)}")]


def _in_window(context: Context) -> Design:
    start, end = (_number(context, name, context.scenario.max_age) for name in ("start", "end"))
    found = vaccination.critical_vaccination(context.scenario, (start, end))
    applied, coverage, lead = found.scenario, found.coverage, ""
    if jobs.box_text(context, "vaccination-coverage"):
        coverage = _share(context, "coverage")
        applied = vaccination.with_coverage(context.scenario, found.window, coverage)
        lead = f"At {100 * coverage:g}%, "
    summary = [html.P(html.Strong(vaccination.verdict(found))), *_outcome(applied, lead)]
    return Design(applied, summary, end - start, chosen=(start, coverage) if coverage else None)


def _dose_and_age(context: Context) -> tuple[str, float]:
    """Read them. Unless an age is typed, it is that of the dose's last routine entry."""
    dose = context.choice("vaccination-dose", {name: name for name in context.model.doses})
    entries = context.scenario.to_dict().get("doses", [])
    ages = [each["age"] for each in entries if each["dose"] == dose and "age" in each]
    age = max(ages, default=min(FIRST_AGE, context.scenario.max_age / 2))
    context.set("vaccination-age", placeholder=f"{age:g}")
    typed = jobs.box_text(context, "vaccination-age")
    return dose, _number(context, "age", context.scenario.max_age) if typed else age


def _of_dose(context: Context) -> Design:
    dose, age = _dose_and_age(context)
    found = _critical(context.scenario, age, dose)
    applied, coverage, lead = found.scenario, found.coverage, ""
    if jobs.box_text(context, "vaccination-coverage"):
        coverage = _number(context, "coverage", 1, "percent")
        applied = critical_dose.with_dose(context.scenario, dose, age, coverage)
        lead = f"At {100 * coverage:g}%, "
    summary = [html.P(html.Strong(found.sentence)), *_outcome(applied, lead)]
    return Design(applied, summary, 0.0, chosen=(age, coverage) if coverage else None)


def _campaigns(found: Schedule) -> tuple[str, list[Any]]:
    """In a sentence, and in a table if they are many."""
    rows = [
        (f"{each.start:.4g}", f"{each.end:.4g}", formatting.percent(each.coverage, 4))
        for each in found.campaigns
    ]
    reach = f" Together they reach {formatting.percent(found.coverage, 4)}." * (len(rows) > 1)
    if len(rows) <= MOST_IN_A_SENTENCE:
        each = (f"{share} between ages {start} and {end}" for start, end, share in rows)
        return f"Vaccinate {', then '.join(each) or 'nobody'}.{reach}", []
    table = widgets.table(("From age", "To age", "Coverage"), rows)
    text = f"Vaccinate in {len(rows)} campaigns between ages {rows[0][0]} and {rows[-1][1]}.{reach}"
    return text, [html.Details([html.Summary("The campaigns"), table])]


def _limits(context: Context, with_budget: bool) -> dict[str, Any]:
    """Read the arguments of `best_schedule`."""
    max_age = context.scenario.max_age
    budget = _number(context, "budget", limits.MAX_DOSES, "number") if with_budget else None
    earliest, width = _number(context, "earliest_age", max_age), _number(context, "width", max_age)
    highest = _share(context, "highest_coverage")
    return {"budget": budget, "earliest_age": earliest, "highest_coverage": highest, "width": width}


def _optimised(context: Context, with_budget: bool) -> Design:
    settings = _limits(context, with_budget)
    found = jobs.advance(context, Designing, context.scenario, *settings.values())
    width = settings["width"]
    if not found.complete and not found.campaigns:
        return Design(None, [html.P("No schedule yet.")], width, found)
    text, table = _campaigns(found)
    lead = " ".join([*found.warnings, text]) if found.complete else f"Best so far: {text}"
    summary = [html.P(html.Strong(lead)), *_outcome(found.scenario, with_doses=True), *table]
    return Design(found.scenario, summary, width, found)


def _goal(context: Context) -> str:
    """Offer a dose where the model has one, and the rest where it has a rate of vaccination."""
    model = context.model
    if not model.vaccinates:
        raise InputError(NO_VACCINATION)
    by_rate = model.has(VACCINATION)
    goals = {
        key: text for key, text in GOALS.items() if (model.doses if key == "dose" else by_rate)
    }
    return context.choice("vaccination-goal", goals)


def _design(context: Context) -> Design:
    goal = _goal(context)
    if goal == "dose":
        return _of_dose(context)
    return _in_window(context) if goal == "window" else _optimised(context, goal == "budget")


def _cases(context: Context, proposed: Scenario | None) -> None:
    """On a logarithmic axis, for the older cases that a campaign adds are few beside the peak."""
    now = _effect(context.scenario)
    ages, widths = figures.middles(now.age_edges), np.diff(now.age_edges)
    before, after = (
        now.cases_before / widths,
        _effect(proposed or context.scenario).cases_after / widths,
    )
    if not before.any():
        context.draw("vaccination-cases", None)
        return
    traces = [figures.line(ages, before, "No vaccination", figures.RED)]
    floor = max(before.max(), after.max()) / 10**DECADES
    if (after > 1.001 * before + floor).any():
        bounds = np.append(np.maximum(before, after), before[::-1]).clip(floor / 2)
        shade = {"fill": "toself", "fillcolor": f"{figures.ORANGE}55", "hoverinfo": "skip"}
        more = figures.line(np.append(ages, ages[::-1]), bounds, "More cases", **shade)
        traces.append(more | {"line": {"width": 0}})
    if now.doses_per_birth and now.cases_after.any() and proposed != context.scenario:
        traces.append(figures.line(ages, now.cases_after / widths, "Now", figures.GREY, "dot"))
    if proposed:
        traces.append(figures.line(ages, after, "This schedule" + ": none" * (not after.any())))
    oldest = ages[np.maximum(before, after) > floor][-1]
    x = figures.axis("Age (years)", range=[0, min(1.1 * oldest, now.age_edges[-1])])
    heights = np.log10(floor) + np.array([0, DECADES + 0.15])
    y = figures.counts("Cases a year, per year of age", type="log", range=[*heights], dtick=1)
    figure = figures.figure(traces, x, y, context.scenario.name, showlegend=True, hovermode="x")
    context.draw("vaccination-cases", figure)


def _scan(context: Context, width: float) -> CoverageByAge:
    # The scenario's own vaccination plays no part, so applying a schedule keeps the result.
    bare = context.scenario.with_parameters(**{VACCINATION: 0.0})
    return jobs.advance(context, CoverageScan, bare, max(round(width, 9), 2 * limits.MIN_WINDOW))


def _by_age(context: Context, design: Design) -> None:
    found = _scan(context, design.width)
    hover = "from age %{x:.3~g}: %{y:.2f}%<extra></extra>"
    traces = [
        figures.line(found.ages, 100 * found.coverage, "Critical coverage", hovertemplate=hover)
    ]
    x, more = figures.axis("Age at the start of the window (years)", rangemode="tozero"), {}
    if found.latest_age and found.coverage.any():
        end = min(1.25 * found.latest_age, context.scenario.max_age)
        x["range"] = [0, end]
        label = {"text": "No coverage is enough", "textangle": -90, "font": {"color": figures.GREY}}
        beyond = {"type": "rect", "x1": end, "fillcolor": f"{figures.GREY}22", "label": label}
        more["shapes"] = [figures.rule(x=found.latest_age) | beyond | {"line": {"width": 0}}]
    if design.chosen:
        age, coverage = design.chosen
        chosen = [age], [100 * coverage], "This schedule", figures.ORANGE
        traces.append(figures.points(*chosen, hoverinfo="skip", cliponaxis=False))
    y = figures.axis("Coverage that brings Rν to 1", ticksuffix="%")
    figure = figures.figure(traces, x, y, context.scenario.name, **figures.CLICK_BY_X, **more)
    drawn = (found.coverage.any() and found.latest_age) or not found.complete
    context.draw("vaccination-by-age", figure if drawn else None)
    context.set(
        "vaccination-by-age-title", children=f"Critical coverage, {found.width:.3g}-year window"
    )
    chance = vaccination.last_chance(found) if found.complete else ""
    doses = vaccination.DOSES if design.schedule else ""
    context.set("vaccination-note", children=f"{chance} {doses}".strip())


def render(context: Context) -> None:
    goal = _goal(context) if context.model.vaccinates else ""
    context.set("vaccination-goal-field", hidden=not goal)
    context.set("vaccination-dose-field", hidden=goal != "dose")
    for name, (_, _, goals) in ENTRIES.items():
        context.set(f"vaccination-{name}-field", hidden=goal not in goals)
    context.set("download-schedule", hidden=goal in ("window", "dose"))
    labels = {name: label for name, (label, *_) in ENTRIES.items()}
    with jobs.errors_in_view(context, "vaccination", window="The window", **labels):
        design = _design(context)
        context.set("vaccination-answer", children=design.summary)
        context.set("vaccination-apply", hidden=design.scenario is None)
        _cases(context, design.scenario)
        if goal == "dose":
            coverage = design.chosen[1] if design.chosen else None
            dose_coverage.draw(context, *_dose_and_age(context), coverage)
        else:
            _by_age(context, design)


def _applied(context: Context) -> Scenario:
    design = _design(context)
    if design.scenario is None:
        raise InputError("There is no schedule yet. Give a coverage, or choose earlier ages.")
    return design.scenario


def _clicked(context: Context, click: Any) -> None:
    """Move the window, or the dose, to that age."""
    start = float(f"{formatting.parse(click['points'][0]['x'], 'click', 0):.3g}")
    end = min(start + _design(context).width, context.scenario.max_age)
    moved = {"goal": "window", "start": f"{start:g}", "end": f"{end:.9g}"}
    if _goal(context) == "dose":
        moved = {"age": f"{start:g}"}
    context.options = {**context.options, **{f"vaccination-{k}": v for k, v in moved.items()}}
    for name, value in moved.items():
        context.set(f"vaccination-{name}", value=value)


def _schedule_csv(context: Context) -> str:
    schedule = _optimised(context, _goal(context) == "budget").schedule
    assert schedule
    return schedule.to_csv()


def _coverage_csv(context: Context) -> str:
    if _goal(context) == "dose":
        return dose_coverage.scan(context, *_dose_and_age(context)).to_csv()
    return _scan(context, _design(context).width).to_csv()


def _python(context: Context, script: Script) -> None:
    goal, scenario, design = _goal(context), Name("scenario"), _design(context)
    if goal == "dose":
        dose, age = _dose_and_age(context)
        script.result("found", "critical_coverage", scenario, age, dose)
    elif goal == "window":
        window = [_number(context, name, context.scenario.max_age) for name in ("start", "end")]
        script.result("found", "critical_vaccination", scenario, window)
    else:
        script.result("found", "best_schedule", scenario, **_limits(context, goal == "budget"))
    if design.schedule:
        script.result("effect", "vaccination_effect", Name("found.scenario"))
    elif design.scenario:
        script.result("effect", "vaccination_effect", script.scenario("chosen", design.scenario))


VIEW = View(
    "vaccination",
    "Vaccination",
    "Tools",
    layout,
    render,
    options=tuple(f"vaccination-{name}" for name in ("goal", "dose", *ENTRIES)),
    actions={
        "vaccination-apply.n_clicks": lambda context, _: context.apply(
            _applied(context), "The schedule is now the scenario's vaccination."
        ),
        "vaccination-by-age.clickData": _clicked,
        "download-schedule.n_clicks": jobs.download_action("schedule.csv", _schedule_csv),
        "download-cases.n_clicks": jobs.download_action(
            "cases_by_age.csv",
            lambda context: _effect(_design(context).scenario or context.scenario).to_csv(),
        ),
        "download-coverage.n_clicks": jobs.download_action("coverage_by_age.csv", _coverage_csv),
    },
    suits=lambda model: model.vaccinates or model.written,
    python=_python,
)
