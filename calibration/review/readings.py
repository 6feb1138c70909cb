"""What each instrument has read, survey by survey, with its rate."""

import numpy as np
import pandas as pd

from calibration.forecasting.site import WATCHED, Site
from calibration.movement.history import Survey, sound
from calibration.review.results import Read
from casedb.quantities import QUANTITIES

RATED = ("displacement", "settlement", "heave")


def day_profiles(site: Site, quantity: str, instrument: str) -> pd.DataFrame:
    """Days × places, oldest first: the sound dated readings."""
    points = sound(site.points[site.points["instrument"] == instrument], quantity).dropna(subset="time")
    place = points["depth_m"] if quantity == "displacement" else points["x"]
    return points["value"].groupby([points["time"].dt.normalize(), place.fillna(0.0)]).mean().unstack()


def rates(profiles: pd.DataFrame) -> pd.Series:
    """By day, the largest change at any one place since the survey before, for each day between."""
    days = profiles.index.to_series().diff().dt.days
    return (profiles.diff().abs().max(axis=1) / days).dropna()


def reads(site: Site, quantity: str) -> dict[str, list[tuple[Survey, Read]]]:
    """By instrument, oldest first."""
    found = {}
    for name, surveys in site.surveys_of(quantity).items():
        dated = quantity in RATED and any(each.time for each in surveys)
        rate = rates(day_profiles(site, quantity, name)).to_dict() if dated else {}
        unit = QUANTITIES[quantity].unit
        found[name] = [
            (each, Read(name, quantity, each.peak, unit, each.time, each.stage, each.depth_m, rate.get(day)))
            for each in surveys
            for day in [each.time and pd.Timestamp(each.time).normalize()]
        ]
    return found


def all_reads(site: Site) -> dict[str, dict[str, list[tuple[Survey, Read]]]]:
    """By quantity, for those that have been read."""
    present = set(site.points["quantity"].replace("max_moment", "moment"))
    return {quantity: own for quantity in WATCHED if quantity in present and (own := reads(site, quantity))}


def stages_done(site: Site) -> int:
    """How many stages the wall's surveys show to be complete; or the other readings, if it has none."""
    surveys = site.surveys or [own[-1] for quantity in WATCHED for own in site.surveys_of(quantity).values()]
    return int(np.max([survey.position for survey in surveys], initial=-1)) + 1


def when(read: Read) -> str:
    return (
        f"on {read.time:%Y-%m-%d}" if read.time else f"at stage '{read.stage}'" if read.stage else "undated"
    )
