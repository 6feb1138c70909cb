"""Blind prediction: each wall from the others alone, beside what was measured and what was published."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from calibration.arrays import Array
from calibration.batch import Workers
from calibration.fitting.request import Progress, silent
from calibration.library.experience import (
    Experience,
    Selection,
    gather,
    soil_stiffness,
    standard_names,
    unwarp,
)
from calibration.models.registry import MODEL_NAMES, get_model
from calibration.models.walls.plausibility import spikes
from calibration.models.walls.sampling import profile_points
from calibration.models.walls.wall import WallModel
from calibration.parameters import declared, with_values
from calibration.predicting import published_peaks
from casedb.case import Case
from casedb.errors import InputError, WallcalError
from casedb.store import Store

MEASURES = {"max_displacement_mm": ("displacement",), "max_moment_kNm_m": ("moment", "max_moment")}
_DRAWS = 400


def last_stage_read(case: Case, points: pd.DataFrame, measure: str) -> pd.DataFrame:
    """The sound readings of the last stage that has any. Measured beats derived."""
    points = points[points["quantity"].isin(MEASURES[measure]) & points["suspect"].isna()]
    read = [stage.name for stage in case.stages if stage.name in set(points["stage"])]
    points = points[points["stage"].isin(read[-1:])]
    direct = points[points["status"] != "derived"]
    return direct if len(direct) else points


def peak_reading(points: pd.DataFrame) -> pd.DataFrame:
    """The one row that reads most, a spike apart."""
    sound = points[~spikes(points)]
    return sound.loc[[sound["value"].abs().idxmax()]]


def _targets(case: Case, readings: pd.DataFrame) -> dict[str, pd.DataFrame]:
    points = profile_points(case, readings)
    found = {measure: last_stage_read(case, points, measure) for measure in MEASURES}
    return {measure: rows for measure, rows in found.items() if len(rows)}


def blind_values(experience: Experience, case: Case) -> tuple[list[str], Array]:
    """Names, and sets of them: the most probable first, then draws. The wall's own run is never used."""
    model = experience.model
    carried = experience.without(case.id).carried_to(case, standard_names(model, case))
    if soil_stiffness(model) not in (None, *carried):
        raise InputError(f"No other wall says anything of {soil_stiffness(model)}.")
    rng, columns = np.random.default_rng(0), []
    for name, (origin, population) in carried.items():
        parameter = declared(name)
        values = unwarp(parameter, origin + np.append(population.quantile(0.5), population.draw(_DRAWS, rng)))
        columns.append(np.clip(values, parameter.lower, parameter.upper))
    return list(carried), np.array(columns).T if columns else np.empty((1, 0))


def _predict_blind(experience: Experience, case: Case, targets: dict[str, pd.DataFrame]) -> dict[str, Any]:
    """The largest value that the instruments would read. It uses where they were read, never what."""
    model, options = experience.model, experience.model.resolve_options()
    names, sets = blind_values(experience, case)
    case = with_values(case, dict(zip(names, sets[0], strict=True)))
    stages = model.stage_names(case, options)
    row: dict[str, Any] = {"parameters": dict(zip(names, sets[0].tolist(), strict=True))}
    for measure, target in targets.items():
        points = target[target["quantity"].isin(model.quantities)].assign(value=np.nan)
        if not len(points) or not {*points["stage"], *points["zeroed_at"].dropna()} <= set(stages):
            continue
        row[f"predicted_{measure}"] = float(np.abs(model.at_points(case, points, options)).max())
        if names:
            predicted, solved = model.evaluator(case, names, points, options)(sets[1:])
            peaks = np.where(solved, np.abs(predicted).max(axis=1), np.inf)
            low, high = np.quantile(peaks, (0.05, 0.95), method="inverted_cdf")
            row |= {f"low_{measure}": low, f"high_{measure}": high}
    return row


def ratios(rows: Sequence[dict[str, Any]], measure: str) -> Array:
    """Measured over predicted, for the walls that have both."""
    pairs = [(row.get(f"measured_{measure}"), row.get(f"predicted_{measure}")) for row in rows]
    return np.array([measured / predicted for measured, predicted in pairs if measured and predicted])


