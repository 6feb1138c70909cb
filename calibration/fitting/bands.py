"""Predicted profiles with 90% bands, at every stage, including those not yet dug."""

from typing import Any

import numpy as np
import pandas as pd

from calibration.arrays import Array
from calibration.fitting.error_model import (
    DISPLACEMENT_ERRORS,
    FORCE_MODEL_ERROR,
    MarginalErrors,
)
from calibration.fitting.posterior import LEVELS
from calibration.fitting.problem import Part, Problem
from calibration.fitting.selection import up_to
from calibration.models.results import PROFILES
from calibration.models.walls.sampling import Batch, Layout, Sampler
from calibration.models.walls.staging import stage_states
from calibration.models.walls.wall import WallModel
from casedb.errors import CollapseError

_LEAST_FORCE_ERROR = 0.1  # assumed: temperature and gauge factors move loads by this much


def _rounded(values: Array) -> list[Any]:
    return np.round(values, 4).tolist()


def _displacement_bias(
    problem: Problem, part: Part, layout: Layout, draws: Batch, rng: np.random.Generator
) -> Array:
    """The model's own error, sets × stages × depths, given what it misses by where there are readings."""
    displacement, standing = draws.profiles["displacement_mm"], draws.standing
    peaks = np.abs(displacement).max(axis=2)
    amplitude = np.array(
        [
            np.median(peak[stood]) if stood.any() else 0.0
            for peak, stood in zip(peaks.T, standing.T, strict=True)
        ]
    )
    for likelihood in problem.likelihoods:
        if not isinstance(likelihood, MarginalErrors):
            continue
        errors = likelihood.errors
        if errors.quantity == "displacement" and any(errors is own for own in part.errors):
            points = part.points.iloc[errors.rows - part.rows.start]
            residuals = points["value"].to_numpy() - Sampler(part.case, layout, points)(draws)
            size = layout.depth.shape[1]
            scale = np.repeat(amplitude, size)
            stages = np.repeat(np.array(layout.stages, dtype=object), size)
            cross = scale[:, None] * errors.model_covariance(layout.depth.ravel(), stages)
            return likelihood.draw_bias(residuals, cross, scale**2, rng).reshape(displacement.shape)
    return displacement * (_factors(DISPLACEMENT_ERRORS["model"], len(displacement), rng)[:, None, None] - 1)


def _factors(mean_error: float, count: int, rng: np.random.Generator) -> Array:
    """Measured over predicted, from the prior on a model's error alone."""
    return np.exp(rng.exponential(mean_error, count) * rng.standard_normal(count))


def _force_factors(
    part: Part, layout: Layout, draws: Batch, read: pd.DataFrame, rng: np.random.Generator
) -> Array:
    """Measured over predicted for one kind of force, in each draw: from its readings, if it has any."""
    if not len(read):
        return _factors(FORCE_MODEL_ERROR, len(draws.standing), rng)
    measured, predicted = read["value"].to_numpy(), Sampler(part.case, layout, read)(draws)
    ratio = np.clip(predicted @ measured / np.maximum((predicted**2).sum(axis=1), 1e-12), 0.1, 10.0)
    unexplained = ((measured - ratio[:, None] * predicted) ** 2).sum(axis=1) / max(measured @ measured, 1e-12)
    doubt = np.maximum(unexplained, _LEAST_FORCE_ERROR**2)
    trust = 2 * FORCE_MODEL_ERROR**2 / (2 * FORCE_MODEL_ERROR**2 + doubt)
    return np.exp(trust * np.log(ratio) + np.sqrt(doubt * (1 + trust)) * rng.standard_normal(len(ratio)))


def _interval(values: Array) -> Array:
    """The 5% and 95% points along the first axis. Sorting is several times quicker than np.quantile."""
    ordered = np.sort(np.ascontiguousarray(values.T, dtype=np.float32), axis=-1)
    return ordered[..., [round(level * (len(values) - 1)) for level in LEVELS]].T.astype(float)


def stage_bands(
    problem: Problem, part: Part, best: Array, draws: Array, rng: np.random.Generator
) -> list[dict[str, Any]]:
    """Each stage's profiles before and after the fit, their bands, and the peaks of every draw.

    A peak is None in a draw whose wall has collapsed. Bands are of the draws that stand.
    """
    model, options = problem.model, problem.request.options
    assert isinstance(model, WallModel)
    fitted = part.case_at(problem.space.values(best))
    calibrated = [stage.name for stage in up_to(fitted, part.last_stage).stages]
    try:
        layout, solve = model.batch_solver(fitted, part.names, options, tuple(PROFILES))
    except CollapseError:
        layout, solve = model.batch_solver(
            up_to(fitted, calibrated[-1]), part.names, options, tuple(PROFILES)
        )
    ends = solve(problem.space.values(np.array([np.zeros_like(best), best]))[:, part.columns])
    batch = solve(problem.space.values(draws)[:, part.columns])
    profiles, loads = dict(batch.profiles), batch.prop_loads
    if "displacement_mm" in profiles:
        profiles["displacement_mm"] = profiles["displacement_mm"] + _displacement_bias(
            problem, part, layout, batch, rng
        )
    loads = loads.copy()
    for index, prop in enumerate(layout.props):
        read = part.points[part.points["prop"] == prop]
        loads[:, :, index] *= _force_factors(part, layout, batch, read, rng)[:, None]
    moments = part.points[part.points["quantity"].isin(["moment", "max_moment"])]
    factors = _force_factors(part, layout, batch, moments, rng)[:, None, None]
    for name in {"moment_kNm_m", "shear_kN_m"} & set(profiles):
        profiles[name] = profiles[name] * factors
    in_place = {state.name: [prop.name for prop in state.props] for state in stage_states(fitted)}
    stages = []
    for index, name in enumerate(layout.stages):
        stood = batch.standing[:, index]

        def of_standing(values: Array, stood: Array = stood) -> list[float | None]:
            return [value if up else None for value, up in zip(_rounded(values), stood.tolist(), strict=True)]

        bands = {}
        for key, values in profiles.items():
            before, after = (
                _rounded(ends.profiles[key][row, index]) if ends.standing[row, index] else None
                for row in range(2)
            )
            low, high = _rounded(_interval(values[stood, index])) if stood.any() else (None, None)
            bands[key] = {"before": before, "best": after, "low": low, "high": high}
        peaks = {
            f"max_{key}": of_standing(np.abs(profiles[key][:, index]).max(axis=1))
            for key in ("displacement_mm", "moment_kNm_m")
            if key in profiles
        }
        stages.append(
            {
                "name": name,
                "calibrated": name in calibrated,
                "chance_of_collapse": float(1 - stood.mean()),
                "depth_m": _rounded(layout.depth[index]),
                "profiles": bands,
                "peak_draws": peaks,
                "prop_load_draws": {
                    prop: of_standing(loads[:, index, layout.props.index(prop)]) for prop in in_place[name]
                },
            }
        )
    return stages
