"""The check wall, its synthetic surveys, and fitting them with no database."""

import json

import numpy as np

from benchmarks.synthetic import check_wall, surveys, true_profiles
from calibration.fitting.record import RunResult
from calibration.fitting.request import Request
from calibration.runs import job_for
from casedb.case import Case
from casedb.plain import plain

WALL = check_wall(m_h_kN_m3=3e4)
TRUE = {"m_h": 6e4}


def changed(case, **parts):
    return Case(**case.model_dump() | parts)


def dated(case=WALL):
    """Its stages are complete on the first of January, February and so on."""
    stages = [stage | {"date": f"2026-0{n}-01"} for n, stage in enumerate(case.model_dump()["stages"], 1)]
    return changed(case, stages=stages)


def read(case=WALL, truth=TRUE, noise=1.0, seed=0):
    return surveys(case, true_profiles(case, truth), np.random.default_rng(seed), noise)


def fit(readings, case=WALL, **request):
    """By way of JSON, as a stored run comes back."""
    record = job_for(Request.of(**{"fit": ("m_h",)} | request), [(case, readings)]).fit().record
    return RunResult.from_json(json.loads(json.dumps(plain(record), allow_nan=False)))


def warned(result, words):
    return any(words in warning for warning in result.warnings)