def _scored(rows: list[dict[str, Any]]) -> dict[str, Any]:
    scores = {}
    for measure in MEASURES:
        logs = np.log(ratios(rows, measure))
        scores[measure] = {
            "cases": len(logs),
            "typical_factor": float(np.exp(np.abs(logs).mean())) if len(logs) else None,
        }
    keys = [f"{kind}_{measure}" for measure in MEASURES for kind in ("measured", "predicted", "low", "high")]
    return {
        "scores": scores,
        "cases": [{"id": row["id"], **dict.fromkeys(keys), "error": None} | row for row in rows],
    }


def _average_of_others(measured: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A guess with no mechanics, which any model has to beat."""
    rows = [dict(row) for row in measured]
    for measure in MEASURES:
        known = [row for row in rows if row.get(f"measured_{measure}")]
        logs = np.log([row[f"measured_{measure}"] for row in known])
        for row, own in zip(known, logs, strict=True) if len(known) > 1 else ():
            row[f"predicted_{measure}"] = float(np.exp((logs.sum() - own) / (len(known) - 1)))
    return rows


def blind_test(
    store: Store, case_ids: Sequence[str], experiences: Sequence[Experience], progress: Progress = silent
) -> dict[str, Any]:
    measured: list[dict[str, Any]] = []
    by_model: dict[str, list[dict[str, Any]]] = {each.model.name: [] for each in experiences}
    published: dict[str, list[dict[str, Any]]] = {}
    for number, case_id in enumerate(case_ids):
        progress(number / len(case_ids), f"Predicting {case_id} from the others")
        case, readings, _ = store.snapshot(case_id, [name for names in MEASURES.values() for name in names])
        targets = _targets(case, readings)
        known = {"id": case_id} | {
            f"measured_{key}": abs(float(peak_reading(rows)["value"].iloc[0]))
            for key, rows in targets.items()
        }
        measured.append(known)
        for experience in experiences:
            try:
                row = _predict_blind(experience, case, targets)
            except WallcalError as error:
                row = {"error": str(error)}
            by_model[experience.model.name].append(known | row)
        for peaks in published_peaks(case, headline_only=True):
            estimates = {
                f"predicted_{key}": peaks[key]
                for key, rows in targets.items()
                if rows["stage"].iloc[0] == peaks["stage"]
            }
            published.setdefault(peaks["method"], []).append(known | estimates)
    return {
        "models": {name: _scored(rows) for name, rows in by_model.items()},
        "published": {name: _scored(rows) for name, rows in published.items()},
        "average_of_others": _scored(_average_of_others(measured)),
    }


def sample_warnings(store: Store, case_ids: Sequence[str]) -> list[str]:
    chosen = [case for case in store.cases() if case.id in case_ids]
    said = []
    if len(chosen) < 10:
        said.append(f"Only {len(chosen)} walls stand behind these figures. One more could change them much.")
    if len(soils := {case.soil or "not given" for case in chosen}) > 1:
        said.append(f"The walls are in different soils ({', '.join(sorted(soils))}). Choose one with --soil.")
    if synthetic := [case.id for case in chosen if case.synthetic]:
        said.append(f"These walls are synthetic: {', '.join(synthetic)}.")
    return said


def unscored_warnings(model_name: str, scored: dict[str, Any]) -> list[str]:
    """A score that leaves out a model's failures flatters it."""
    failed = [row["id"] for row in scored["cases"] if row["error"]]
    if not failed or not any(score["cases"] for score in scored["scores"].values()):
        return []
    return [f"{model_name} gave no prediction for {', '.join(failed)}, and its figures leave that out."]


def validate(
    store: Store,
    selection: Selection | None = None,
    model_name: str | None = None,
    workers: Workers | None = None,
    progress: Progress = silent,
) -> dict[str, Any]:
    """The JSON of `wallcal validate`. Its `cases` are those of the first model."""
    case_ids = (selection or Selection()).ids(store)
    if len(case_ids) < 2:
        raise InputError("Predicting each wall from the others needs at least two walls with readings.")
    names = (
        [model_name]
        if model_name
        else [name for name in MODEL_NAMES if isinstance(get_model(name), WallModel)]
    )
    experiences = [gather(store, case_ids, name, workers, progress) for name in names]
    found = blind_test(store, case_ids, experiences, progress)
    warnings = sample_warnings(store, case_ids)
    for experience in experiences:
        warnings += unscored_warnings(experience.model.name, found["models"][experience.model.name])
        warnings += [
            f"{experience.model.name} learnt nothing from '{case_id}': {reason}"
            for case_id, reason in experience.failed.items()
        ]
    return {"model": names[0], "cases": found["models"][names[0]]["cases"], **found, "warnings": warnings}
