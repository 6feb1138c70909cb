"""A run's forecast: the latest survey and the further movement, against trigger levels."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from calibration.fitting.record import RunResult
from calibration.fitting.request import Progress, silent
from calibration.forecasting.laws import Members, with_other_laws
from calibration.forecasting.pooling import StageDraws, gives_displacements, pooled, weights_of
from calibration.forecasting.results import (
    Estimate,
    Forecast,
    HistoryStep,
    LawForecast,
    Peak,
    StageForecast,
    TriggerChance,
)
from calibration.forecasting.site import Site
from calibration.movement.history import Survey
from calibration.movement.known import stage_number
from calibration.runs import job_of
from casedb.errors import InputError, WallcalError, unknown

READING_ERROR_MM = 1.0
CAVEAT = (
    "The intervals allow for the parameters fitted and for how the model has done on this wall. They do not "
    "allow for ground, water or work that the case does not describe."
)


def position_in(run: RunResult, case_id: str | None) -> int:
    ids = [case.id for case in run.cases]
    if case_id is None and len(ids) > 1:
        raise InputError(f"Run {run.id} fitted {', '.join(ids)} together. Choose one with --case.")
    if case_id is not None and case_id not in ids:
        raise unknown(f"case in run {run.id} named", case_id, ids)
    return ids.index(case_id) if case_id else 0


def read_by(survey: Survey, site: Site) -> int:
    """The position of the stage that a survey counts against. With no stage, it is the one then in hand."""
    return min(survey.position + (survey.stage is None), len(site.case.stages) - 1)


def stage_forecast(name: str, draws: StageDraws, site: Site, levels: Sequence[float]) -> StageForecast:
    number = stage_number(site.case, name)
    most = max((each.peak for each in site.surveys if read_by(each, site) <= number), default=0.0)
    return StageForecast(
        name,
        draws.calibrated,
        draws.fallen.chance_over(0),
        {instrument: pool.interval() for instrument, pool in draws.as_read.items()},
        draws.absolute.interval(),
        draws.moment.interval() if draws.moment.parts else None,
        {prop: pool.interval() for prop, pool in draws.prop_loads.items()},
        [
            TriggerChance(level, 1.0 if most > level else draws.most_so_far.chance_over(level), most > level)
            for level in levels
        ],
        draws.ground["settlement"].interval() if "settlement" in draws.ground else None,
        {name: pool.interval() for (_, name), pool in draws.ground_as_read.items()},
    )


def _stages(
    runs: Sequence[RunResult], position: int, site: Site, levels: Sequence[float]
) -> list[StageForecast]:
    entries = [run.record.cases[position] for run in runs]
    found = pooled(site.open_to(runs[0].request), entries)
    return [stage_forecast(name, draws, site, levels) for name, draws in found.items()]


def _breaches(site: Site, levels: Sequence[float]) -> Iterator[str]:
    largest = max(site.surveys, key=lambda survey: survey.peak, default=None)
    passed = [level for level in levels if largest and largest.peak > level]
    if largest and passed:
        yield f"The {max(passed):g} mm level has already been passed: {largest.describe()}."
    if (ahead := [level for level in levels if level not in passed]) and len(
        doubted := site.doubted_over(ahead[0])
    ):
        yield (
            f"{len(doubted)} reading(s) of '{doubted['instrument'].iloc[0]}' are over {ahead[0]:g} mm, "
            "and are "
            "not counted because they are marked suspect or are lone spikes. Make sure that they are wrong."
        )


def _overtaken(stages: list[StageForecast], site: Site, seen: Site) -> Iterator[str]:
    """Readings outrank a forecast that was made without them."""
    by_position = {stage_number(site.case, stage.name): stage for stage in stages}
    for survey in sorted(set(site.surveys) - set(seen.surveys), key=lambda survey: -survey.peak):
        # A dated survey may hold some of the next stage's digging.
        span = [by_position.get(survey.position + ahead) for ahead in range(2 if survey.time else 1)]
        highs = [stage.as_read.get(survey.instrument, stage.leading).high for stage in span if stage]
        high = max((np.inf if each is None else each for each in highs), default=np.inf)
        if survey.peak > high + READING_ERROR_MM:
            above = f"above the 95% point of {high:.3g} mm"
            yield f"The wall has outrun this forecast: {survey.describe()}, {above}."
            return


def unplaced(site: Site) -> Iterator[str]:
    for own in site.history.values():
        if own[-1].stage is None and 0 <= own[-1].position < len(site.case.stages) - 1:
            name = site.case.stages[own[-1].position + 1].name
            yield (
                f"Stage '{name}' has no date, so how much of it was done when {own[-1].describe()} is judged "
                "from the movement alone. Give the day that it was, or will be, complete."
            )
            return


def peak_of(survey: Survey) -> Peak:
    return Peak(survey.stage, survey.instrument, survey.time, survey.peak)


def _laws(members: Members, site: Site) -> list[LawForecast]:
    runs = list(members.runs.values())
    rows = []
    for (law, run), weight in zip(
        members.runs.items(), weights_of([run.record.cases[0] for run in runs]), strict=True
    ):
        last = _stages([run], 0, site, ())[-1]
        rows.append(LawForecast(law, weight, run.rms("displacement"), last.max_displacement_mm, last.as_read))
    return rows


def forecast(
    members: Members, triggers_mm: Sequence[float] = (), position: int = 0, site: Site | None = None
) -> Forecast:
    """Every stage's largest reading, displacement, moment and prop loads, and the chance of each trigger.

    `site` is what has been read by now. Without one, that is taken to be what the run holds.
    """
    if not all(0 < level < np.inf for level in triggers_mm):
        raise InputError("A trigger level is a displacement in mm, above zero.")
    runs, levels = list(members.runs.values()), sorted(triggers_mm)
    run, entry = runs[0], runs[0].record.cases[position]
    if not gives_displacements(entry):
        raise InputError(
            f"Run {run.id} used model {run.model}, which gives no wall displacements to forecast."
        )
    site = site or Site.of_run(run, position)
    stages = _stages(runs if entry.movement else [run], position, site, levels)
    seen = site.open_to(run.request) if entry.movement else Site(site.case, site.points.iloc[:0])
    warnings = [*_breaches(site, levels), *_overtaken(stages, site, seen)]
    if missing := [
        stage.name for stage in site.case.stages if stage.name not in {each.name for each in stages}
    ]:
        warnings.append(f"Model {run.model} gives no forecast for: {', '.join(missing)}.")
    warnings += [*unplaced(seen), *run.warnings, *members.failures, CAVEAT]
    largest = {each.stage: each for each in sorted(site.surveys, key=lambda each: each.peak) if each.stage}
    return Forecast(
        run.id,
        entry.case.id,
        stages,
        [peak_of(each) for each in sorted(largest.values(), key=lambda each: each.position)],
        [peak_of(own[-1]) for own in site.history.values()],
        _laws(members, site) if len(runs) > 1 else [],
        warnings,
    )


def as_things_stood(
    run: RunResult, until: str | None = None, as_of: dt.date | None = None, progress: Progress = silent
) -> RunResult:
    """The run made again without the readings that came later. It is itself if it fitted none of them."""
    job = job_of(run)
    earlier = job.as_things_stood(until, as_of)
    if all(
        now.points["left_out"].isna().equals(then.points["left_out"].isna())
        for now, then in zip(job.subjects, earlier.subjects, strict=True)
    ):
        return run
    return replace(earlier.fit(progress), id=run.id, stale=run.stale)


def narrowing(
    run: RunResult, triggers_mm: Sequence[float] = (), progress: Progress = silent
) -> list[HistoryStep]:
    """The forecast of the last stage, and the parameters, as they would have stood after each stage read."""
    if len(run.cases) > 1:
        raise InputError("The history of a forecast is for a run of one case.")
    read = set(run.points.loc[run.points["used"], "stage"])
    names, steps = [stage.name for stage in run.cases[0].stages if stage.name in read], []
    for number, name in enumerate(names):
        progress(number / len(names), f"Calibrating up to {name}")
        try:
            earlier = run if name == names[-1] else as_things_stood(run, name)
        except WallcalError as error:
            steps.append(HistoryStep(name, str(error)))
            continue
        site = Site.of_run(earlier, 0).open_to(earlier.request)
        last = forecast(with_other_laws(earlier), triggers_mm, 0, site).stages[-1]
        rows = earlier.record.parameters
        estimates = {row.name: Estimate(row.value, row.low, row.high, row.unit, row.verdict) for row in rows}
        steps.append(HistoryStep(name, None, last, estimates))
    return steps
