"""Which readings had been taken by a stage or by a day."""

import datetime as dt

import pandas as pd

from calibration.arrays import Array
from casedb.case import Case
from casedb.errors import unknown


def stage_number(case: Case, stage: str) -> int:
    names = [each.name for each in case.stages]
    if stage not in names:
        raise unknown(f"stage of case '{case.id}' named", stage, names)
    return names.index(stage)


def known_at_stage(case: Case, points: pd.DataFrame, stage: str) -> Array:
    """Up to the first survey after the stage was complete.

    Later dated ones may hold the next stage's work.
    """
    later = [each.name for each in case.stages[stage_number(case, stage) + 1 :]]
    unknown_yet = points["stage"].isin(later)
    if "later" in points:
        unknown_yet |= points["by_date"] & (
            points["stage"].isna() | (points["stage"].eq(stage) & points["later"])
        )
    return ~unknown_yet.to_numpy()


def known_on_day(case: Case, points: pd.DataFrame, day: dt.date) -> Array:
    """A reading with no date counts once its stage, or a later one, is dated on or before the day."""
    complete = [number for number, stage in enumerate(case.stages, 1) if stage.date and stage.date <= day]
    by_stage = points["stage"].isin([stage.name for stage in case.stages[: max(complete, default=0)]])
    by_time = points["time"].dt.normalize() <= pd.Timestamp(day)
    return by_time.where(points["time"].notna(), by_stage).to_numpy(dtype=bool)
