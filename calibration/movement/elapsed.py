"""What time does to a forecast: creep between digs, and digging that has begun since the last stage."""

import datetime as dt
import math
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from calibration.arrays import Array
from calibration.models.walls.staging import stage_states
from calibration.movement.history import Survey
from casedb.case import Case

# All assumed. Creep is a share of the reading for each unit of ln(1 + weeks since the last dig).
_CREEP_IN_CLAY, _CREEP_IN_SAND, _CREEP_SPREAD = 0.03, 0.01, 0.7
_CREEP_PRIOR_WEIGHT = 0.5
_IDLE_DRIFT = 0.05  # of the reading: what a wall may move between stages with no work done
_NOT_BEGUN = 0.2  # the chance that the next stage is behind its programme, and has not begun
_GRID = (np.arange(50) + 0.5) / 50


def _digs(case: Case) -> list[bool]:
    """Whether each stage deepens the dig."""
    return [after > before for before, after in pairwise([0.0, *(state.dig for state in stage_states(case))])]


def _log_time(
    case: Case, digs: list[bool], position: int, start: dt.date | None, end: dt.date | None
) -> float:
    """From one day to another, on the clock that began with the last dig up to this stage."""
    dug = next((case.stages[each].date for each in range(position, -1, -1) if digs[each]), None)
    if not (dug and start and end):
        return 0.0
    return math.log((7 + max((end - dug).days, 0)) / (7 + max((start - dug).days, 0)))


def _creep_seen(case: Case, digs: list[bool], surveys: list[Survey]) -> tuple[float, float]:
    """The growth and the log time of the spells in which nothing was being dug or taken out."""
    growth = time = 0.0
    for position in {each.position for each in surveys if each.stage}:
        if position + 1 < len(case.stages) and (digs[position + 1] or case.stages[position + 1].remove):
            continue
        own = [(each.time.date(), each.peak) for each in surveys if each.position == position and each.time]
        if len(own) > 1 and own[0][1] > 0:
            growth += own[-1][1] / own[0][1] - 1
            time += _log_time(case, digs, position, own[0][0], own[-1][0])
    return max(growth, 0.0), time


def creep(case: Case, surveys: list[Survey], start: int, end: int, levels: Array) -> Array:
    """Draws of the share by which a reading grows between two stages' dates, whatever is done in them."""
    usual = _CREEP_IN_CLAY if any(layer.undrained for layer in case.layers) else _CREEP_IN_SAND
    digs = _digs(case)
    growth, time = _creep_seen(case, digs, surveys)
    rate = (growth + _CREEP_PRIOR_WEIGHT * usual) / (time + _CREEP_PRIOR_WEIGHT)
    spell = _log_time(case, digs, start, case.stages[start].date, case.stages[end].date)
    return rate * spell * np.exp(_CREEP_SPREAD * ndtri(levels))


def _done_by(survey: Survey) -> Array:
    """The share of the next stage done: for each day that it may have begun on, and last if it has not."""
    if survey.clock is None:
        return np.append(_GRID[::-1], 0.0)
    return np.append(np.maximum(survey.clock - _GRID, 0.0) / (1 - _GRID), 0.0)


def with_work_in_hand(ahead: Array, since: list[Survey], survey_error: float, levels: Array) -> Array:
    """A forecast made from the first of these surveys (stages × draws), brought up to the last.

    What the wall has moved between them tells how much of the next stage is done, and at what rate.
    """
    if not len(ahead):
        return ahead
    base, latest = since[0], since[-1]
    stands = np.isfinite(ahead[0])
    step, moved = np.where(stands, ahead[0] - base.peak, 0.0), latest.peak - base.peak
    low, usual, high = np.quantile(step[stands], (0.16, 0.5, 0.84)) if stands.any() else (0.0, 0.0, 0.0)
    done = _done_by(latest)
    between = np.maximum(done - _done_by(base), 0.0)
    width = np.hypot(between * (high - low) / 2, np.hypot(survey_error, _IDLE_DRIFT * base.peak))
    chances = np.append(np.full(len(_GRID), (1 - _NOT_BEGUN) / len(_GRID)), _NOT_BEGUN)
    chances *= (1 + ((moved - between * usual) / width) ** 2 / 3) ** -2 / width
    chosen = np.searchsorted(np.cumsum(chances) / chances.sum(), levels)
    done, between = done[chosen], between[chosen]
    rate = np.maximum(moved, survey_error) / np.maximum(between * step, survey_error)
    following = np.maximum(latest.peak + (1 - done) * step * rate**between, 0.0)
    scale = np.divide(following, ahead[0], out=np.ones(len(step)), where=stands & (ahead[0] > 0))
    rises = np.logical_and.accumulate(ahead >= base.peak)
    return np.maximum(ahead * np.maximum(scale, 1e-9), rises * max(each.peak for each in since))
