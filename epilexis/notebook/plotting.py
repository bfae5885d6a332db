"""The charts that each result's `plot` offers, which documents their arguments."""

from __future__ import annotations

from collections.abc import Sequence
from functools import singledispatch
from typing import Any

from epilexis.inputs.validation import chosen, quoted
from epilexis.notebook.charts import Chart, graph_object
from epilexis.plots import (
    band_figures,
    course_figures,
    fit_figures,
    impact_figures,
    season_figures,
    sensitivity_figures,
    stability_figures,
    sweep_figures,
)
from epilexis.plots.course_figures import Span, Window
from epilexis.plots.quantities import Quantity, quantities
from epilexis.results.analysis import Analysis
from epilexis.results.time_course import TimeCourse
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.text import impact_words, notation
from epilexis.tools.case_fitting.result import CaseFit
from epilexis.tools.counting import without_doses
from epilexis.tools.elasticities import Elasticities
from epilexis.tools.impact import Impact
from epilexis.tools.regimes import RegimeMap
from epilexis.tools.survey_results import Fit
from epilexis.tools.sweep_results import Sweep
from epilexis.tools.uncertainty_results import Uncertainty
from solvers.errors import InputError
from solvers.numerics.curves import Array

PANEL_HEIGHT = 220  # pixels for each row of age groups


@singledispatch
def chart_of(found: object, *options: Any) -> Chart:
    raise NotImplementedError(type(found))


def figure(found: Any, *options: Any) -> Any:
    """Draw any result as a Plotly figure."""
    return graph_object(chart_of(found, *options), found.scenario)


def _check_kind(kind: str, *kinds: str) -> None:
    chosen(kind, dict.fromkeys(kinds), "kind")


def _compartment(scenario: Scenario, name: str | None) -> Quantity:
    """Find a compartment by its name; by default the infectious."""
    listed = quantities(spec_of(scenario).model).values()
    named = {each.name: each for each in listed if each.kind == "compartment"}
    return chosen(name or next(iter(named)), named, "compartment")


def _span(given: Any, usual: Span, whole: Span, field: str) -> Span:
    if given is None:
        return usual
    try:
        low, high = map(float, given)
        low, high = max(low, whole[0]), min(high, whole[1])
    except (TypeError, ValueError):
        low = high = 0.0
    if not low < high:
        limits = f"from {whole[0]:.10g} to {whole[1]:.10g}"
        raise InputError(f"must be two rising numbers {limits}, not {quoted(given)}", field)
    return low, high


def _totals(found: TimeCourse, shown: list[Quantity], baseline: TimeCourse | None) -> Chart:
    if len({each.total_unit for each in shown}) > 1:
        raise InputError("must all have one unit, to share an axis", "quantity")
    if not isinstance(baseline, TimeCourse | None):
        raise InputError("must be a time course, from simulate", "baseline")
    figure = course_figures.totals(found, shown, baseline, "baseline")
    return Chart(f"{', '.join(each.label for each in shown)}, all ages", figure)


def _in_bands(found: TimeCourse, shown: Quantity) -> Chart:
    if not found.by_age:
        raise InputError("'age_bands' needs a course from simulate(scenario, ages=[…])", "kind")
    chosen(shown.name or shown.key, found.by_age, "quantity")
    if shown.share and shown.kind != "compartment":
        raise InputError("is only for compartments, in age bands", "share")
    return Chart(f"{shown.label}, by age band", band_figures.totals(found, shown, shown.share))


@chart_of.register
def course(
    found: TimeCourse,
    quantity: str | Sequence[str] | None = None,
    kind: str = "heatmap",
    share: bool = False,
    ages: Sequence[float] | None = None,
    years: Sequence[float] | None = None,
    baseline: TimeCourse | None = None,
) -> Chart:
    _check_kind(kind, "heatmap", "totals", "age_bands")
    offered = quantities(spec_of(found.scenario).model, share)
    keys = list(quantity) if isinstance(quantity, list | tuple) else [quantity]
    shown = [chosen(key or next(iter(offered)), offered, "quantity") for key in keys or [None]]
    whole = Window.whole(found.scenario)
    if kind != "totals" and (shown[1:] or baseline is not None):
        raise InputError('must be "totals" for several quantities, or a baseline', "kind")
    if kind == "heatmap":
        usual = course_figures.most_affected(found, shown[0])
        window = Window(
            _span(years, usual.years, whole.years, "years"),
            _span(ages, usual.ages, whole.ages, "ages"),
        )
        figure = course_figures.heatmap(course_figures.finer(found, window), shown[0], window)
        return Chart(f"{shown[0].label}, by age and year", figure)
    if ages is not None:
        raise InputError("is the heatmap's range. Give the edges of bands to simulate", "ages")
    chart = _totals(found, shown, baseline) if kind == "totals" else _in_bands(found, shown[0])
    chart.figure["layout"]["xaxis"]["range"] = list(_span(years, whole.years, whole.years, "years"))
    return chart


def _of_cycle(found: Analysis, kind: str, shown: Quantity) -> Chart:
    if found.periodic is None:
        raise InputError(f"{quoted(kind)} needs a yearly factor or a yearly campaign", "kind")
    if not ((cycle := found.periodic.cycle) and cycle.totals):
        raise InputError(f"There is no yearly cycle to draw. {found.periodic.sentence}")
    if kind == "multipliers":
        return Chart("Floquet multipliers", season_figures.multipliers(cycle))
    figure = season_figures.cycle_over_course(cycle, None, shown.name, shown.colour, False)
    return Chart(f"{shown.label}, over the yearly cycle", figure)


