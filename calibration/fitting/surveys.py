"""Surveys taken between one stage and the next: how far the work had got, and how much each can tell."""

from itertools import pairwise

import numpy as np
import pandas as pd

from calibration.arrays import Array
from calibration.models.walls.sampling import stage_clock, work_done
from casedb.case import Case

_SURVEY = ["instrument", "quantity", "stage", "later"]
_CREEP = 0.05  # assumed: the share by which a later survey may have drifted, even with no work done


def _sizes(points: pd.DataFrame) -> pd.Series:
    """Each day's largest reading, at every one of its points."""
    day = points["time"].dt.normalize()
    return (
        points["value"].abs().groupby([*(points[key] for key in _SURVEY), day], dropna=False).transform("max")
    )


def timed(case: Case, points: pd.DataFrame) -> pd.DataFrame:
    """Adds `progress` towards the next stage, and `timing_error`: how far that and creep leave it in doubt.

    Progress counts only where the next stage has been read. Until then its date is a plan, and a wall that
    is behind its programme would pass for a stiff one.
    """
    used = points["left_out"].isna().to_numpy()
    progress, error = np.zeros(len(points)), np.zeros(len(points))
    following = {stage.name: after.name for stage, after in pairwise(case.stages)}
    done, doubt = work_done(*stage_clock(case, points))
    sizes = _sizes(points[used]).reindex(points.index)
    first = sizes[used & ~points["later"]].groupby([points[key] for key in _SURVEY[:3]]).max()
    read = set(points["stage"][used])
    for (instrument, quantity, stage), rows in points.groupby(_SURVEY[:3]).indices.items():
        start = first.get((instrument, quantity, stage), 0.0)
        drift = np.nan_to_num(np.abs(sizes.to_numpy()[rows] - start))
        step = abs(first.get((instrument, quantity, following.get(stage)), 1.5 * start) - start)
        if following.get(stage) in read:
            progress[rows] = done[rows]
            error[rows] = doubt[rows] * step
        else:
            error[rows] = np.maximum(np.hypot(done[rows], doubt[rows]) * step, drift)
        error[rows] = np.hypot(error[rows], _CREEP * start * points["later"].to_numpy()[rows])
    return points.assign(progress=progress, timing_error=error)


def survey_groups(points: pd.DataFrame) -> Array:
    """A number for each point, shared by those that repeat one another within a stage."""
    return points.groupby([*_SURVEY, "depth_m", "x"], dropna=False, sort=False).ngroup().to_numpy()


def merged(points: pd.DataFrame) -> pd.DataFrame:
    """A stage's first survey and the mean of its later ones, since daily surveys are not separate facts."""
    groups = survey_groups(points)
    means = points[["value", "progress", "timing_error"]].groupby(groups).mean()
    return points.iloc[np.unique(groups, return_index=True)[1]].reset_index(drop=True).assign(**means)
