"""The uncertainty of a fit, as joint draws of its parameters for other tools to run.

The draws are normal in the search's coordinates, with the inverse of Fisher's information for their
covariance. So they keep the correlations, without which a fitted epidemic would vary far too much.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.tools.case_fitting.diagnostics import listed
from epilexis.tools.case_fitting.result import CaseFit
from epilexis.tools.case_fitting.unknowns import is_date, levels, moved
from epilexis.tools.impact import Comparison
from epilexis.tools.impact_targets import shared_factors
from solvers.errors import InputError
from solvers.model.declaration import VACCINATION
from solvers.numerics.curves import Array
from solvers.studies.likelihood import NORMAL_95

WIDEST_ERROR = 2.0  # of a coordinate: the interval then spans a factor of 2,500
SKEWED = 0.3  # the share by which a profile's limit may differ from the normal one, unremarked
MOST_BATCHES = 2000


class Spread(NamedTuple):
    """Fitted values, and how their coordinates vary about them. It is all JSON values."""

    names: list[str]
    values: list[float]
    covariance: list[list[float]]
    lowest: list[float]
    highest: list[float]
    warnings: list[str]

    def differences(self, scenario: Scenario) -> dict[str, str]:
        """Say, by name, where a scenario does not have the fitted value."""
        own = levels(spec_of(scenario))
        return {
            name: f"{name} is {f'{own[name]:.6g}' if name in own else 'missing'}, but was fitted "
            f"as {value:.6g}"
            for name, value in zip(self.names, self.values, strict=True)
            if not math.isclose(own.get(name, math.nan), value, rel_tol=1e-9)
        }

    def caveats(self, scenario: Scenario, comparison: Comparison | None) -> list[str]:
        """Refuse a scenario without the fitted values, and say what else to know of the samples."""
        if moved_on := self.differences(scenario):
            raise InputError(
                f"the fit's uncertainty holds only at the fitted values, and in this scenario "
                f"{'; '.join(moved_on.values())}"
            )
        others = comparison.scenarios[1:] if comparison else ()
        return self.warnings + [
            f"In the baseline, {text}. So it differs by more than its doses."
            for baseline in others
            for name, text in self.differences(baseline).items()
            if name != VACCINATION and not name.startswith("doses.")
        ]

    def design(self, count: int, seed: int) -> Array:
        """Draw factors, or a peak's shift in years, within their bounds: shape (count, names)."""
        from scipy.stats import qmc

        cube = qmc.LatinHypercube(len(self.names), rng=seed)
        root, kept = np.linalg.cholesky(self.covariance), np.zeros((0, len(self.names)))
        for _ in range(MOST_BATCHES):
            batch = ndtri(cube.random(count)) @ root.T
            inside = ((batch >= self.lowest) & (batch <= self.highest)).all(axis=1)
            kept = np.vstack([kept, batch[inside]])[:count]
            if len(kept) == count:
                return np.where(list(map(is_date, self.names)), kept / math.tau, np.exp(kept))
        raise InputError("the fit lies so tight against its bounds that nothing can be drawn")


def drawn(
    scenario: Scenario, comparison: Comparison | None, row: Mapping[str, float]
) -> tuple[Scenario, Comparison | None]:
    """Give a scenario, and the baseline that it is compared with, one row of a design."""
    at = {name: math.tau * each if is_date(name) else math.log(each) for name, each in row.items()}
    changed = [moved(scenario, at)]
    for baseline in comparison.scenarios[1:] if comparison else ():
        own = levels(spec_of(baseline))
        shared = {name: at[name] for name in at if name in own and not name.startswith("doses.")}
        changed.append(moved(baseline, shared | shared_factors(scenario, baseline, at)))
    return changed[0], comparison and comparison._replace(scenarios=tuple(changed))


def _is_skewed(fit: CaseFit, name: str, error: float) -> bool:
    each = fit.estimates[name]
    ends = [end for end in (each.value_low, each.value_high) if end is not None]
    reaches = (
        math.tau * (end - each.value) if is_date(name) else math.log(end / each.value)
        for end in ends
    )
    return any(abs(abs(reach) / (NORMAL_95 * error) - 1) > SKEWED for reach in reaches)


def spread_of(fit: CaseFit) -> Spread:
    """Describe a fit's uncertainty, or say why it is not known."""
    if fit._covariance is None or not fit.converged:
        raise InputError("the fit has not converged, so its uncertainty is not known")
    names = list(fit.estimates)
    errors = dict(zip(names, np.sqrt(fit._covariance.diagonal()).tolist(), strict=True))
    if vague := [name for name in names if errors[name] > WIDEST_ERROR]:
        raise InputError(
            f"the reports say too little about {listed(vague)} to draw values from the fit. Free "
            "fewer parameters"
        )
    warnings = [f"From the fit: {each}" for each in fit.warnings]
    if skewed := [name for name in names if _is_skewed(fit, name, errors[name])]:
        warnings.append(
            f"The likelihood of {listed(skewed)} is far from the normal curve that the samples "
            "follow, so their intervals are rough."
        )
    fitted = levels(spec_of(fit.scenario))
    return Spread(
        names,
        [fitted[name] for name in names],
        fit._covariance.tolist(),
        ([each.lowest for each in fit._unknowns] - fit._point).tolist(),
        ([each.highest for each in fit._unknowns] - fit._point).tolist(),
        warnings,
    )