@chart_of.register
def analysis(
    found: Analysis, kind: str = "spectrum", equilibrium: int = -1, compartment: str | None = None
) -> Chart:
    _check_kind(kind, "spectrum", "profile", "threshold_function", "kernel", "cycle", "multipliers")
    shown = _compartment(found.scenario, compartment)
    if kind in ("cycle", "multipliers"):
        return _of_cycle(found, kind, shown)
    if kind in ("threshold_function", "kernel"):
        plot = found.kernel if kind == "kernel" else found.threshold_function
        if plot is None or plot.reason:
            raise InputError(plot.reason if plot else "Only the models seir and si have a kernel.")
        return Chart(plot.title, stability_figures.function(plot, kind))
    try:
        state = found.equilibria[equilibrium]
    except (IndexError, TypeError):
        reason = f"must be the index of one of {len(found.equilibria)} equilibria"
        raise InputError(f"{reason}, not {quoted(equilibrium)}", "equilibrium") from None
    if kind == "spectrum":
        return Chart(f"{state.title}: spectrum", stability_figures.spectrum(state))
    figure = stability_figures.profile(state, shown.name, state.age_edges)
    return Chart(f"{state.title}: {shown.label.lower()}, by age", figure)


def _factor_axis(scenario: Scenario, name: str, factors: Array) -> sweep_figures.Axis:
    title = f"{notation.labels(spec_of(scenario))[name]} (× the scenario's)"
    return sweep_figures.Axis(name, name, title, 1.0, (float(min(factors)), float(max(factors))))


@chart_of.register
def sweep(found: Sweep, kind: str) -> Chart:
    _check_kind(kind, "diagram", "once_a_year")
    if len(found.factors) < 2:
        raise InputError("The sweep was stopped before there was anything to draw.")
    axis = _factor_axis(found.scenario, found.parameter, found.factors)
    if kind == "diagram":
        return Chart(sweep_figures.title(found), sweep_figures.diagram(found, axis))
    if not found.once_a_year:
        raise InputError("'once_a_year' needs a yearly factor or campaign, and a cycle", "kind")
    return Chart("Once a year, in the long run", sweep_figures.once_a_year(found, axis))


@chart_of.register
def regimes(found: RegimeMap) -> Chart:
    axes = [_factor_axis(found.scenario, *each) for each in found.factors.items()]
    return Chart("In the long run", sweep_figures.regimes(found, axes))


@chart_of.register
def samples(found: Uncertainty, kind: str, compartment: str | None, output: str | None) -> Chart:
    _check_kind(kind, "bands", "correlations")
    shown = _compartment(found.scenario, compartment)
    if kind == "bands":
        return Chart(f"{shown.label}, over time", sensitivity_figures.bands(found, shown.name))
    if output is not None:
        chosen(output, found.outputs, "output")
    if (figure := sensitivity_figures.correlations(found, output or "")) is None:
        raise InputError("There are no correlations: the samples are too few, or all alike.")
    return Chart("Partial rank correlations", figure)


@chart_of.register
def elasticities(found: Elasticities, kind: str, output: str | None) -> Chart:
    _check_kind(kind, "overall", "by_age")
    if not (found.overall if kind == "overall" else found.by_age):
        raise InputError(" ".join(["There are no elasticities to draw.", *found.warnings]))
    if kind == "overall":
        if output is not None:
            chosen(output, found.overall, "output")
        return Chart("Elasticities", sensitivity_figures.overall(found, output or ""))
    output = output or next(iter(found.by_age))
    chosen(output, found.by_age, "output")
    label = sensitivity_figures.output_labels(found.scenario).get(output, output)
    return Chart(f"{label}: elasticities by age", sensitivity_figures.by_age(found, output))


@chart_of.register
def impact(found: Impact, kind: str, outcome: str | None) -> Chart:
    _check_kind(kind, "by_year", "by_age", "reproduction")
    against = "No vaccination" if found.baseline == without_doses(found.scenario) else "Baseline"
    if kind == "reproduction":
        return Chart("R over time", impact_figures.reproduction(found, against))
    outcome = outcome or next(iter(found.outcomes))
    chosen(outcome, found.outcomes, "outcome")
    draw = impact_figures.by_year if kind == "by_year" else impact_figures.by_age
    title = f"{impact_words.label(outcome).capitalize()} {kind.replace('_', ' ')}"
    return Chart(title, draw(found, outcome, against))


@chart_of.register
def survey(found: Fit) -> Chart:
    return Chart("Seroprevalence, with 95% intervals", fit_figures.survey_figure(found.to_dict()))


@chart_of.register
def reports(found: CaseFit, kind: str, groups: Sequence[str] | None) -> Chart:
    _check_kind(kind, "reports", "residuals")
    every = found.reports.groups()
    labels = [groups] if isinstance(groups, str) else groups or list(every)
    shown = {label: chosen(label, every, "groups") for label in labels}
    if kind == "residuals":
        figure = fit_figures.residuals_figure(found.reports, shown, found.residuals)
        return Chart("Deviance residuals", figure)
    figure = fit_figures.reports_figure(
        found.reports, shown, found.expected, found.band, "Fitted model"
    )
    if len(shown) > 2:
        figure["layout"]["height"] = 150 + PANEL_HEIGHT * ((len(shown) + 1) // 2)
    return Chart("Reports and model", figure)
