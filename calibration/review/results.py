"""What a review says. Each part is stored, and printed, as a JSON object with these keys.

Its sentences are for a client: they name no option or key.
"""

import datetime as dt
from dataclasses import dataclass, field
from typing import Literal, get_args

from calibration.forecasting.results import Interval, StageForecast

FORMAT = 1
Colour = Literal["red", "amber", "green"]
State = Literal["passed", "likely to pass", "may pass", "within", "no triggers", "no readings"]


@dataclass(frozen=True)
class Read:
    """The size of one survey's largest sound reading."""

    instrument: str
    quantity: str
    value: float
    unit: str
    time: dt.datetime | None
    stage: str | None
    depth_m: float | None = None
    rate_per_day: float | None = None  # since the survey before


@dataclass(frozen=True)
class TriggerState:
    """`chance` is that it has been passed by the end of the job; None where nothing forecasts it."""

    name: str
    quantity: str
    level: float
    unit: str
    instrument: str | None
    stage: str | None
    colour: Colour
    passed: bool
    largest: Read | None  # of the readings that it applies to
    first_passed: Read | None
    chance: float | None = None
    chances: dict[str, float] = field(default_factory=dict)  # by the end of each stage still to come


@dataclass(frozen=True)
class ModelWeight:
    """`typical_factor` is that of its forecasts of this wall's later stages from the earlier ones."""

    name: str
    weight: float
    run: int | None
    rms_mm: float | None
    typical_factor: float | None
    final: Interval  # its own forecast of the last stage's largest reading


@dataclass(frozen=True)
class LeftOut:
    name: str
    reason: str


@dataclass(frozen=True)
class EarlierForecast:
    """What an earlier review said that an instrument would read at a stage's end, and what it did read."""

    review: int
    made_after: str  # when the latest survey then was read
    stage: str
    instrument: str
    forecast: Interval
    measured: float | None


@dataclass(frozen=True)
class Review:
    """`warnings` could change a decision, and are worst first. `housekeeping` could not."""

    id: int | None
    case: str
    created_at: dt.datetime
    until: str | None
    as_of: dt.date | None
    state: State
    headline: str
    triggers: list[TriggerState]  # worst first
    latest: list[Read]  # of each instrument; displacements first, and the largest first
    next_stage: str | None  # None once the last has been read
    stages: list[StageForecast]  # none where there is no forecast
    models: list[ModelWeight]  # heaviest first
    left_out: list[LeftOut]
    changes: list[str]  # since the review before
    warnings: list[str]
    housekeeping: list[str]
    earlier: list[EarlierForecast]  # oldest first
    stale: bool = False  # whether the case or its readings have changed since
    format: int = FORMAT

    @property
    def urgency(self) -> tuple[int, int]:
        """Sorts the worst first."""
        return get_args(State).index(self.state), get_args(Colour).index(
            self.triggers[0].colour
        ) if self.triggers else 0

    @property
    def to_come(self) -> list[StageForecast]:
        names = [stage.name for stage in self.stages]
        return self.stages[names.index(self.next_stage) :] if self.next_stage in names else []


@dataclass(frozen=True)
class WhatIf:
    """A scenario's forecast, from the same draws as the plan's."""

    name: str | None
    changes: list[str]
    stages: list[StageForecast]
    triggers: list[TriggerState]
    warnings: list[str]
    plan: Review

    @property
    def to_come(self) -> list[StageForecast]:
        return self.stages[len(self.plan.stages) - len(self.plan.to_come) :]
