"""What the page says of case reports: how the scenario meets them by hand, or how it was fitted."""

import json
from typing import Any, NamedTuple

import numpy as np
from dash import html

from components.caching import cache, results
from components.protocol.context import Context
from components.ui import widgets
from components.views.data import data_figures
from epilexis.data.importers.reports import Reports
from epilexis.scenarios.scenario import Scenario, canonical, spec_of
from epilexis.text import formatting, notation
from epilexis.tools.case_fitting import unknowns, wording
from epilexis.tools.case_fitting.result import CaseFit
from epilexis.tools.case_fitting.search import POISSON
from epilexis.tools.case_fitting.trials import expected_of
from solvers.model.declaration import REPORTING
from solvers.numerics.curves import Array
from solvers.studies import count_noise


class Shown(NamedTuple):
    """A model's curve under its name, and what is said beside it."""

    name: str = ""
    expected: Array | None = None
    band: Array | None = None
    residuals: Array | None = None
    card: list[Any] | None = None


def labels(scenario: Scenario) -> dict[str, str]:
    """Label all that can be freed."""
    spec = spec_of(scenario)
    known = notation.labels(spec)
    known |= {unknowns.SEED: "Share infected at the start", REPORTING: "Share reported"}
    return {
        name: known.get(name) or f"{known[name.removesuffix('.peak')]}, date of peak"
        for name, level in unknowns.levels(spec).items()
        if level or unknowns.is_date(name)
    }


def _expected(context: Context, reports: Reports, outcome: str) -> Array:
    scenario = context.scenario
    if context.draft:
        context.reply["draft"] = True
        return expected_of(scenario, reports, outcome, draft=True)
    spans = np.array([reports.start, reports.end, reports.youngest, reports.oldest])
    key = cache.key("expected", canonical(scenario), outcome, json.dumps(spans.tolist()))
    found = results.remembered(key, lambda: expected_of(scenario, reports, outcome).tolist())
    return np.array(found)


def by_hand(context: Context, reports: Reports, outcome: str, free: list[str], noise: str) -> Shown:
    """Compare the scenario as it stands. A share reported that is ticked follows the total."""
    counts, expected = reports.values, _expected(context, reports, outcome)
    name, facts = "Scenario", {}
    hint = "Move the sliders to lower the deviance, or tick parameters and press Fit."
    share = unknowns.levels(spec_of(context.scenario))[REPORTING]
    if REPORTING in free and expected.any():
        matched = min(share * counts.sum() / expected.sum(), 1.0)
        expected = expected * matched / share
        name, facts["Share reported"] = "Scenario, at that share", formatting.percent(matched)
        hint += " While the share reported is ticked, it follows the reports' total."
    elif expected.sum() > 2 * counts.sum():
        hint += " If only some cases are reported, tick Share reported."
    dispersion = count_noise.likeliest_dispersion(counts, expected) * (noise != POISSON)
    facts = {"Deviance": f"{count_noise.deviance(counts, expected, dispersion):,.1f}", **facts}
    if reports.counted and not np.isclose(counts.sum(), expected.sum()):
        facts |= {"Reported": f"{counts.sum():,.0f}", "Model": f"{expected.sum():,.0f}"}
    title = html.H2("By hand" + ", a draft" * context.draft)
    residuals = count_noise.deviance_residuals(counts, expected, dispersion)
    card = [title, data_figures.facts(facts), widgets.note(hint)]
    return Shown(name, expected, None, residuals, card)


def fitted(fit: CaseFit, running: bool) -> Shown:
    names = labels(fit.scenario)
    rows = [
        (names.get(name, name), value, interval)
        for name, _, value, interval in wording.estimate_rows(fit)
    ]
    card = [
        html.H2("Fitting…" if running else "Fitted" if fit.complete else "Stopped"),
        *(html.P(each, className="warning") for each in fit.warnings if not running),
        widgets.table(("", "Estimate", "95% interval"), rows),
        widgets.note(f"Deviance {fit.deviance:,.1f}. {wording.noise_sentence(fit)}"),
    ]
    if not np.isfinite(fit.expected).all():  # no trial has run yet
        return Shown(card=card[:1])
    return Shown("Fitted model", fit.expected, fit.band, fit.residuals, card)
