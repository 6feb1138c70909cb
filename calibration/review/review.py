"""One review, from a wall's readings and the runs that were fitted to them."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from calibration.fitting.record import RunResult
from calibration.fitting.request import Request
from calibration.forecasting.backtest import typical_factor
from calibration.forecasting.forecast import CAVEAT, stage_forecast, unplaced
from calibration.forecasting.laws import Members
from calibration.forecasting.pooling import StageDraws, pooled, weights_of
from calibration.forecasting.results import StageForecast
from calibration.forecasting.site import Site
from calibration.movement.known import stage_number
from calibration.review import doubts, notices, since
from calibration.review.members import fit_members, member_jobs
from calibration.review.readings import all_reads, stages_done, when
from calibration.review.results import LeftOut, ModelWeight, Review, TriggerState
from calibration.review.triggers import describe, standing, trigger_states
from casedb.case import Case
from casedb.errors import InputError


def stage_forecasts(site: Site, draws: Mapping[str, StageDraws]) -> list[StageForecast]:
    return [stage_forecast(name, own, site, ()) for name, own in draws.items()]


def _draws(site: Site, runs: Sequence[RunResult]) -> dict[str, StageDraws]:
    return pooled(site, [run.record.cases[0] for run in runs]) if runs else {}


def _models(site: Site, runs: Mapping[str, RunResult]) -> list[ModelWeight]:
    entries, found = [run.record.cases[0] for run in runs.values()], []
    for (name, run), entry, weight in zip(runs.items(), entries, weights_of(entries), strict=True):
        trials = entry.movement.track.trials if entry.movement else ()
        factor = typical_factor([(trial.measured, trial.forecast) for trial in trials])
        final = stage_forecasts(site, _draws(site, [run]))[-1].leading
        found.append(ModelWeight(name, weight, run.id, run.rms("displacement"), factor, final))
    return sorted(found, key=lambda each: -each.weight)


def _passed_since(whole: Site, triggers: Sequence[TriggerState]) -> list[str]:
    """A replay must not hide what is known now."""
    then = {describe(each) for each in triggers if each.passed}
    return [
        f"Later readings, which this review does not use, pass trigger {describe(each)} "
        f"{when(each.first_passed)}."
        for each in trigger_states(whole, all_reads(whole), {}, 0)
        if each.first_passed and describe(each) not in then
    ]


def _from_draws(
    site: Site, request: Request, draws: Mapping[str, StageDraws], stored: Sequence[Review]
) -> Review:
    case, reads, done = site.case, all_reads(site), stages_done(site)
    triggers, stages = trigger_states(site, reads, draws, done), stage_forecasts(site, draws)
    latest = [
        read
        for by_instrument in reads.values()
        for read in sorted((own[-1][1] for own in by_instrument.values()), key=lambda each: -each.value)
    ]
    before = since.earlier_reviews(site, stored)
    levels = [each.level for each in triggers if each.quantity == "displacement" and not each.passed]
    warnings = [
        *doubts.collapse([stage for stage in stages if stage_number(case, stage.name) >= done]),
        *notices.speeding_up(site),
        *notices.instrument_faults(site),
        *since.outside_last_forecast(site, before),
        *doubts.uncounted(site, levels),
        *(doubts.of_the_case(case) if draws else ()),
    ]
    housekeeping = [
        f"No reading bears on trigger {describe(each)} yet." for each in triggers if not each.largest
    ]
    following = case.stages[done].name if done < len(case.stages) else None
    found = Review(
        None, case.id, dt.datetime.now(dt.UTC), request.until, request.as_of,
        *standing(triggers, latest), triggers, latest, following, stages, [], [], [], warnings, housekeeping,
        since.how_they_fared(site, before),
    )  # fmt: skip
    return replace(found, changes=since.changes(found, before[-1] if before else None))


def review(
    whole: Site,
    request: Request,
    runs: Mapping[str, RunResult],
    left_out: Sequence[LeftOut] = (),
    stored: Sequence[Review] = (),
) -> Review:
    """With no runs, it is of the readings and triggers alone."""
    site, fitted = whole.open_to(request), list(runs.values())
    found, models = (
        _from_draws(site, request, _draws(site, fitted), stored),
        _models(site, runs) if runs else [],
    )
    later = _passed_since(whole, found.triggers)[:1] if site is not whole else []
    found, warnings = replace(found, headline=" ".join([found.headline, *later])), [*later, *found.warnings]
    notes, entries = list(found.housekeeping), [run.record.cases[0] for run in fitted]
    if runs:
        warnings += doubts.of_the_models(site.case, stages_done(site), entries, fitted, models)
        notes += [
            *unplaced(site),
            *(f"{models[0].name}: {text}" for text in runs[models[0].name].record.warnings),
        ]
        notes += [*(text for entry in entries for text in entry.assumptions), CAVEAT]
    elif found.latest and left_out:
        warnings.append("No model could be fitted, so the triggers are held against the readings alone.")
    notes = [each for each in dict.fromkeys(notes) if each not in warnings]
    return replace(found, models=models, left_out=list(left_out), warnings=warnings, housekeeping=notes)


def of_one_run(site: Site, members: Members, position: int) -> Review:
    """The triggers against every reading, with the forecast of one calibration."""
    runs = list(members.runs.values())
    entries = [run.record.cases[position] for run in runs]
    draws = pooled(site.open_to(runs[0].request), entries if entries[0].movement else entries[:1])
    found = _from_draws(site, Request(), draws, ())
    doubted = [*found.warnings, *doubts.of_the_models(site.case, stages_done(site), entries, runs, ())]
    stale = ["The wall or its readings have changed since this forecast was made."] * runs[0].stale
    return replace(found, created_at=runs[0].created_at or found.created_at, warnings=stale + doubted)


def forecaster(case: Case, readings: pd.DataFrame, request: Request) -> list[StageForecast]:
    """What a review would have forecast from these readings."""
    jobs, refused = member_jobs(case, readings, request)
    runs, failed = fit_members(jobs)
    if not runs:
        raise InputError(f"No model could be fitted. {[*failed, *refused][0].reason}")
    site = Site.now(case, case, readings).open_to(request)
    return stage_forecasts(site, _draws(site, list(runs.values())))
