"""What has been read on a wall by now, which may be more than a run has seen."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import pandas as pd

from calibration.fitting.record import RunResult
from calibration.fitting.request import Request
from calibration.models.walls.plausibility import spikes
from calibration.models.walls.sampling import wall_points
from calibration.movement.history import Survey, surveys_of
from calibration.movement.known import known_at_stage, known_on_day
from casedb.case import Case

WATCHED = (
    "displacement",
    "settlement",
    "heave",
    "prop_load",
    "moment",
    "max_moment",
    "pore_pressure",
    "strain",
)


@dataclass(frozen=True)
class Site:
    """`case` has the stages that were calibrated, and `points` are those of `wall_points`."""

    case: Case
    points: pd.DataFrame

    @classmethod
    def of_run(cls, run: RunResult, position: int) -> Self:
        return cls(run.cases[position], run.case_points(position))

    @classmethod
    def now(cls, calibrated: Case, stored: Case, readings: pd.DataFrame) -> Self:
        """A stage may have been dated since the run, and the triggers or the job's names changed."""
        dates = {stage.name: {"date": stage.date, "begun": stage.begun} for stage in stored.stages}
        stages = tuple(stage.model_copy(update=dates.get(stage.name, {})) for stage in calibrated.stages)
        names = [stage.name for stage in stages]
        triggers = tuple(each for each in stored.triggers if each.stage in (None, *names))
        newer = {key: getattr(stored, key) for key in ("job", "author", "checker")}
        case = calibrated.model_copy(update=newer | {"stages": stages, "triggers": triggers})
        readings = readings.assign(stage=readings["stage"].where(readings["stage"].isin(names), None))
        return cls(case, wall_points(case, readings, WATCHED, names))

    def on_day(self, day: dt.date) -> "Site":
        return Site(self.case, self.points[known_on_day(self.case, self.points, day)])

    def open_to(self, request: Request) -> "Site":
        """Without what a run was asked not to see."""
        site = self.on_day(request.as_of) if request.as_of else self
        points = site.points[
            ~site.points[["instrument", "stage", "quantity"]].isin(request.exclude).any(axis=1)
        ]
        if request.until:
            points = points[known_at_stage(self.case, points, request.until)]
        return self if len(points) == len(self.points) else Site(self.case, points)

    @cached_property
    def history(self) -> dict[str, list[Survey]]:
        return surveys_of(self.case, self.points)

    def surveys_of(self, quantity: str) -> dict[str, list[Survey]]:
        if quantity == "displacement":
            return self.history
        return surveys_of(self.case, self.points.replace({"quantity": {"max_moment": "moment"}}), quantity)

    @property
    def surveys(self) -> list[Survey]:
        return [survey for own in self.history.values() for survey in own]

    def doubted_over(self, level: float) -> pd.DataFrame:
        """The displacements above a level that are not counted, being suspect or a spike."""
        points = self.points[self.points["quantity"] == "displacement"]
        return points[(points["suspect"].notna() | spikes(points)) & (points["value"].abs() > level)]
