"""Ranges on parameters: bands on the time course, intervals and partial rank correlations."""

import re
from contextlib import suppress
from typing import Any

from dash import html

from components.protocol import jobs
from components.protocol.context import Context, View
from components.protocol.script import Name, Script
from components.ui import widgets
from components.views.tools import targets
from epilexis.inputs.validation import quoted
from epilexis.jobs import options
from epilexis.plots import sensitivity_figures
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.text import formatting, notation
from epilexis.tools.uncertainty import Sampling
from epilexis.tools.uncertainty_results import PREVALENCE, Uncertainty, bands_table
from solvers.errors import InputError
from solvers.model.expression import names

SIZES = {str(size): f"{size:,}" for size in (100, 200, 500, 1000)}
RANGES = "uncertainty-ranges"
FIRST_RANGE, FIRST_UNCERTAIN = "±20%", 2
HINT = "A range is “±20%”, or factors: “0.8 to 1.5”."
FAILURES_SHOWN = 20


def _uncertain_at_first(scenario: Scenario) -> list[str]:
    """Choose transmission, and the rate at which infection ends, where they can take the range."""
    model, able = spec_of(scenario).model, list[str]()
    leaving = (flow for flow in model.flows if flow.source in model.seeded)
    ending = [name for flow in leaving for name in names(flow.terms[0].coefficient)]
    for name in dict.fromkeys(filter(None, [model.transmission, *ending])):
        with suppress(InputError):
            options.factor_range(scenario, name, parse_range(FIRST_RANGE, name))
            able.append(name)
        if len(able) == FIRST_UNCERTAIN:
            break
    return able


def layout() -> Any:
    downloads = {"download-samples": "Samples, CSV", "download-bands": "Bands, CSV"}
    return [
        *widgets.entries(RANGES, "toolbar ranges"),
        widgets.toolbar(
            *targets.selects("uncertainty"),
            widgets.select("uncertainty-samples", "Samples", SIZES),
            widgets.entry("uncertainty-seed", "Seed", 0),
            widgets.select("uncertainty-compartment", "Show"),
            widgets.note(HINT),
        ),
        *jobs.body(
            "uncertainty",
            widgets.grid(
                widgets.graph("bands", "Time course"),
                widgets.graph("correlations", "Partial rank correlations"),
            ),
            html.Div(id="uncertainty-intervals", className="card"),
            jobs.footer("uncertainty-note", "", downloads),
        ),
    ]


def parse_range(text: str, label: str) -> list[float]:
    """The lowest and highest factor in “±20%”, “20%”, “0.8 to 1.5” or “0.8–1.5”."""
    if spread := re.fullmatch(r"(?:±|\+/?-)\s*([^%]+?)\s*%?|([\d.,]+)\s*%", text[:100]):
        share = formatting.parse(spread[1] or spread[2], label, 0, 1, "percent")
        return [1 - share, 1 + share]
    ends = re.split(r"\s*(?:to|–|;|(?<![eE])-)\s*|,?\s+", text[:100])
    if len(ends) != 2 or not all(re.fullmatch(r"[\d.,eE+/%-]+", end) for end in ends):
        raise InputError(f"must be like ±20% or 0.8 to 1.5, not {quoted(text)}", label)
    return list(options.span([formatting.parse(end, label) for end in ends], label))


def affordable_sampling(*settings: Any) -> Sampling:
    job = Sampling(*settings)
    if job.work_each > targets.MOST_WORK_EACH:
        raise InputError(
            "Each sample would take too long here. Shorten the horizon, or save the scenario and "
            "use the command `epilexis sensitivity --range`."
        )
    return job


def _with_outcomes(scenario: Scenario, baseline: Any, *settings: Any) -> Sampling:
    return affordable_sampling(scenario, *settings, True, targets.scenario_of(baseline))


def _typed_ranges(context: Context) -> dict[str, str]:
    """Show a box for each quantity that can vary, and read them."""
    model, labels = context.model, notation.labels(spec_of(context.scenario))
    typed, at_first = context.options.get(f"{RANGES}.data"), _uncertain_at_first(context.scenario)
    typed = typed if isinstance(typed, dict) else {}
    boxes = {name: f"range-{model.name}-{name}" for name in options.adjustable(context.scenario)}
    boxes = {name: box.replace(".", "-") for name, box in boxes.items()}
    texts = {
        name: str(typed.get(box, FIRST_RANGE if name in at_first else "")).strip()
        for name, box in boxes.items()
    }
    shown = [[box, labels[name], name in at_first] for name, box in boxes.items()]
    if context.memory.get(RANGES) != shown:  # building them anew would interrupt typing
        context.memory[RANGES] = shown
        entries = [
            widgets.entry(box, labels[name], texts[name], placeholder="fixed")
            for name, box in boxes.items()
        ]
        context.set(f"{RANGES}-boxes", children=entries)
    return texts


