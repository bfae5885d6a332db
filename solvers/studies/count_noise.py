"""How reported counts scatter about their means: negative binomial, or Poisson.

A count with the mean μ has the variance μ + αμ². The dispersion α is 0 for Poisson noise.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import betainc, betaln, gammaln, pdtr, xlogy

from solvers.numerics.curves import Array

LEAST_MEAN = 1e-10  # so that a case where the model has none is very unlikely, not impossible
MOST_DISPERSION = 100.0
LEAST_EXCESS_VARIANCE = 1e-3  # αy at the largest count y, below which the noise is Poisson


def deviance_residuals(counts: Array, means: Array, dispersion: float) -> Array:
    """Compute the signed roots of each count's deviance."""
    means = means + LEAST_MEAN
    gap = counts - means
    if dispersion:
        size = 1 / dispersion
        rest = (counts + size) * np.log((counts + size) / (means + size))
    else:
        rest = gap
    return np.sign(gap) * np.sqrt(2 * np.maximum(xlogy(counts, counts / means) - rest, 0.0))


def dispersion_cost(counts: Array, dispersion: float) -> float:
    """Compute −2 log likelihood of means that equal the counts, beyond that under Poisson noise.

    With the squared residuals, it makes a deviance by which dispersions can be compared.
    """
    if not dispersion:
        return 0.0
    y, size = counts[counts > 0], 1 / dispersion
    ratio = gammaln(y) - betaln(y, size) - y * np.log(size + y) - size * np.log1p(y / size) + y
    return max(-2 * float(ratio.sum()), 0.0)


def deviance(counts: Array, means: Array, dispersion: float) -> float:
    """Compute −2 log likelihood, less its least possible value."""
    residuals = deviance_residuals(counts, means, dispersion)
    return float(residuals @ residuals) + dispersion_cost(counts, dispersion)


def likeliest_dispersion(counts: Array, means: Array) -> float:
    """Maximise the likelihood over the dispersion."""
    bounds = np.log(LEAST_EXCESS_VARIANCE / max(counts.max(), 1.0)), np.log(MOST_DISPERSION)
    found = minimize_scalar(
        lambda log: deviance(counts, means, np.exp(log)), bounds=bounds, options={"xatol": 1e-4}
    )
    return float(np.exp(found.x)) if found.fun < deviance(counts, means, 0.0) else 0.0


def centred_ranks(counts: Array, means: Array, dispersion: float) -> Array:
    """Give the chance of a lower count less that of a higher one.

    If the model is right these have the mean 0, however small the counts, and none is an outlier.
    """

    def up_to(count: Array) -> Array:
        if dispersion:
            return betainc(1 / dispersion, count + 1, 1 / (1 + dispersion * means))
        return pdtr(count, means)

    counts = counts.round()
    return np.where(counts > 0, up_to(np.maximum(counts - 1, 0)), 0.0) + up_to(counts) - 1


def prediction_interval(means: Array, dispersion: Array) -> tuple[Array, Array]:
    """Give the 2.5% and 97.5% quantiles of counts."""
    from scipy.stats import nbinom  # slow to import, and workers never need it

    means = means + LEAST_MEAN
    size = 1 / np.maximum(dispersion, 1e-6 / np.maximum(means, 1.0))
    low, high = (nbinom.ppf(share, size, size / (size + means)) for share in (0.025, 0.975))
    return low, high
