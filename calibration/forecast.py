"""Forecasts for the observational method, from the draws that a run holds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import softmax

from calibration.fitting.priors import choose_prior, own_name
from calibration.fitting.record import RunResult
from calibration.fitting.request import Progress, silent
from calibration.fitting.selection import Subject, leave_out_after
from calibration.parameters import LAW_OF, LAW_PARAMETERS, declared, with_values
from calibration.runs import Job, job_of
from casedb.errors import InputError, WallcalError, unknown

_CREDIBLE = 0.05  # the least posterior probability of a spring law worth a warning
_READING_ERROR_MM = 1.0
_CAVEAT = (
    "The intervals allow for the parameters fitted and for the model error seen so far. They do not allow "
    "for inputs held fixed, or for behaviour that only a deeper dig brings out."
)


def _sizes(draws: Sequence[float | None]) -> np.ndarray:
    """A collapsed wall has passed every level."""
    return np.array([np.inf if draw is None else draw for draw in draws])


def _interval(draws: Sequence[float | None]) -> dict[str, float | None]:
    """Median, 5% and 95%. One is None if the wall has collapsed by then."""
    points = np.quantile(_sizes(draws), (0.5, 0.05, 0.95), method="inverted_cdf").tolist()
    return {
        key: point if np.isfinite(point) else None
        for key, point in zip(("value", "low", "high"), points, strict=True)
    }


def _position(run: RunResult, case_id: str | None) -> int:
    ids = [case.id for case in run.cases]
    if case_id is None and len(ids) > 1:
        raise InputError(f"Run {run.id} fitted {', '.join(ids)} together. Choose one with --case.")
    if case_id is not None and case_id not in ids:
        raise unknown(f"case in run {run.id} named", case_id, ids)
    return ids.index(case_id) if case_id else 0


def _stages(run: RunResult, position: int, triggers_mm: Sequence[float]) -> list[dict[str, Any]]:
    found = []
    for stage in run.record["cases"][position]["stages"]:
        if "max_displacement_mm" not in stage["peak_draws"]:
            break
        sizes = _sizes(stage["peak_draws"]["max_displacement_mm"])
        found.append(
            {key: stage[key] for key in ("name", "calibrated", "chance_of_collapse")}
            | {key: _interval(draws) for key, draws in stage["peak_draws"].items()}
            | {
                "prop_loads_kN_m": {
                    prop: _interval(draws) for prop, draws in stage["prop_load_draws"].items()
                },
                "triggers": [
                    {"level_mm": level, "chance": float((sizes > level).mean())} for level in triggers_mm
                ],
            }
        )
    if not found:
        raise InputError(
            f"Run {run.id} used model {run.model}, which gives no wall displacements to forecast."
        )
    return found


def _overtaken(
    stages: list[dict[str, Any]], read: list[dict[str, Any]], triggers_mm: Sequence[float]
) -> list[str]:
    """Readings outrank a forecast, whether or not they were fitted."""
    said: list[str] = []
    names = [stage["name"] for stage in stages]
    for peak in sorted(read, key=lambda peak: -peak["displacement_mm"]):
        size, day = peak["displacement_mm"], f" on {peak['time'][:10]}" if peak["time"] else ""
        reading = f"'{peak['instrument']}' read {size:.3g} mm{day}, at stage '{peak['stage']}'"
        if not said and (passed := [level for level in triggers_mm if size > level]):
            said.append(f"The {max(passed):g} mm level has already been passed: {reading}.")
        if peak["stage"] in names:
            # A dated survey may hold some of the next stage's digging.
            span = stages[names.index(peak["stage"]) :][: 2 if peak["time"] else 1]
            high = _sizes([stage["max_displacement_mm"]["high"] for stage in span]).max()
            if size > high + _READING_ERROR_MM:
                return [
                    *said,
                    f"The wall has outrun this forecast: {reading}, above the 95% point of {high:.3g} mm.",
                ]
    return said


def forecast(run: RunResult, triggers_mm: Sequence[float] = (), case_id: str | None = None) -> dict[str, Any]:
    """Every stage's largest absolute displacement, moment and prop loads, and the chance of each trigger."""
    if not all(0 < level < np.inf for level in triggers_mm):
        raise InputError("A trigger level is a displacement in mm, above zero.")
    position = _position(run, case_id)
    case, stages = run.cases[position], _stages(run, position, sorted(triggers_mm))
    read = run.record["cases"][position]["largest_read"]
    sizes = {peak["stage"]: peak["displacement_mm"] for peak in read}
    for stage in stages:
        for trigger in stage["triggers"]:
            trigger["passed"] = sizes.get(stage["name"], 0.0) > trigger["level_mm"]
    warnings = [*_overtaken(stages, read, triggers_mm), *run.warnings, _CAVEAT]
    if missing := [
        stage.name for stage in case.stages if stage.name not in {each["name"] for each in stages}
    ]:
        warnings.insert(0, f"Model {run.model} gives no forecast for: {', '.join(missing)}.")
    return {"run": run.id, "case": case.id, "stages": stages, "largest_read": read, "warnings": warnings}


