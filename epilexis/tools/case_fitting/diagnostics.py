"""What is wrong with a fit, in sentences."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc

from epilexis.data.importers.reports import Reports
from epilexis.tools.case_fitting.unknowns import Unknown
from solvers.numerics.curves import Array
from solvers.studies import count_noise

# A sound model fails each test in about one fit in a thousand, or fewer.
RARE, RARE_DEVIATE = 1e-3, 3.5
PLAIN_MISS = 0.05  # of the cases; large counts make far smaller misses significant
VAGUE = 1.0  # a standard error of a logarithm: the interval spans a factor of 50
AT_BOUND = 1e-3


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def misses(reports: Reports, means: Array, dispersion: float, unknowns: int) -> list[str]:
    """Say in what ways the model plainly misses the reports."""
    counts, found = reports.values, []
    variances = means + dispersion * means**2
    # Unlike deviance residuals, these have a variance of about 1 at small counts too.
    scores = np.clip((counts - means) / np.sqrt(variances + 0.1), -10, 10)
    freedom, squares = len(counts) - unknowns, float(scores @ scores)
    scattered = freedom > 0 and squares > 2 * freedom and chdtrc(freedom, squares) < RARE
    if scattered and not dispersion:
        found.append(
            "The reports scatter far more than Poisson noise would, so the intervals are too "
            "narrow. Use negative binomial noise, or free another parameter."
        )
    if np.abs(counts - means).sum() < PLAIN_MISS * counts.sum():
        return found
    groups = reports.groups()
    ranks = count_noise.centred_ranks(counts, means, dispersion)
    products = np.concatenate([ranks[rows][1:] * ranks[rows][:-1] for rows in groups.values()])
    if products.sum() > RARE_DEVIATE * np.sqrt(products @ products):
        found.append(
            "The model misses the reports: it is too high or too low for long stretches. The "
            "intervals assume independent errors, so they are too narrow."
        )
    level = np.zeros(len(counts))
    for label, rows in groups.items():
        reported, expected = counts[rows].sum(), means[rows].sum()
        spans = reports.exposure[rows]
        level[rows] = reported * spans / spans.sum()
        significant = abs(ranks[rows].sum()) > RARE_DEVIATE * np.sqrt(len(rows) / 3)
        if significant and abs(reported - expected) > PLAIN_MISS * reported:
            who = f" at ages {label}" if len(groups) > 1 else ""
            found.append(
                f"The model misses the total{who}: it expects {expected:,.0f}, and {reported:,.0f} "
                "were reported."
            )
    constant = count_noise.likeliest_dispersion(counts, level) if dispersion else 0.0
    gain = count_noise.deviance(counts, means, dispersion)
    gain -= count_noise.deviance(counts, level, constant)
    if gain > 0 and chdtrc(len(groups), gain) < RARE:
        found.append("The model misses the reports: a constant level fits them better.")
    return found


def entangled(unknowns: Sequence[Unknown], covariance: Array) -> list[str]:
    """Name the unknowns that can change together without changing the expected reports."""
    errors = np.sqrt(covariance.diagonal())
    errors_alone = np.linalg.inv(covariance).diagonal() ** -0.5  # were all the others known
    names = [
        each.name
        for each, error, alone in zip(unknowns, errors, errors_alone, strict=True)
        if error > VAGUE and error > 5 * alone
    ]
    return names if len(names) > 1 else []


def at_bounds(unknowns: Sequence[Unknown], point: Array) -> list[str]:
    found = []
    for each, coordinate in zip(unknowns, point.tolist(), strict=True):
        if coordinate > each.highest - AT_BOUND:
            end = "the most that it can be" if each.capped else "the upper end of the search"
        elif coordinate < each.lowest + AT_BOUND:
            end = "the lower end of the search"
        else:
            continue
        found.append(
            f"{each.name} has hit a bound: {each.value(coordinate):.4g} is {end}. Another "
            "parameter, or the size of the population, may be wrong."
        )
    return found
