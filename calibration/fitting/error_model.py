"""How readings differ from a right model: instrument errors that accumulate, and the model's own bias.

The covariance of one quantity on one wall is a sum of components, each a fixed pattern times an unknown
size. Every size has an exponential prior and is then learnt from the residuals. See docs/calibration.md.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import cho_factor, cho_solve, cholesky, eigh, lapack, solve_triangular

from calibration.arrays import Array
from casedb.case import Case

# Prior means, all assumed. Displacements are in mm; `model` is a share of the stage's largest reading.
DISPLACEMENT_ERRORS = {
    "scatter": 0.2,
    "walk": 0.1,
    "base_walk": 0.1,
    "tilt": 0.02,
    "offset": 0.3,
    "model": 0.1,
}
FORCE_SCATTER, FORCE_MODEL_ERROR = 0.05, 0.3
_SHARED_BY_STAGES = 0.7  # of the model error's variance: a bias does not average away over the stages
_CORRELATION_LENGTH = 0.25  # of the wall
_OUTLIER_SIGMAS = 4.0
_LEAST_TO_LEARN_FROM = 12  # fewer readings cannot size six errors, and are weighed by the priors' sizes
_MODEL_GRID = np.geomspace(1e-4, 3.0, 32)


def _down_the_wall(depth: Array, other_depth: Array, length: float) -> Array:
    """Matérn 7/2: as smooth as the deflection of a beam under a rough error in its load."""
    r = np.sqrt(7) * np.abs(depth[:, None] - other_depth) / (_CORRELATION_LENGTH * length)
    return (1 + r * (1 + r * (2 / 5 + r / 15))) * np.exp(-r)


def _largest(values: Array) -> float:
    """The size of a profile, unmoved by a spike or two."""
    return float(np.quantile(np.abs(values), 0.9 if len(values) >= 10 else 1.0))


def _same(*columns: pd.Series) -> Array:
    codes = [pd.factorize(column, use_na_sentinel=False)[0] for column in columns]
    return np.logical_and.reduce([code[:, None] == code for code in codes])


def _casing_patterns(case: Case, points: pd.DataFrame) -> dict[str, Array]:
    """An inclinometer's errors are summed from its fixed end, in each survey and in the base survey."""
    depth, datum = points["depth_m"].to_numpy(), points["datum_depth_m"].to_numpy()
    deepest = points.groupby("instrument")["depth_m"].transform("max").to_numpy()
    optical = [instrument.name for instrument in case.instruments if instrument.kind == "survey"]
    height = (
        np.abs(np.where(np.isnan(datum), deepest, datum) - depth)
        * ~points["instrument"].isin(optical).to_numpy()
    )
    casing = _same(points["instrument"])
    survey = casing & _same(points["stage"], points["time"])
    walk, absolute = np.minimum.outer(height, height), np.isnan(datum) * 1.0
    both = survey * 1.0 + casing
    return {
        "walk": walk * survey,
        "base_walk": walk * casing,
        "tilt": np.outer(height, height) * both,
        "offset": np.outer(absolute, absolute) * both,
    }


