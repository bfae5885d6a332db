"""What a fit to a serosurvey gives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from epilexis import presenting
from epilexis.export.table import Table, Tabular
from epilexis.scenarios.scenario import Scenario
from solvers.studies.likelihood import Interval

if TYPE_CHECKING:
    import plotly.graph_objects as go


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Tabular):
    """A serosurvey fitted twice: by a constant force of infection, and by an epidemic model.

    Intervals are 95% profile-likelihood intervals; None is a limit that the survey does not set.

    Its table has a row for each age of the survey: the share that is positive, with its 95%
    interval, and the shares that the two fits expect. Its further table is "estimates".

    Attributes:
        constant_force: The force of infection, per year, if it is the same at all ages.
        constant_force_interval: Its limits.
        deviance: That fit's binomial deviance.
        r0: R0 of the fitted model.
        r0_interval: Its limits.
        model_deviance: The model's binomial deviance.
        scenario: The fitted model.
        assumptions: What the estimate of R0 rests on, as sentences.
        notes: Reasons to distrust the fit, and how the file was read.
    """

    constant_force: float
    constant_force_interval: Interval
    deviance: float
    r0: float
    r0_interval: Interval
    model_deviance: float
    scenario: Scenario
    assumptions: tuple[str, ...]
    notes: tuple[str, ...]
    _details: dict[str, Any] = field(repr=False)

    def plot(self) -> go.Figure:
        """Return a Plotly figure of the survey and both fits."""
        return presenting.figure(self)

    def _facts(self) -> list[str]:
        interval = interval_text(self.r0_interval)
        return [f"R0 {self.r0:.4g} (95%: {interval})", f"force {self.constant_force:.4g} per year"]

    def _table(self) -> Table:
        seen = self._details["observed"]
        columns = {name: seen[name] for name in ("age", "positive", "tested")}
        columns["seroprevalence"] = np.divide(seen["positive"], seen["tested"])
        columns |= {"low": seen["low"], "high": seen["high"], **self._details["expected"]}
        return Table(list(columns), zip(*columns.values(), strict=True))

    def _other_tables(self) -> dict[str, Callable[[Any], Table]]:
        return {"estimates": Fit._estimates}

    def _estimates(self) -> Table:
        rows = [
            ("constant_force", self.constant_force, *self.constant_force_interval),
            ("R0", self.r0, *self.r0_interval),
        ]
        return Table(("quantity", "value", "low", "high"), rows)

    def to_dict(self) -> dict[str, Any]:
        """Return what `epilexis fit --json` prints, with the data and both curves."""
        details = self._details
        return {
            "constant_force": self.constant_force,
            "constant_force_interval": list(self.constant_force_interval),
            "deviance": self.deviance,
            "degrees_of_freedom": details["ages"] - 1,
            "positive": details["positive"],
            "tested": details["tested"],
            "model": {
                "R0": self.r0,
                "R0_interval": list(self.r0_interval),
                "deviance": self.model_deviance,
                "degrees_of_freedom": details["ages"] - details["unknowns"],
                "scenario": self.scenario.to_dict(),
                "name": details["model"],
                "kept": details["kept"],
            },
            "observed": details["observed"],
            "fitted": details["fitted"],
            "assumptions": list(self.assumptions),
            "notes": list(self.notes),
        }


def interval_text(interval: Interval, digits: int = 4) -> str:
    return " to ".join(
        "no limit" if end is None else f"{end:#.{digits}g}".rstrip(".") for end in interval
    )
