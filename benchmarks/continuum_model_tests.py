"""The continuum beside two sets of model tests in sand. Run `python -m benchmarks.continuum_model_tests`.

Neither set gives a modulus or a wall friction. So δ = φ'/2 is assumed, G* is fitted to Rowe and Peaker's
level push, and that G* then predicts Bransby and Milligan's cantilevers in sand of the same density class.
With G = G* z the answers do not depend on size, so the walls are solved 10 m long.
"""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.checks_continuum import pushed_wall, solved, thrust
from casedb.case import Case
from casedb.errors import WallcalError
from casedb.store import Store


def _sand(case: Case, modulus: float) -> dict:
    given = case.layers[0].model_dump(include={"unit_weight_kN_m3", "phi_deg", "K0"})
    return given | {"name": "sand", "G_star_kN_m3": modulus, "wall_friction_ratio": 0.5, "R_f": 0.9}


def pushed(store: Store, density: str) -> float:
    case, readings, _ = store.snapshot(f"rowe-peaker-{density}")
    read = readings[(readings["instrument"] == "theta_0") & (readings["x"] < 0.045)]

    def coefficients(log_modulus: float) -> np.ndarray:
        stages = pushed_wall(_sand(case, np.exp(log_modulus)), read["x"], turning=False)
        return np.array([thrust(stage) for stage in stages]) / (50 * case.layers[0].unit_weight_kN_m3)

    def misfit(log_modulus: float) -> float:
        try:
            return ((coefficients(log_modulus) - read["value"]) ** 2).sum()
        except WallcalError:
            return np.inf

    best = min(np.log(np.geomspace(100, 3e4, 24)), key=misfit)
    print(f"{case.name}: G* = {np.exp(best):.0f} kN/m³\n  y/d      {read['x'].to_numpy()}")
    print(f"  measured {read['value'].to_numpy()}\n  ours     {coefficients(best).round(1)}")
    return float(np.exp(best))


def cantilever(store: Store, density: str, modulus: float) -> None:
    case, readings, _ = store.snapshot(f"bransby-milligan-{density}", ["y_over_d"])
    print(f"{case.name}: y/d measured, and ours")
    measured = dict(zip(readings["stage"], readings["value"], strict=True))
    for stage in case.stages:
        dig = 10 * stage.dig_m / case.wall.length_m
        wall = Case(
            id="model",
            wall={"length_m": 10, "EI_kNm2_m": 1e9},
            layers=[_sand(case, modulus)],
            stages=[{"name": "dug", "dig_m": dig}],
        )
        try:
            found = solved(wall)[0]
            moved = np.interp(5 + dig / 2, found.depth_m, found.profiles["displacement_mm"]) / 1000
            ours = f"{moved / (10 - dig):.4f}"
        except WallcalError as error:
            ours = type(error).__name__
        print(f"  {stage.name} {measured.get(stage.name)} {ours}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Store(Path(folder) / "bundled.db") as store:
        for density in ("loose", "dense"):
            cantilever(store, density, pushed(store, density))
