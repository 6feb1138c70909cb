"""One review, from a wall's readings and the runs that were fitted to them."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from calibration.fitting.record import RunResult
from calibration.fitting.request import Request
from calibration.forecasting.forecast import CAVEAT, stage_forecast, unplaced
from calibration.forecasting.pooling import StageDraws, pooled, weights_of
from calibration.forecasting.results import StageForecast
from calibration.forecasting.site import Site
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
        misses = [abs(math.log(trial.measured / trial.forecast)) for trial in trials]
        factor = math.exp(sum(misses) / len(misses)) if misses else None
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


def review(
    whole: Site,
    request: Request,
    runs: Mapping[str, RunResult],
    left_out: Sequence[LeftOut] = (),
    stored: Sequence[Review] = (),
) -> Review:
    """With no runs, it is of the readings and triggers alone."""
    site = whole.open_to(request)
    case, reads, done, draws = (
        site.case,
        all_reads(site),
        stages_done(site),
        _draws(site, list(runs.values())),
    )
    triggers, stages = trigger_states(site, reads, draws, done), stage_forecasts(site, draws)
    latest = [
        read
        for by_instrument in reads.values()
        for read in sorted((own[-1][1] for own in by_instrument.values()), key=lambda each: -each.value)
    ]
    models, before = _models(site, runs) if runs else [], since.earlier_reviews(site, stored)
    levels = [each.level for each in triggers if each.quantity == "displacement" and not each.passed]
    warnings = [
        *(_passed_since(whole, triggers)[:1] if site is not whole else ()),
        *doubts.collapse(stages[done:]),
        *notices.speeding_up(site),
        *notices.instrument_faults(site),
        *since.outside_last_forecast(site, before),
        *doubts.uncounted(site, levels),
    ]
    housekeeping = [
        f"No reading bears on trigger {describe(each)} yet." for each in triggers if not each.largest
    ]
    if runs:
        warnings += [
            *doubts.of_the_case(case),
            *doubts.of_the_models(case, done, list(runs.values()), models),
        ]
        heaviest = runs[models[0].name]
        housekeeping += [*unplaced(site), *heaviest.record.warnings]
        housekeeping += [text for run in runs.values() for text in run.record.cases[0].assumptions] + [CAVEAT]
    elif latest and left_out:
        warnings.append(
            "There is no forecast, as no model could be fitted. The triggers are held against the "
            "readings alone."
        )
    following = case.stages[done].name if done < len(case.stages) else None
    housekeeping = [each for each in dict.fromkeys(housekeeping) if each not in warnings]
    found = Review(
        None, case.id, dt.datetime.now(dt.UTC).replace(microsecond=0), request.until, request.as_of,
        *standing(triggers, latest), triggers, latest, following, stages, models, list(left_out), [],
        warnings, housekeeping, since.how_they_fared(site, before),
    )  # fmt: skip
    return replace(found, changes=since.changes(found, before[-1] if before else None))


def forecaster(case: Case, readings: pd.DataFrame, request: Request) -> list[StageForecast]:
    """What a review would have forecast from these readings."""
    jobs, refused = member_jobs(case, readings, request)
    runs, failed = fit_members(jobs)
    if not runs:
        raise InputError(f"No model could be fitted. {[*failed, *refused][0].reason}")
    site = Site.now(case, case, readings).open_to(request)
    return stage_forecasts(site, _draws(site, list(runs.values())))
