"""A review beside those before it: what changed, and how their forecasts fared."""

from collections.abc import Iterator, Sequence

from calibration.forecasting.forecast import READING_ERROR_MM
from calibration.forecasting.results import Interval, StageForecast
from calibration.forecasting.site import Site
from calibration.movement.history import Survey, stage_ends
from calibration.review.readings import when
from calibration.review.results import EarlierForecast, Read, Review
from calibration.review.triggers import describe

_NOTABLE_CHANCE = 0.1


def _lead(review: Review) -> Read | None:
    return next((read for read in review.latest if read.quantity == "displacement"), None)


def _unseen(site: Site, review: Review) -> list[Survey] | None:
    """The surveys that have come since. None if it saw one that this site has not."""
    found = []
    seen = {read.instrument: read for read in review.latest if read.quantity == "displacement"}
    for name, read in seen.items():
        own = site.history.get(name, [])
        known = [each.time == read.time if read.time else each.stage == read.stage for each in own]
        if True not in known:
            return None
        found += own[known.index(True) + 1 :]
    return found


def earlier_reviews(site: Site, stored: Sequence[Review]) -> list[Review]:
    """Those that knew no more than this site does, the best informed last."""
    known = [(len(unseen), review) for review in stored if (unseen := _unseen(site, review)) is not None]
    return [
        review
        for _, review in sorted(known, key=lambda each: (not _lead(each[1]), -each[0], each[1].id or 0))
    ]


def _expected(site: Site, review: Review, survey: Survey) -> list[Interval]:
    """At the survey's stage; and at the next, unless it is the one that shows its stage complete."""
    first = survey in stage_ends(site.history[survey.instrument]).values()
    names = [stage.name for stage in site.case.stages[max(survey.position, 0) :][: 1 if first else 2]]
    spans = (stage.as_read.get(survey.instrument) for stage in review.stages if stage.name in names)
    return [span for span in spans if span and span.low is not None]


def outside_last_forecast(site: Site, before: Sequence[Review]) -> Iterator[str]:
    last = next((review for review in reversed(before) if review.stages and _unseen(site, review)), None)
    for survey in {each.instrument: each for each in _unseen(site, last) or ()}.values() if last else ():
        if not (last and (spans := _expected(site, last, survey))):
            continue
        low, highs = min(span.low or 0.0 for span in spans), [span.high for span in spans]
        said = f"The latest survey is outside the last forecast: {survey.describe()}"
        if (
            None not in highs
            and survey.peak > (high := max(filter(None, highs), default=0.0)) + READING_ERROR_MM
        ):
            yield f"{said}, where at most {high:.3g} mm was expected. Find the cause before digging on."
        elif survey.peak < low - READING_ERROR_MM:
            yield f"{said}, where at least {low:.3g} mm was expected. Check the dates and the instrument."


def _final(stages: Sequence[StageForecast]) -> str | None:
    value = stages[-1].leading.value if stages else None
    return None if not stages else "collapse" if value is None else f"{value:.3g} mm"


def changes(now: Review, before: Review | None) -> list[str]:
    if before is None:
        return ["This is the first review."]
    said, was = (
        [],
        {(each.name, each.quantity, each.instrument, each.stage): each for each in before.triggers},
    )
    for state in now.triggers:
        then = was.get((state.name, state.quantity, state.instrument, state.stage))
        if state.passed and not (then and then.passed):
            said.append(f"Trigger {describe(state)} is newly passed.")
        elif (
            then
            and now.to_come
            and None not in (state.chance, then.chance)
            and abs((state.chance or 0.0) - (then.chance or 0.0)) >= _NOTABLE_CHANCE
        ):
            said.append(
                f"The chance of passing {describe(state)} went from {then.chance:.0%} to {state.chance:.0%}."
            )
    read = {(each.instrument, each.quantity): each for each in before.latest}
    for latest in now.latest:
        if (old := read.get((latest.instrument, latest.quantity))) and (old.time, old.stage, old.value) != (
            latest.time,
            latest.stage,
            latest.value,
        ):
            said.append(
                f"{latest.instrument} went from {old.value:.3g} {old.unit} {when(old)} to "
                f"{latest.value:.3g} {when(latest)}."
            )
    if (new := _final(now.to_come)) != (last := _final(before.stages)) and new and last:
        said.append(f"The forecast for the last stage went from {last} to {new}.")
    # Made again from the same surveys, a review still has their news to tell.
    return said or (before.changes if now.latest == before.latest else ["Nothing of note has changed."])


def how_they_fared(site: Site, before: Sequence[Review]) -> list[EarlierForecast]:
    """Each earlier review's next and last stages. Of reviews that saw the same surveys, the newest stands."""
    measured = {
        (name, each.stage): each.peak
        for name, own in site.history.items()
        for each in stage_ends(own).values()
    }
    distinct = {when(lead): review for review in before if (lead := _lead(review)) and _unseen(site, review)}
    return [
        EarlierForecast(review.id or 0, made, stage.name, name, span, measured.get((name, stage.name)))
        for made, review in distinct.items()
        for stage in {each.name: each for each in review.to_come[:1] + review.to_come[-1:]}.values()
        for name, span in stage.as_read.items()
    ]
