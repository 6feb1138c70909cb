"""Whether the continuum balances or reports a collapse on seeded random walls in sand, clay and both.

python -m benchmarks.continuum_walls [WALLS] [SEED]
"""

import sys
import time
from collections import Counter
from collections.abc import Iterator

import numpy as np

from benchmarks.checks_continuum import solved
from calibration.predicting import predict
from casedb.case import Case
from casedb.errors import CollapseError, ConvergenceError
from casedb.readings import readings_frame

SOILS = ("sand", "clay", "both")


def _layer(rng: np.random.Generator, kind: str, top: float) -> dict:
    layer = {"name": kind, "top_m": top, "unit_weight_kN_m3": rng.uniform(17, 21), "k_h_kN_m3": 3e4}
    if kind == "clay":
        strength, gradient = rng.uniform(15, 100), rng.uniform(1, 8)
        layer |= {"drainage": "undrained", "cu_kPa": strength, "cu_gradient_kPa_m": gradient}
        layer |= {"K0": rng.uniform(0.6, 2.0), "adhesion_ratio": rng.random(), "R_f": rng.uniform(0.8, 1)}
        return layer | {"G0_kPa": rng.uniform(150, 700) * strength, "G_star_kN_m3": 300 * gradient}
    layer |= {"phi_deg": rng.uniform(26, 42), "wall_friction_ratio": rng.uniform(0, 0.7)}
    layer |= {"K0": rng.choice([None, rng.uniform(0.25, 2.5)]), "cohesion_kPa": rng.choice([0, 0, 5])}
    moduli = (
        {"K": rng.uniform(250, 1500), "n": rng.uniform(0.3, 0.8)},
        {"G_star_kN_m3": rng.uniform(2e3, 1e4)},
    )
    return layer | rng.choice(moduli) | {"R_f": rng.uniform(0.7, 1)}


def random_wall(rng: np.random.Generator, soil: str) -> Case:
    props = int(rng.integers(0, 4))
    dig = rng.uniform(3, 5) + props * rng.uniform(2, 3.5)
    length = dig * rng.uniform(1.25, 2.1 if props else 2.8)
    kinds = list(rng.permutation(SOILS[:2])) if soil == "both" else [soil]
    digs = np.linspace(rng.uniform(1.5, 2.5), dig, props + 1) if props else np.array([dig])
    return Case(
        id="random",
        synthetic=True,
        wall={"length_m": length, "EI_kNm2_m": 10 ** rng.uniform(4.8, 6.5)},
        water=rng.choice([None, {"depth_m": rng.uniform(1, length)}]),
        ground={"dig_width_m": rng.uniform(10, 60)},
        layers=[_layer(rng, kind, index * rng.uniform(2, length)) for index, kind in enumerate(kinds)],
        props=[
            {"name": f"P{n}", "depth_m": digs[n] - 0.7, "stiffness_kN_m_m": 10 ** rng.uniform(4.3, 5.5)}
            | {"preload_kN_m": rng.choice([0, 0, 60])}
            for n in range(props)
        ],
        stages=[
            {"name": f"dig-{n}", "dig_m": depth, "install": [f"P{n - 1}"] * bool(n)}
            | {"surcharge_kPa": None if n else rng.choice([0, 10, 20])}
            for n, depth in enumerate(digs)
        ],
    )


def clearly_safe(case: Case) -> bool:
    """Springs stand, and hardly move, at two thirds of the strength; clay is safe from heave by 2; and
    water under the base lifts no more than the weight over it."""
    weaker, load = [], 21 * case.final_dig_m + 20
    for layer in case.layers:
        if layer.undrained:
            least = layer.cu_kPa + layer.cu_gradient_kPa_m * max(case.final_dig_m - layer.top_m, 0)
            if 5.14 * least < 2 * load:
                return False
            less = {"cu_kPa": layer.cu_kPa / 1.5, "cu_gradient_kPa_m": layer.cu_gradient_kPa_m / 1.5}
        else:
            cover = layer.top_m - case.final_dig_m
            if cover > 0 and case.water and 10 * (layer.top_m - case.water.depth_m) > 17 * cover:
                return False
            less = {"phi_deg": np.degrees(np.arctan(np.tan(np.radians(layer.phi_deg)) / 1.5))}
        weaker.append(layer.model_copy(update=less))
    try:
        found = predict(case.model_copy(update={"layers": tuple(weaker)}), readings_frame(), "winkler")
    except CollapseError:
        return False
    return found.prediction.stages[-1].largest("displacement_mm") < 30 * case.final_dig_m


def out_of_balance(case: Case) -> float:
    """Shear and moment at the toe, by statics from the pressures and props, over their largest."""
    stages = solved(case)
    return max(
        abs(stage.profiles[name][-1]) / stages[-1].largest(name)
        for stage in stages
        for name in ("shear_kN_m", "moment_kNm_m")
    )


def outcomes(count: int, seed: int) -> Iterator[tuple[str, bool, str, float]]:
    for number in range(count):
        soil = SOILS[number % 3]
        case = random_wall(np.random.default_rng([seed, number]), soil)
        try:
            yield soil, clearly_safe(case), "balances", out_of_balance(case)
        except (CollapseError, ConvergenceError) as error:
            yield soil, clearly_safe(case), "collapses" if isinstance(error, CollapseError) else "fails", 0.0


if __name__ == "__main__":
    started = time.perf_counter()
    rows = list(outcomes(*(int(each) for each in [*sys.argv[1:], *("200", "2027")[len(sys.argv) - 1 :]])))
    for (soil, safe, outcome), walls in sorted(Counter(row[:3] for row in rows).items()):
        print(f"{soil:5} {'clearly safe' if safe else 'other':13} {outcome:10} {walls}")
    print(f"Most out of balance: {max(row[3] for row in rows):.2%}. {time.perf_counter() - started:.0f} s")
    sys.exit(any(outcome == "fails" or (safe and outcome != "balances") for _, safe, outcome, _ in rows))
