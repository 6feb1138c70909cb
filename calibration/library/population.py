"""From a few sites' estimates to the value at a new site: a normal random-effects model.

Site values are θ ~ N(μ, τ²), each seen through its own error. μ and τ are integrated out, so a small
sample widens the answer by itself. Everything is in the parameter's own scale, logarithmic or not.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from calibration.arrays import Array

# In the declared spread of the parameter: the prior on the mean is wide, and that on τ half-normal.
_MEAN_SPREAD, _SCATTER_SCALE = 2.0, 0.7
_LEAST_INFORMATION = 0.3  # of the prior's precision; less is sampling noise


@dataclass(frozen=True)
class Evidence:
    """One site's estimate, and how far its readings leave it in doubt."""

    mean: float
    variance: float


def site_evidence(draws: Array, centre: float, spread: float, lower: float, upper: float) -> Evidence | None:
    """The posterior's mean, and the precision that the readings added. None if they added little.

    The mean is left as it is. Readings often say only "at least this stiff", and dividing the prior out of
    that would invent a value far on the unsafe side. The prior is taken as cut off at its bounds, or the
    cut would pass for evidence.
    """
    ends = (np.array([lower, upper]) - centre) / spread
    heights = np.exp(-(ends**2) / 2) / np.sqrt(2 * np.pi) / np.diff(ndtr(ends))
    shift = heights[0] - heights[1]
    prior = 1 / (spread**2 * (1 + ends[0] * heights[0] - ends[1] * heights[1] - shift**2))
    posterior = 1 / max(float(draws.var()), 1e-12)
    gained = posterior - prior
    if gained < _LEAST_INFORMATION * prior:
        return None
    return Evidence(float(draws.mean()), 1 / gained)


class Population:
    """The distribution of the value at a new site: a mixture of normals, one for each τ."""

    def __init__(self, sites: Sequence[Evidence], centre: float, spread: float) -> None:
        means = np.array([centre, *(site.mean for site in sites)])
        scatter = spread * np.linspace(0.01, 4.0, 200)
        variances = np.array([0.0, *(site.variance for site in sites)]) + scatter[:, None] ** 2
        variances[:, 0] = (_MEAN_SPREAD * spread) ** 2
        precision = (1 / variances).sum(axis=1)
        self._means = (means / variances).sum(axis=1) / precision
        misfit = ((means - self._means[:, None]) ** 2 / variances + np.log(variances)).sum(axis=1)
        logs = -(misfit + np.log(precision) + (scatter / (_SCATTER_SCALE * spread)) ** 2) / 2
        self._weights = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
        self._widths = np.sqrt(1 / precision + scatter**2)
        self.scatter = float(scatter[np.searchsorted(np.cumsum(self._weights), 0.5)])

    def quantile(self, level: float) -> float:
        def excess(value: float) -> float:
            return float(self._weights @ ndtr((value - self._means) / self._widths)) - level

        return float(
            brentq(excess, (self._means - 9 * self._widths).min(), (self._means + 9 * self._widths).max())
        )

    @property
    def spread(self) -> float:
        """The standard deviation of the normal with the same 90% interval."""
        return (self.quantile(0.95) - self.quantile(0.05)) / (2 * 1.6449)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        chosen = rng.choice(len(self._weights), count, p=self._weights)
        return self._means[chosen] + self._widths[chosen] * rng.standard_normal(count)
