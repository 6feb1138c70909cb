"""The back-analysis of the bundled walls and sands, beside what their papers found."""

from typing import Any

import numpy as np
import pandas as pd

from calibration.batch import calibrate_each
from calibration.fitting.record import RunResult
from calibration.fitting.request import Progress, Request, silent
from calibration.models.registry import get_model
from casedb.store import Store

WALLS = ("walthamstow", "a406", "hackney", "ashford", "bell-common")
WALL_MODELS = ("msd", "winkler", "continuum")
_SANDS: tuple[tuple[str, dict[str, float]], ...] = (
    ("rowe-peaker-loose", {}),
    ("rowe-peaker-dense", {}),
    ("rowe-peaker-dense", {"max_y_over_d": 0.05}),  # before it softens
)


def _displacement_errors(run: RunResult) -> pd.DataFrame:
    """This fit's error, and that of the thesis's estimate, at each measured displacement."""
    points = run.points[(run.points["quantity"] == "displacement") & run.points["used"]]
    estimates = {
        (each.stage, each.depth_m): each.central
        for each in run.cases[0].published_predictions
        if each.headline and each.quantity == "displacement"
    }
    thesis = [estimates.get(key, np.nan) for key in zip(points["stage"], points["depth_m"], strict=True)]
    return pd.DataFrame({run.model: points["predicted"], "thesis": thesis}).sub(points["measured"], axis=0)


def _misfits(runs: list[RunResult]) -> pd.DataFrame:
    errors: dict[str, dict[str, pd.Series]] = {}
    for run in runs:
        errors.setdefault(run.cases[0].id, {}).update(_displacement_errors(run).items())
    walls = {case_id: pd.DataFrame(columns) for case_id, columns in errors.items()}
    if walls:
        walls["all"] = pd.concat(walls.values())
    rows = [{"case": name, "points": len(each), **np.sqrt((each**2).mean())} for name, each in walls.items()]
    return pd.DataFrame(rows, columns=["case", "points", *WALL_MODELS, "thesis"])


def _sand_rows(run: RunResult) -> list[dict[str, Any]]:
    case, used = run.cases[0], run.points[run.points["used"]]
    published = {each.name: each for each in case.published_parameters}
    return [
        {"case": case.id, "run": run.id, "points": len(used), "max_y_over_d": used["x"].max()}
        | {key: getattr(row, key) for key in ("name", "value", "standard_error", "low", "high")}
        | {"published": published[row.name].central if row.name in published else None}
        | {"where": published[row.name].where if row.name in published else None}
        for row in run.record.parameters
    ]


def demo(store: Store, progress: Progress = silent) -> dict[str, Any]:
    """The JSON of `wallcal demo`. Runs that are already stored are reused."""
    notes = [] if store.read_only else store.refresh_bundled()
    requests = [
        (case_id, Request(model=model, options=dict(get_model(model).unattended)))
        for model in WALL_MODELS
        for case_id in WALLS
    ]
    requests += [(case_id, Request(model="translating-wall", options=options)) for case_id, options in _SANDS]
    runs = []
    for number, request in enumerate(requests):
        progress(number / len(requests), f"Fitting {request[1].model} to {request[0]}")
        for outcome in calibrate_each(store, [request]):
            if outcome.run:
                runs.append(outcome.run)
            else:
                notes.append(f"'{outcome.case_id}' was not fitted: {outcome.error}")
    walls = [run for run in runs if run.model in WALL_MODELS]
    for model in WALL_MODELS:
        if poor := [run.cases[0].id for run in walls if run.model == model and run.poor_fit]:
            notes.append(f"{model} explains some readings of these walls poorly: {', '.join(poor)}.")
    return {
        "database": store.location,
        "walls": [
            {"case": run.cases[0].id, "model": run.model, "run": run.id, **vars(row)}
            for run in walls
            for row in run.record.parameters
        ],
        "rms_mm": _misfits(walls),
        "sands": [row for run in runs if run.model not in WALL_MODELS for row in _sand_rows(run)],
        "notes": notes,
    }
