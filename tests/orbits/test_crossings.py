"""Sweeps and maps of scenarios that repeat every year."""

import numpy as np
import pytest

import epilexis
from solvers.orbits.long_run import _period
from tests.orbits import ordinary


def test_a_period_doubling_is_where_the_ordinary_equations_have_a_multiplier_of_minus_one():
    found = epilexis.sweep(ordinary.scenario(0.5), "transmission.amplitude", (0.2, 1.4), points=3)
    (point,) = found.bifurcations
    assert (point.kind, point.period) == ("period_doubling", 2)
    assert ordinary.cycle(0.5 * point.factor)[1] == pytest.approx(-1, abs=1e-3)
    assert [found.once_a_year[at].period for at in (0, -1)] == [1, 2]


def test_the_infection_invades_at_the_periodic_threshold():
    found = epilexis.sweep(ordinary.scenario(0.9), "transmission", (0.15, 0.3), points=2)
    (point,) = found.bifurcations
    assert point.kind == "transcritical" and found.regimes == ("dies_out", "endemic")
    assert point.factor == pytest.approx(1 / ordinary.reproduction_number(0.9), rel=1e-4)


def test_a_map_follows_the_seasons_and_not_the_mean_rates():
    ranges = {"transmission": (0.1, 1), "transmission.amplitude": (0.2, 1.4)}
    found = epilexis.regime_map(ordinary.scenario(0.5), ranges, points=2)
    assert found.regimes.tolist() == [["dies_out", "dies_out"], ["endemic", "cycles"]]
    assert "yearly cycle" in found.warnings[0]


@pytest.mark.parametrize(("fading", "period"), [(1.0, 4), (0.99, None), (0.8, 2)])
def test_a_fading_swing_does_not_pass_for_a_longer_period(fading, period):
    years = np.arange(80)
    logs = (-1.0) ** years + 0.02 * fading**years * np.cos(np.pi * years / 2)
    assert _period(np.exp(logs).tolist()) == period
