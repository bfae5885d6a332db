"""What a sample of parameters gives: percentiles, and partial rank correlations."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from epilexis import presenting
from epilexis.export.table import Table, Tabular
from epilexis.scenarios.scenario import Scenario
from solvers.numerics.curves import Array
from solvers.numerics.lazy import cached_property

if TYPE_CHECKING:
    import plotly.graph_objects as go

PERCENTILES = (2.5, 25.0, 50.0, 75.0, 97.5)
PREVALENCE = "endemic_prevalence"


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty(Tabular):
    """A sample of parameters and its results, as `uncertainty` returns it.

    Arrays hold NaN where a sample has no value.

    Its table has a row for each sample, the failed ones too. Its further tables are "bands" and
    "correlations".

    Attributes:
        scenario: The scenario whose parameters were scaled.
        factors: By parameter, its factor in each sample, shape (samples,). For the date of a
            fitted peak, its shift in years.
        outputs: Each threshold, and "endemic_prevalence" (from 0 to 1), shape (samples,).
            With `outcomes`, the totals of `impact` too.
        times: Calendar years from the start to the horizon, shape (times,).
        totals: By compartment, the number of people, shape (samples, times).
        failures: Why a sample failed, by its row.
        warnings: Caveats, as sentences.
        complete: False if the work was stopped early.
    """

    scenario: Scenario
    factors: dict[str, Array]
    outputs: dict[str, Array]
    times: Array
    totals: dict[str, Array]
    failures: dict[int, str]
    warnings: tuple[str, ...]
    complete: bool

    @cached_property
    def bands(self) -> dict[str, Array]:
        """The 2.5, 25, 50, 75 and 97.5 percentiles of each total, in people, shape (5, times)."""
        return {name: _percentiles(values) for name, values in self.totals.items()}

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float, float] | None]:
        """The 2.5, 50 and 97.5 percentiles of each output; None if no sample has it."""
        found = {name: _percentiles(values).tolist() for name, values in self.outputs.items()}
        return {name: None if np.isnan(p[0]) else (p[0], p[2], p[4]) for name, p in found.items()}

    @cached_property
    def correlations(self) -> dict[str, dict[str, float | None]]:
        """Partial rank correlations, by output and parameter; None where there is none."""
        design = np.column_stack(list(self.factors.values()))
        return {
            name: dict(zip(self.factors, partial_rank_correlations(design, values), strict=True))
            for name, values in self.outputs.items()
        }

    def _other_tables(self) -> dict[str, Callable[[Any], Table]]:
        return {"bands": bands_table, "correlations": correlations_table}

    def plot(
        self, kind: str = "bands", *, compartment: str | None = None, output: str | None = None
    ) -> go.Figure:
        """Return a Plotly figure of the sample.

        Args:
            kind: "bands" over time, or the partial rank "correlations".
            compartment: Whose bands to draw; by default the infectious.
            output: Whose correlations to draw; by default the first threshold's and prevalence's.
        """
        return presenting.figure(self, kind, compartment, output)

    def _facts(self) -> list[str]:
        known = {name: each for name, each in self.intervals.items() if each}
        spans = [f"{name} {b:.4g} (95%: {a:.4g} to {c:.4g})" for name, (a, b, c) in known.items()]
        return [f"{len(self.outputs[PREVALENCE]):,} samples", *spans]

    def _table(self) -> Table:
        columns = ["sample", *(f"{name}_factor" for name in self.factors), *self.outputs, "failure"]
        values = np.column_stack([*self.factors.values(), *self.outputs.values()]).tolist()
        rows = ((row, *each, self.failures.get(row, "")) for row, each in enumerate(values))
        return Table(columns, rows)


def _percentiles(values: Array) -> Array:
    """Take the PERCENTILES over the rows that are finite throughout."""
    known = values[np.isfinite(values).all(axis=tuple(range(1, values.ndim)))]
    if not len(known):
        return np.full((len(PERCENTILES), *values.shape[1:]), np.nan)
    return np.percentile(known, PERCENTILES, axis=0)


def partial_rank_correlations(design: Array, output: Array) -> list[float | None]:
    """Correlate each column's ranks with the output's, once the other columns are regressed out.

    Args:
        design: The factors, shape (samples, parameters).
        output: One result for each sample, shape (samples,). Those that are NaN are left out.

    Returns:
        A number from −1 to 1 for each parameter. All are None if the output is constant, or the
        samples are too few.
    """
    from scipy.stats import rankdata  # slow to import, and worker processes never need it

    known, count = np.isfinite(output), design.shape[1]
    design, output = design[known], output[known]
    # An output that no parameter moves still differs by rounding, which must not be ranked.
    if len(output) < count + 3 or np.ptp(output) <= 1e-7 * np.abs(output).max():
        return [None] * count
    ranks = rankdata(np.column_stack([design, output]), axis=0)
    ranks -= ranks.mean(axis=0)
    found: list[float | None] = []
    for column in range(count):
        pair, others = ranks[:, [column, -1]], np.delete(ranks, [column, count], axis=1)
        left = pair - others @ np.linalg.lstsq(others, pair)[0]
        sizes = np.linalg.norm(left, axis=0)
        # Where the others explain all of the output, nothing is left for this one.
        found.append(float(left[:, 0] @ left[:, 1] / sizes.prod()) if sizes.min() > 1e-6 else 0.0)
    return found


def bands_table(result: Uncertainty) -> Table:
    """Tabulate the percentiles of people, with a row for each compartment and time."""
    rows = (
        (time, name, *values)
        for name, band in result.bands.items()
        for time, values in zip(result.times.tolist(), band.T.tolist(), strict=True)
    )
    return Table(("time_years", "compartment", *(f"people_p{p:g}" for p in PERCENTILES)), rows)


def correlations_table(result: Uncertainty) -> Table:
    """Tabulate the partial rank correlations, with a row for each output and parameter."""
    rows = (
        (output, name, value)
        for output, values in result.correlations.items()
        for name, value in values.items()
    )
    return Table(("output", "parameter", "partial_rank_correlation"), rows)