class CorrelatedErrors:
    """The errors of one quantity on one wall. `rows` are its places among all the fitted points."""

    def __init__(self, case: Case, points: pd.DataFrame, rows: Array, quantity: str) -> None:
        self.rows, self.quantity = rows, quantity
        self.length = case.wall.length_m or 1.0
        self.stage = points["stage"].to_numpy()
        values = points["value"].to_numpy()
        self.amplitude = np.empty(len(values))
        for stage in dict.fromkeys(self.stage):
            self.amplitude[self.stage == stage] = _largest(values[self.stage == stage])
        prop_depths = points["prop"].map({prop.name: prop.depth_m for prop in case.props}).astype(float)
        self.depth = points["depth_m"].fillna(prop_depths).fillna(self.length / 2).to_numpy()
        stated = points["uncertainty"].fillna(0.0).to_numpy()
        patterns = {"scatter": np.diag((stated == 0) * 1.0)}
        if quantity == "displacement":
            patterns |= _casing_patterns(case, points)
            means = DISPLACEMENT_ERRORS
        else:
            means = {"scatter": FORCE_SCATTER * max(self.amplitude.max(), 1.0), "model": FORCE_MODEL_ERROR}
        datum = points["datum_depth_m"].to_numpy()
        self._relative, self._datum = ~np.isnan(datum), np.nan_to_num(datum)
        model = self.model_covariance(self.depth, self.stage)
        model -= self._relative[:, None] * self.model_covariance(self._datum, self.stage)
        patterns = {name: pattern for name, pattern in patterns.items() if pattern.any()}
        patterns["model"] = self.amplitude[:, None] * model
        self.names = list(patterns)
        self._patterns = np.array(list(patterns.values()))
        self._means = np.array([means[name] for name in patterns])
        # The floor stands for rounding and the mesh, and keeps exact synthetic readings solvable.
        self._scatter_scale = means["scatter"]
        self._known = stated**2 + (self._scatter_scale / 20) ** 2
        self.sizes = self._means.copy()
        self.outlier_variance = np.zeros(len(values))
        self.expected = np.sqrt(np.diag(self._covariance(self.sizes)))
        self._factor = cholesky(self._covariance(self.sizes), lower=True)

    def model_covariance(self, depth: Array, stage: Array) -> Array:
        """Of a unit model error at each (depth, stage) with the model error in each reading, as read."""
        places, place_of = np.unique(depth, return_inverse=True)
        along = _down_the_wall(places, self.depth, self.length)
        along -= self._relative * _down_the_wall(places, self._datum, self.length)
        codes = pd.factorize(np.append(stage, self.stage))[0]
        across = np.where(codes[: len(stage), None] == codes[len(stage) :], 1.0, _SHARED_BY_STAGES)
        return along[place_of] * across * self.amplitude

    def _covariance(self, sizes: Array) -> Array:
        covariance = np.tensordot(sizes**2, self._patterns, 1)
        covariance[np.diag_indices_from(covariance)] += self._known + self.outlier_variance
        return covariance

    def whiten(self, residuals: Array) -> Array:
        """Residuals, or columns of them, as independent standard normals."""
        return solve_triangular(self._factor, residuals, lower=True, check_finite=False)

    def learn(self, residuals: Array, slack: Array, robust: bool) -> float:
        """Update the sizes by restricted maximum likelihood, and return how far they moved (in logs).

        `slack` is the covariance of what the parameters could take up, so that fitting is not mistaken
        for accuracy.
        """
        if len(residuals) < _LEAST_TO_LEARN_FROM:
            return 0.0
        start, flagged = self.sizes.copy(), self.outlier_variance > 0
        if robust:
            self.outlier_variance[:] = 0.0
            self._find_outliers(residuals, _inverse(self._covariance(self.sizes) + slack))
        for iteration in range(20):
            inverse = _inverse(self._covariance(self.sizes) + slack)
            weighted = inverse @ residuals
            pulls = self.sizes[:, None] ** 2 * (self._patterns @ weighted)
            traces = self.sizes**2 * np.tensordot(self._patterns, inverse, 2)
            gradient = pulls @ weighted - traces + 1 - self.sizes / self._means
            # Average information, with a unit added so that a poorly known size moves gently.
            curvature = 2 * pulls @ inverse @ pulls.T + np.diag(
                self.sizes / self._means + 1 + np.maximum(-gradient, 0)
            )
            step = np.clip(np.linalg.solve(curvature, gradient), -1.5, 1.5) * (1 if iteration < 10 else 0.5)
            self.sizes = self.sizes * np.exp(step)
            if np.abs(step).max() < 0.1:
                break
        self._factor = cholesky(self._covariance(self.sizes), lower=True, check_finite=False)
        changed = (flagged != (self.outlier_variance > 0)).any()
        return max(float(np.abs(np.log(self.sizes / start)).max()), float(changed))

    def _find_outliers(self, residuals: Array, inverse: Array) -> None:
        """Worst first, give each reading that the others contradict a variance as large as its error."""
        kept = np.ones(len(residuals), dtype=bool)
        while kept.mean() > 0.75:
            weighted, precision = (inverse @ residuals)[kept], np.diag(inverse)[kept]
            scores, errors = np.abs(weighted) / np.sqrt(precision), weighted / precision
            spread = 1.4826 * np.median(scores)
            scores[np.abs(errors) < 2.5 * self._scatter_scale] = 0.0
            if scores.max() <= _OUTLIER_SIGMAS * spread:
                return
            worst = np.flatnonzero(kept)[scores.argmax()]
            self.outlier_variance[worst] = errors[scores.argmax()] ** 2
            kept[worst] = False
            inverse = inverse - np.outer(inverse[worst], inverse[worst]) / inverse[worst, worst]

    def marginal(self) -> "MarginalErrors":
        instrument = cholesky(
            self._covariance(np.append(self.sizes[:-1], 0.0)), lower=True, check_finite=False
        )
        unmix = lapack.dtrtri(instrument, lower=1)[0]
        strengths, modes = eigh(unmix @ self._patterns[-1] @ unmix.T, check_finite=False, driver="evd")
        variances = 1 + np.outer(np.maximum(strengths, 0.0), _MODEL_GRID**2)
        log_prior = np.log(_MODEL_GRID) - _MODEL_GRID / self._means[-1]
        # Constant in a fit, but needed to compare one model of the same readings with another.
        shares = (self.sizes / self._means)[:-1]
        log_prior += (np.log(shares) - shares).sum() - np.log(np.diag(instrument)).sum()
        return MarginalErrors(
            self, unmix.T @ modes, 1 / variances, log_prior - np.log(variances).sum(axis=0) / 2
        )


