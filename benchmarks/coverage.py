"""Forecasts against truths that are not the model fitted. Run `python -m benchmarks.coverage [WALLS [SEED]]`.

Each synthetic job is replayed by `backtest` with every default, so each stage is forecast from those before.
The OpenSeesPy families need that package: see docs/performance.md.
"""

import sys
from dataclasses import asdict

import numpy as np
import pandas as pd
from loky import get_reusable_executor

from benchmarks import truths
from calibration.fitting.request import Request
from calibration.forecasting.backtest import backtest, by_calibration
from casedb.errors import InputError


def replay(family: str, seed: int, number: int) -> list[dict]:
    job = truths.job(family, seed, number)
    request = Request(model="winkler")
    try:
        found = backtest(job.case, job.readings, request, by_calibration(request))
    except InputError as error:
        print(f"No forecast for {family}, wall {number}: {error}")
        return []
    return [
        asdict(step) | {"family": family, "wall": number, "skipped": len(found.skipped)}
        for step in found.steps
    ]


def scores(steps: pd.DataFrame) -> pd.Series:
    """A forecast of collapse, for a wall that stood, counts as out by a factor of ten."""
    value, low, high = (steps[key].astype(float).fillna(np.inf) for key in ("value", "low", "high"))

    def factor(forecast: pd.Series) -> float:
        return float(np.exp(np.log((forecast / steps["measured"]).clip(0.1, 10)).abs().mean()))

    return pd.Series(
        {
            "forecasts": len(steps),
            "held %": 100 * ((low <= steps["measured"]) & (steps["measured"] <= high)).mean(),
            "above %": 100 * (steps["measured"] > high).mean(),
            "95%/5%": (high / low).median(),
            "factor": factor(value),
            "ruler": factor(steps["ruler"]),
        }
    )


def table(steps: pd.DataFrame) -> str:
    rows = {family: scores(own) for family, own in steps.groupby("family", sort=False)}
    return pd.DataFrame(rows | {"all": scores(steps)}).T.round(2).to_string()


def main(walls: int = 30, seed: int = 2027) -> None:
    jobs = [(family, seed, number) for family in truths.FAMILIES for number in range(walls)]
    pool = get_reusable_executor(env={"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"})
    steps = pd.DataFrame([step for rows in pool.map(replay, *zip(*jobs, strict=True)) for step in rows])
    skipped = steps.groupby(["family", "wall"])["skipped"].first().sum()
    print(f"{skipped} forecasts could not be made.")
    first = steps["until"] == "s1"
    print(
        f"The next stage, from the second or a later one; {walls} walls a family",
        table(steps[~first]),
        sep="\n",
    )
    print("The first propped stage, from the cantilever alone", table(steps[first]), sep="\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