def narrowing(
    run: RunResult, triggers_mm: Sequence[float] = (), case_id: str | None = None, progress: Progress = silent
) -> list[dict[str, Any]]:
    """The forecast of the last stage, and the parameters, as they would have stood after each stage read."""
    position, job = _position(run, case_id), job_of(run)
    if len(job.subjects) > 1:
        raise InputError("The history of a forecast is for a run of one case.")
    case, points = job.subjects[0].case, job.subjects[0].points
    read = set(points.loc[points["left_out"].isna(), "stage"])
    names = [stage.name for stage in case.stages if stage.name in read]
    steps: list[dict[str, Any]] = []
    for number, name in enumerate(names):
        progress(number / len(names), f"Calibrating up to {name}")
        subject = Subject(case, leave_out_after(case, points, name))
        earlier = replace(job, request=job.request.model_copy(update={"until": name}), subjects=[subject])
        try:
            result = run if name == names[-1] else earlier.fit()
        except WallcalError as error:
            steps.append({"until": name, "error": str(error)})
            continue
        last = _stages(result, position, sorted(triggers_mm))[-1]
        parameters = result.parameters[["value", "low", "high", "unit", "verdict"]].to_dict("index")
        steps.append({"until": name, "error": None, "stage": last, "parameters": parameters})
    return steps


def _under_law(job: Job, law: str) -> Job:
    """The same calibration with every spring that it fitted following another law."""
    springs = [prior.name for prior in job.priors if declared(prior.name).name in LAW_OF]
    prefixes = dict.fromkeys(name[: len(name) - len(declared(name).name)] for name in springs)
    priors = [
        choose_prior(prefix + name, None, None, False) for prefix in prefixes for name in LAW_PARAMETERS[law]
    ]
    case = with_values(job.subjects[0].case, {prior.name: prior.centre for prior in priors})
    priors += [prior for prior in job.priors if prior.name not in springs]
    request = job.request.model_copy(
        update={"fit": tuple(prior.name for prior in priors), "priors": {}, "posterior": False}
    )
    return replace(job, request=request, priors=priors, subjects=[replace(job.subjects[0], case=case)])


def other_laws(run: RunResult, progress: Progress = silent) -> tuple[list[dict[str, Any]], list[str]]:
    """The last stage's forecast under each spring law, the run's own first, and any warning.

    Shallow digs often fit several laws equally well, which then part company. No interval from one law
    shows that. Empty unless the run fitted one wall's springs to its displacements.
    """
    own = {LAW_OF.get(declared(own_name(prior.name)).name) for prior in run.priors} - {None}
    if run.model != "winkler" or len(run.cases) > 1 or not own or run.rms("displacement") is None:
        return [], []

    job = job_of(run)
    results, failures = {" and ".join(sorted(map(str, own))): run}, []
    for number, law in enumerate(law for law in LAW_PARAMETERS if {law} != own):
        progress(number / len(LAW_PARAMETERS), f"Trying the {law} spring law")
        try:
            results[law] = _under_law(job, law).fit()
        except WallcalError as error:
            failures.append(f"The {law} spring law could not be tried: {error}")
    support = softmax([result.record["sampling"]["log_evidence"] for result in results.values()])
    rows: list[dict[str, Any]] = [
        {"law": law, "support": float(share), "rms_mm": result.rms("displacement")}
        | {"max_displacement_mm": _stages(result, 0, ())[-1]["max_displacement_mm"]}
        for (law, result), share in zip(results.items(), support, strict=True)
    ]
    low, high = _sizes([rows[0]["max_displacement_mm"][key] for key in ("low", "high")])
    warnings = []
    for row in rows[1:]:
        peak = _sizes([row["max_displacement_mm"]["value"]])[0]
        if row["support"] >= _CREDIBLE and not low <= peak <= high:
            outcome = f"{peak:.3g} mm" if np.isfinite(peak) else "collapse"
            warnings.append(
                f"The {row['law']} spring law has {row['support']:.0%} support and forecasts "
                f"{outcome}, outside this run's interval. Do not rely on that interval alone."
            )
    if rows[0]["support"] < _CREDIBLE:
        best = max(rows, key=lambda row: row["support"])["law"]
        warnings.append(
            f"The readings favour the {best} spring law. Fit {','.join(LAW_PARAMETERS[best])} instead."
        )
    return rows, warnings + failures


def full_forecast(
    run: RunResult,
    triggers_mm: Sequence[float] = (),
    case_id: str | None = None,
    history: bool = False,
    progress: Progress = silent,
) -> dict[str, Any]:
    """The JSON of `wallcal forecast`: `forecast`, checked against the other spring laws."""
    found = forecast(run, triggers_mm, case_id)
    found["spring_laws"], warnings = other_laws(run, progress)
    found["warnings"][-1:-1] = warnings
    if history:
        found["history"] = narrowing(run, triggers_mm, case_id, progress)
    return found
