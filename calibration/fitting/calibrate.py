"""One calibration from start to finish. It touches no database, so it can run in any process."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from calibration.arrays import Array
from calibration.fitting import diagnosis
from calibration.fitting.bands import stage_bands
from calibration.fitting.optimise import best_fit
from calibration.fitting.posterior import sample_posterior
from calibration.fitting.priors import Prior
from calibration.fitting.problem import Part, Problem
from calibration.fitting.reading_doubts import largest_read, reading_warnings
from calibration.fitting.record import FORMAT, pack_points, versions
from calibration.fitting.request import Progress, Request, silent
from calibration.fitting.selection import Subject, select, up_to
from calibration.models.base import Model, Options
from calibration.models.walls.plausibility import case_doubts
from calibration.models.walls.staging import governing_layer
from calibration.models.walls.wall import WallModel
from casedb.case import Case
from casedb.errors import WallcalError
from casedb.plain import plain

_MOST_UNUSED_POINTS = 5000  # kept in a record; years of logger readings would swamp it


@cache
def _linear_algebra() -> ThreadpoolController:
    return ThreadpoolController()


def _predicted(model: Model, case: Case, points: pd.DataFrame, options: Options, last: str | None) -> Array:
    """At every point that can be compared; NaN elsewhere, and after a collapse."""
    values = np.full(len(points), np.nan)
    rows = points["comparable"].to_numpy(dtype=bool)
    for until in dict.fromkeys([None, last]):
        shown = up_to(case, until)
        if until is not None:
            rows = rows & points["stage"].isin([stage.name for stage in shown.stages]).to_numpy()
        try:
            values[rows] = model.at_points(shown, points[rows], options)
        except WallcalError:
            continue
        break
    return values


def _curves(model: Model, case: Case, options: Options) -> list[Any] | None:
    try:
        return plain(model.predict(case, options).curves)
    except WallcalError:
        return None


def _case_record(problem: Problem, part: Part, subject: Subject, values: Array) -> dict[str, Any]:
    model, request, fitted = problem.model, problem.request, part.case_at(values)
    unused = subject.points["left_out"].notna()
    points = subject.points[~unused | (unused.cumsum() <= _MOST_UNUSED_POINTS)]
    outlier = np.zeros(len(points), dtype=bool)
    outlier[points["left_out"].isna().to_numpy()] = diagnosis.outliers(problem)[part.rows]
    prediction = model.predict(up_to(fitted, part.last_stage), request.options)
    return {
        "case": plain(part.case),
        "points": pack_points(points),
        "before": plain(_predicted(model, part.case, points, request.options, part.last_stage)),
        "predicted": plain(_predicted(model, fitted, points, request.options, part.last_stage)),
        "outlier": outlier.tolist(),
        "assumptions": list(prediction.assumptions),
        "warnings": list(prediction.warnings),
        "curves": plain(prediction.curves),
        "curves_before": _curves(model, part.case, request.options) if prediction.curves else None,
        "tables": plain(model.derived(fitted, part.points, request.options)),
        "largest_read": plain(largest_read(subject.points)),
        "stages": [],
    }


def _later_stage_warnings(part: Part, stages: list[dict[str, Any]]) -> list[str]:
    case, said = part.case, []
    if governing_layer(case) != governing_layer(up_to(case, part.last_stage)):
        name = case.layers[governing_layer(case)].name
        said.append(f"The later digs of '{case.id}' rest on layer '{name}', which the readings barely test.")
    for stage in stages:
        if not stage["calibrated"] and stage["chance_of_collapse"] > 0:
            chance = stage["chance_of_collapse"]
            return [*said, f"'{case.id}' collapses at stage '{stage['name']}' in {chance:.1%} of the draws."]
    return said


def fit_selected(
    request: Request, priors: Sequence[Prior], subjects: Sequence[Subject], progress: Progress = silent
) -> dict[str, Any]:
    """The record of a run. The same inputs give the same numbers, on any number of cores."""
    # Threaded linear algebra rounds differently from one machine to the next, and is slower at this size.
    with _linear_algebra().limit(limits=1, user_api="blas"):
        rng = np.random.default_rng(request.seed)
        problem = Problem(request, priors, subjects)
        fit = best_fit(problem, rng, progress)
        posterior = sample_posterior(problem, fit, rng, progress)
        # Laplace's approximation, up to a constant that models of the same readings share.
        evidence = problem.log_posterior(fit.at[None])[0] + np.linalg.slogdet(fit.covariance)[1] / 2
        progress(0.9, "Drawing the bands")
        values, (predicted, slopes) = problem.space.values(fit.at), problem.linearise(fit.at)
        residuals = problem.measured - predicted
        parameters = diagnosis.parameter_rows(problem, fit, posterior)
        checks = diagnosis.run_checks(problem, fit, posterior, residuals)
        warnings = [check.warning for check in checks if check.warning]
        cases = []
        for part, subject in zip(problem.parts, subjects, strict=True):
            cases.append(_case_record(problem, part, subject, values))
            if isinstance(problem.model, WallModel):
                cases[-1]["stages"] = stage_bands(problem, part, fit.at, posterior.draws, rng)
                warnings += _later_stage_warnings(part, cases[-1]["stages"])
            warnings += cases[-1].pop("warnings")
            warnings += problem.model.cautions(part.case_at(values), part.points, request.options)
        warnings += diagnosis.verdict_warnings(parameters, slopes)
        for subject in subjects:
            warnings += case_doubts(subject.case) + reading_warnings(subject.case, subject.points)
    progress(1.0, "Done")
    return {
        "format": FORMAT,
        "versions": versions(),
        "request": plain(request),
        "priors": plain(list(priors)),
        "cases": cases,
        "parameters": parameters,
        "draws": problem.space.values(posterior.draws).tolist(),
        "correlations": diagnosis.correlations(posterior.covariance).tolist(),
        "sampling": plain(posterior.sampling | {"solves": problem.solves, "log_evidence": evidence}),
        "errors": diagnosis.error_rows(problem),
        "residuals": plain(diagnosis.residual_rows(problem, residuals)),
        "sensitivities": plain(diagnosis.sensitivity_rows(problem, predicted, slopes)),
        "checks": plain(checks),
        "warnings": list(dict.fromkeys(warnings)),
    }


def fit_cases(
    request: Request, stored: Sequence[tuple[Case, pd.DataFrame]], progress: Progress = silent
) -> dict[str, Any]:
    return fit_selected(*select(request, stored), progress)
