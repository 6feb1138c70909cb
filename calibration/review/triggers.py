"""Each trigger against the readings so far, and its chance in the stages to come."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from calibration.forecasting.pooling import Pool, StageDraws
from calibration.forecasting.site import Site
from calibration.movement.history import Survey
from calibration.movement.known import stage_number
from calibration.review.readings import when
from calibration.review.results import Colour, Read, State, TriggerState
from casedb.case import Case, Trigger
from casedb.quantities import QUANTITIES

Reads = Mapping[str, Mapping[str, list[tuple[Survey, Read]]]]
COLOURS: tuple[Colour, ...] = ("red", "amber", "green")
_NAMED = dict(
    zip(COLOURS, ("red|black|alarm|action|stop", "amber|orange|yellow|alert|warning", "green"), strict=True)
)
_LIKELY, _POSSIBLE = 0.5, 0.05


def _colour(trigger: Trigger, triggers: Sequence[Trigger]) -> Colour:
    """By its name; or else red if it is the highest of its kind."""
    for colour, words in _NAMED.items():
        if re.search(rf"(?<![a-z])({words})(?![a-z])", trigger.name.casefold()):
            return colour
    scope = trigger.model_dump(exclude={"name", "level"})
    alike = [each.level for each in triggers if each.model_dump(exclude={"name", "level"}) == scope]
    return "red" if trigger.level == max(alike) else "amber"


def _counts_at(survey: Survey, position: int, of_stage: list[Survey]) -> bool:
    """A stage's own surveys count, and those made while it was in hand."""
    in_hand = survey.position == position - 1 and (not survey.stage or survey is not of_stage[0])
    return survey.position == position or in_hand


def _watched(case: Case, trigger: Trigger, reads: Reads) -> list[Read]:
    """The readings that it applies to, in its own quantity, oldest first."""
    quantity, found = trigger.quantity.removesuffix("_rate"), []
    for name, own in reads.get(quantity, {}).items():
        if trigger.instrument not in (None, name):
            continue
        if trigger.stage:
            position = stage_number(case, trigger.stage)
            before = [survey for survey, _ in own if survey.position == position - 1]
            own = [(survey, read) for survey, read in own if _counts_at(survey, position, before)]
        found += own
    found.sort(key=lambda each: (each[0].position, str(each[0].time)))
    if quantity == trigger.quantity:
        return [read for _, read in found]
    rated = [(read, read.rate_per_day) for _, read in found if read.rate_per_day is not None]
    return [replace(read, value=rate, unit=f"{read.unit}/day") for read, rate in rated]


def _forecast_of(site: Site, trigger: Trigger, draws: StageDraws) -> list[Pool]:
    """An instrument that has not been read yet is taken to see the largest value anywhere."""
    name = trigger.instrument
    if trigger.quantity == "displacement":
        return [pool for own, pool in draws.as_read.items() if name in (None, own)] or [draws.absolute]
    if trigger.quantity == "moment":
        return [draws.moment] if draws.moment.parts else []
    if trigger.quantity == "prop_load":
        named = {each.prop or each.name for each in site.case.instruments if each.name == name}
        named |= set(site.points.loc[site.points["instrument"] == name, "prop"])
        named &= {prop.name for prop in site.case.props}
        return [pool for prop, pool in draws.prop_loads.items() if prop in named or not named] or [
            draws.fallen
        ]
    read = [
        pool
        for (kind, own), pool in draws.ground_as_read.items()
        if kind == trigger.quantity and name in (None, own)
    ]
    return read or ([draws.ground[trigger.quantity]] if trigger.quantity in draws.ground else [])


def _chances(site: Site, trigger: Trigger, ahead: Mapping[str, StageDraws]) -> dict[str, float]:
    chances, so_far = {}, []
    for name, draws in ahead.items():
        if trigger.stage in (None, name):
            so_far += _forecast_of(site, trigger, draws)
        if so_far:
            chances[name] = Pool.most(so_far).chance_over(trigger.level)
    return chances


def trigger_states(
    site: Site, reads: Reads, draws: Mapping[str, StageDraws], done: int
) -> list[TriggerState]:
    """Worst first. `done` stages are complete."""
    case, found = site.case, []
    ahead = {name: own for name, own in draws.items() if stage_number(case, name) >= done}
    for trigger in case.triggers:
        watched = _watched(case, trigger, reads)
        first = next((read for read in watched if read.value > trigger.level), None)
        chances = dict.fromkeys(ahead, 1.0) if first else _chances(site, trigger, ahead)
        over = stage_number(case, trigger.stage) < done if trigger.stage else 0 < len(case.stages) <= done
        chance = 1.0 if first else max(chances.values(), default=0.0 if over and watched else None)
        quantity = trigger.quantity.removesuffix("_rate")
        unit = QUANTITIES[quantity].unit + "/day" * (quantity != trigger.quantity)
        largest = max(watched, key=lambda read: read.value, default=None)
        found.append(
            TriggerState(
                trigger.name, trigger.quantity, trigger.level, unit, trigger.instrument, trigger.stage,
                _colour(trigger, case.triggers), first is not None, largest, first, chance, chances,
            )
        )  # fmt: skip
    return sorted(found, key=_rank)


def _rank(state: TriggerState) -> tuple[float, ...]:
    """Passed, likely and possible ones by colour; and the rest by how near they have come."""
    chance = state.chance or 0.0
    if state.passed or chance >= _POSSIBLE:
        return not state.passed, chance < _LIKELY, COLOURS.index(state.colour), -chance
    return 2, -(state.largest.value if state.largest else 0.0) / state.level


def describe(state: TriggerState) -> str:
    return f"'{state.name}' ({state.quantity.replace('_', ' ')}, {state.level:g} {state.unit})"


def _sentence(read: Read) -> str:
    return f"{read.instrument} read {read.value:.3g} {read.unit} {when(read)}."


def standing(triggers: Sequence[TriggerState], latest: Sequence[Read]) -> tuple[State, str]:
    """The wall's state, and a sentence on it."""
    if not latest:
        return "no readings", "There are no readings yet."
    read = _sentence(latest[0])
    if not triggers:
        return "no triggers", f"No triggers are set. {read}"
    worst = triggers[0]
    if worst.passed and (most := worst.largest):
        said = f"Trigger {describe(worst)} is passed: {_sentence(most)}"
        state: State = "passed"
    else:
        said, state = f"No trigger is passed. {read}", "within"
    ahead = [each for each in triggers if not each.passed and (each.chance or 0.0) >= _POSSIBLE]
    likeliest = max(ahead, key=lambda each: each.chance or 0.0, default=None)
    for coming in ahead[:1] + [each for each in ahead[1:] if each is likeliest]:
        likely = (coming.chance or 0.0) >= _LIKELY
        verdict: State = "likely to pass" if likely else "may pass"
        first = next(name for name, chance in coming.chances.items() if chance >= _POSSIBLE)
        said += (
            f" The wall {'is ' * likely}{verdict} {describe(coming)}, at stage '{first}'"
            + " or later" * (first != list(coming.chances)[-1])
        )
        said += f": the chance is {min(coming.chance or 0.0, 0.99):.0%}."
        state = verdict if state == "within" else state
    return state, said
