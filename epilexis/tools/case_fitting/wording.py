"""A fit to case reports in words, for the terminal and the page."""

import math

from epilexis.tools.case_fitting.result import CaseFit
from solvers.studies.likelihood import Interval


def _text(value: float | None, digits: int) -> str:
    return "no limit" if value is None else f"{value:.{digits}g}"


def _row(fit: CaseFit, name: str, factor: str, value: float, ends: Interval) -> tuple[str, ...]:
    # Enough digits to tell the limits from the estimate.
    gaps = [abs(end - value) for end in ends if end is not None and end != value]
    digits = min(max(math.ceil(math.log10(abs(value) / min(gaps) + 1)) + 1, 4), 9) if gaps else 4
    interval = " to ".join(_text(end, digits) for end in ends)
    known = fit.complete or None not in ends
    return name, factor, _text(value, digits), interval if known else "not yet known"


def estimate_rows(fit: CaseFit) -> list[tuple[str, ...]]:
    """Give the name, factor, value and interval of each estimate, and of R₀."""
    rows = [
        _row(
            fit,
            name,
            "" if each.factor is None else f"× {each.factor:.4g}",
            each.value,
            (each.value_low, each.value_high),
        )
        for name, each in fit.estimates.items()
    ]
    return rows if fit.r0 is None else [*rows, _row(fit, "R₀", "", fit.r0, fit.r0_interval)]


def noise_sentence(fit: CaseFit) -> str:
    if fit.noise == "poisson":
        return "Poisson noise."
    if not fit.dispersion:
        return "Negative binomial noise: the reports scatter no more than Poisson counts would."
    return (
        f"Negative binomial noise: the reports scatter by {math.sqrt(fit.dispersion):.0%} beyond "
        f"Poisson counts (dispersion {fit.dispersion:.3g})."
    )


def progress_line(fit: CaseFit) -> str:
    values = ", ".join(f"{name} {each.value:.4g}" for name, each in fit.estimates.items())
    return f"deviance {fit.deviance:,.1f}: {values}"
