"""Forecasts from stored runs, held against the readings stored now, and replays of stored cases."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from calibration.fitting.record import RunResult
from calibration.fitting.request import Progress, Request, silent
from calibration.fitting.selection import pick_model
from calibration.forecasting import backtest as replay
from calibration.forecasting import forecast as forecasts
from calibration.forecasting.laws import Members, with_other_laws
from calibration.forecasting.results import Forecast, HistoryStep
from calibration.forecasting.site import WATCHED, Site
from calibration.review import review
from casedb.errors import InputError
from casedb.store import Store


def site_now(store: Store | None, run: RunResult, position: int) -> Site:
    """A run outlives its case, and then its own readings are all that there is."""
    case = run.cases[position]
    if store is None or not store.has_case(case.id):
        return Site.of_run(run, position)
    return Site.now(case, *store.snapshot(case.id, WATCHED)[:2])


def members_of(run: RunResult, progress: Progress = silent) -> Members:
    """The slow part of a forecast, for a caller that makes several from one run."""
    return with_other_laws(run, progress)


def forecast(
    store: Store | None,
    run: RunResult,
    triggers_mm: Sequence[float] = (),
    case_id: str | None = None,
    as_of: dt.date | None = None,
    history: bool = False,
    progress: Progress = silent,
    members: Members | None = None,
) -> Forecast:
    """With `as_of`, the forecast that would have been made on that day."""
    position = forecasts.position_in(run, case_id)
    site = site_now(store, run, position)
    if as_of:
        run, site = forecasts.as_things_stood(run, None, as_of, progress), site.on_day(as_of)
    found = forecasts.forecast(members or members_of(run, progress), triggers_mm, position, site)
    return replace(found, history=narrowing(run, triggers_mm, progress)) if history else found


def narrowing(
    run: RunResult, triggers_mm: Sequence[float] = (), progress: Progress = silent
) -> list[HistoryStep]:
    return forecasts.narrowing(run, triggers_mm, progress)


def backtest(store: Store, case_id: str, request: Request, progress: Progress = silent) -> replay.Backtest:
    case, readings, _ = store.snapshot(case_id)
    if case.kind != "wall":
        raise InputError(f"Case '{case_id}' is not a monitored wall, so it has no stages to replay.")
    forecaster: replay.Forecaster
    if request.model == "review":
        if request.fit or request.values or request.options:
            raise InputError(
                "A review fits what the case says, so its replay takes no --fit, --set or --option."
            )
        forecaster = partial(review.forecaster, request=request)
    else:
        request = request.model_copy(update={"model": pick_model(request, case, readings).name})
        forecaster = replay.by_calibration(request)
    return replay.backtest(case, readings.drop(columns="id"), request, forecaster, progress)