def _inverse(covariance: Array) -> Array:
    factor, failed = lapack.dpotrf(covariance, lower=1)
    if failed:
        # Rounding, where the readings are far more exact than the priors are wide.
        ridge = 1e-10 * np.trace(covariance) * np.eye(len(covariance))
        return cho_solve(cho_factor(covariance + ridge), np.eye(len(covariance)))
    lower = lapack.dpotri(factor, lower=1)[0]
    return lower + lower.T - np.diag(np.diag(lower))


@dataclass(frozen=True)
class MarginalErrors:
    """The likelihood with the size of the model error integrated out, since a few profiles cannot fix it."""

    errors: CorrelatedErrors
    modes: Array  # residuals @ modes are independent, whatever that size
    precisions: Array  # modes × sizes
    log_weights: Array

    def _by_size(self, residuals: Array) -> Array:
        return self.log_weights - (residuals @ self.modes) ** 2 @ self.precisions / 2

    def log_likelihood(self, residuals: Array) -> Array:
        logs = self._by_size(residuals)
        peak = logs.max(axis=1)
        return peak + np.log(np.exp(logs - peak[:, None]).sum(axis=1))

    def draw_bias(self, residuals: Array, cross: Array, variance: Array, rng: np.random.Generator) -> Array:
        """The model's error at other places, given each row of residuals: sets × places.

        `cross` (places × points) and `variance` are the covariances of a model error of unit size. One
        normal draw serves a whole row, which is right for bands and for a profile's peak.
        """
        logs = self._by_size(residuals)
        chosen = (logs + rng.gumbel(size=logs.shape)).argmax(axis=1)
        squares, precisions = _MODEL_GRID[chosen, None] ** 2, self.precisions.T[chosen]
        loadings = (cross @ self.modes).T
        mean = squares * (((residuals @ self.modes) * precisions) @ loadings)
        left = squares * variance - squares**2 * (self.precisions.T @ loadings**2)[chosen]
        return mean + np.sqrt(np.maximum(left, 0.0)) * rng.standard_normal((len(residuals), 1))


class PlainErrors:
    """Equal, independent errors of unknown size: ordinary least squares on a test curve."""

    def __init__(self, values: Array, rows: Array, quantity: str) -> None:
        self.rows, self.quantity = rows, quantity
        self.names = ["scatter"]
        self._floor = 1e-9 * (float(np.abs(values).max()) or 1.0)
        self.sizes = np.array([1e8 * self._floor])
        self.outlier_variance = np.zeros(len(rows))
        self.expected = np.full(len(rows), 1e8 * self._floor)

    def whiten(self, residuals: Array) -> Array:
        return residuals / self.sizes[0]

    def rescale(self, residuals: Array, freedom: float) -> float:
        start = self.sizes[0]
        self.sizes = np.array([max(np.sqrt(residuals @ residuals / freedom), self._floor)])
        return abs(float(np.log(self.sizes[0] / start)))

    def log_likelihood(self, residuals: Array) -> Array:
        return -len(self.rows) / 2 * np.log((residuals**2).sum(axis=1) + self._floor**2)
