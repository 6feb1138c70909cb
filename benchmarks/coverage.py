"""How often the default 90% intervals hold the truth. Run `python -m benchmarks.coverage [WALLS [SEED]]`.

Each synthetic wall is calibrated with every default on its first three stages, and its fourth is forecast.
"""

import sys

import numpy as np
import pandas as pd
from loky import get_reusable_executor

from benchmarks.synthetic import random_wall, surveys, true_profiles
from calibration.fitting.calibrate import fit_cases
from calibration.fitting.record import RunResult
from calibration.fitting.request import Request
from calibration.forecast import forecast, other_laws
from casedb.errors import CollapseError, WallcalError

# The spring law of the truth, and its model bias as a share of each stage's peak.
SCENARIOS = {
    "instrument noise and 5% model bias": ("m_h", 0.05),
    "instrument noise alone": ("m_h", 0.0),
    "truth has constant k_h": ("k_h", 0.0),
    "truth is hyperbolic": ("hyperbolic", 0.0),
}


def study(scenario: str, seed: tuple[int, int]) -> dict:
    law, bias = SCENARIOS[scenario]
    rng = np.random.default_rng(seed)
    while True:
        case, factor = random_wall(rng), np.exp(rng.normal(0, 0.8))
        springs = {
            "m_h": {"m_h": 4e4 * factor},
            "k_h": {"k_h": 2e4 * factor},
            "hyperbolic": {"a": 1.0, "b": 0.003 / factor},
        }
        truth = springs[law] | {
            "phi": case.layers[0].phi_deg + rng.normal(0, 3),
            "prop_stiffness": 6e4 * np.exp(rng.normal(0, 0.8)),
        }
        try:
            profiles = true_profiles(case, truth, bias, rng)
        except CollapseError:
            continue
        final = np.abs(profiles["s4"][1]).max()
        if final < 20 * case.final_dig_m:  # a wall that moves 2% of its dig has failed
            break
    try:
        run = RunResult(fit_cases(Request(until="s3"), [(case, surveys(case, profiles, rng))]))
    except WallcalError:
        return {"no answer": 1.0}
    last = forecast(run)["stages"][-1]["max_displacement_mm"]
    held = {
        name: row.low <= truth[name] <= row.high for name, row in run.parameters.iterrows() if name in truth
    }
    laws, warnings = other_laws(run)
    peaks = [row["max_displacement_mm"] for row in laws]
    inside = last["low"] <= final <= (last["high"] or np.inf)
    return held | {
        "final displacement": inside,
        "within some law's interval": any(
            (peak["low"] or np.inf) <= final <= (peak["high"] or np.inf) for peak in peaks
        ),
        "warned of another law": bool(warnings),
        "missed with no warning": not (inside or warnings or run.poor_fit),
        "truth above interval": final > (last["high"] or np.inf),
        "warned of misfit": run.poor_fit,
        "no answer": 0.0,
        "error": abs((last["value"] or np.inf) / final - 1),
        "half-width": ((last["high"] or np.inf) - last["low"]) / 2 / final,
    }


def main(walls: int = 200, seed: int = 2024) -> None:
    table = {}
    for scenario in SCENARIOS:
        seeds = [(seed, number) for number in range(walls)]
        rows = pd.DataFrame(get_reusable_executor().map(study, [scenario] * walls, seeds)).astype(float)
        medians = rows[["error", "half-width"]].median().add_prefix("median ")
        table[scenario] = pd.concat([rows.drop(columns=["error", "half-width"]).mean(), medians])
    print(f"Per cent of {walls} synthetic walls (a true 90% scatters by ±{100 * np.sqrt(0.09 / walls):.1f})")
    print((100 * pd.DataFrame(table)).round(1).to_string(na_rep="-"))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