def _settings(context: Context) -> tuple[dict[str, list[float]], int, float]:
    """Read the ranges, the number of samples and the seed."""
    labels = notation.labels(spec_of(context.scenario))
    typed = _typed_ranges(context)
    ranges = {name: parse_range(text, labels[name]) for name, text in typed.items() if text}
    ranges = {name: ends for name, ends in ranges.items() if ends[0] < ends[1]}
    if not ranges:
        raise InputError("Give at least one parameter a range, such as ±20%.")
    seed = formatting.parse(jobs.box_text(context, "uncertainty-seed"), "Seed", 0, 1e9)
    samples = int(context.choice("uncertainty-samples", SIZES))
    whole = int(seed) if seed.is_integer() else seed
    return ranges, samples, whole


def _found(context: Context) -> Uncertainty:
    target, settings = targets.chosen(context, "uncertainty"), _settings(context)
    if target.name:
        return jobs.advance(context, _with_outcomes, context.scenario, target.baseline, *settings)
    return jobs.advance(context, affordable_sampling, context.scenario, *settings)


def _bands(context: Context, found: Uncertainty) -> None:
    shown = sorted(context.model.shown, key=lambda each: each.name not in context.model.seeded)
    labels = {each.name: each.label for each in shown}
    name = context.choice("uncertainty-compartment", labels)
    context.draw("bands", sensitivity_figures.bands(found, name))
    context.set("bands-title", children=f"{labels[name]}, over time")


def _failures(context: Context, found: Uncertainty) -> list[Any]:
    rows = [
        (row, *(formatting.number(values[row]) for values in found.factors.values()), reason)
        for row, reason in list(found.failures.items())[:FAILURES_SHOWN]
    ]
    labels = notation.labels(spec_of(context.scenario))
    columns = "Sample", *(f"{labels[name]} ×" for name in found.factors), "Reason"
    title = (
        "The failed samples"
        if len(rows) == len(found.failures)
        else f"The first {len(rows)} failed samples; the CSV has all"
    )
    return [html.Details([html.Summary(title), widgets.table(columns, rows)])] if rows else []


def _intervals(context: Context, found: Uncertainty, target: targets.Target) -> list[Any]:
    rows = [
        (label, *map(formatting.people, found.intervals[name] or [None] * 3))
        for name, label in target.labels.items()
    ]
    for name, label in sensitivity_figures.output_labels(context.scenario).items():
        write = formatting.percent if name == PREVALENCE else formatting.threshold
        interval = found.intervals[name]
        rows.append((label, *(map(write, interval) if interval else "–––")))
    count = f"{len(found.outputs[PREVALENCE]):,} samples{'' if found.complete else ' so far'}"
    columns = f"{count}, {len(found.failures):,} failed", "2.5%", "Median", "97.5%"
    return [
        widgets.table(columns, rows),
        *map(widgets.note, found.warnings),
        *_failures(context, found),
    ]


def render(context: Context) -> None:
    labels = {"seed": "Seed", "samples": "Samples"} | notation.labels(spec_of(context.scenario))
    with jobs.errors_in_view(context, "uncertainty", **labels | targets.LABELS):
        found = _found(context)
        _bands(context, found)
        target = targets.chosen(context, "uncertainty")
        context.draw("correlations", sensitivity_figures.correlations(found, target.name))
        context.set("uncertainty-intervals", children=_intervals(context, found, target))
        context.set("uncertainty-note", children=target.scope)


def _python(context: Context, script: Script) -> None:
    (ranges, samples, seed), target = _settings(context), targets.chosen(context, "uncertainty")
    more = {"samples": samples, "seed": seed, **targets.keywords(script, target)}
    found = script.result("found", "uncertainty", Name("scenario"), ranges, **more)
    picked = context.options.get("uncertainty-compartment")
    shown = [each.name for each in context.model.shown]
    script.plot("bands", found, compartment=picked if picked in shown else None)
    if sensitivity_figures.correlations(_found(context), target.name):
        script.plot("correlations", found, "correlations", output=target.name or None)


VIEW = View(
    "uncertainty",
    "Uncertainty",
    "Tools",
    layout,
    render,
    options=(
        *(f"uncertainty-{name}" for name in ("samples", "seed", "compartment")),
        f"{RANGES}.data",
        *targets.options("uncertainty"),
    ),
    actions={
        "download-samples.n_clicks": jobs.download_action(
            "samples.csv", lambda context: _found(context).to_csv()
        ),
        "download-bands.n_clicks": jobs.download_action(
            "bands.csv", lambda context: bands_table(_found(context)).to_csv()
        ),
    },
    python=_python,
)
