"""Published or independent values for the subgrade, Saran, Packshaw and hyperbolic methods, beside ours."""

import math

import numpy as np
from scipy.optimize import curve_fit

from calibration.models.registry import get_model
from calibration.solvers.laboratory import hyperbolic
from calibration.solvers.model_walls import subgrade
from calibration.solvers.model_walls.rotating_wall import rotating_wall
from calibration.solvers.model_walls.strain_cantilever import balance
from calibration.solvers.pressures import packshaw
from calibration.solvers.pressures.saran import saran_pressure
from casedb.files.cases.case_file import read_case_file
from casedb.resources import resource_folder

Check = tuple[str, str, float, float]


def _law() -> list[Check]:
    rows = []
    for what, published, arguments in (
        ("loose, y/d = 0.005 (section 5)", 3.0, (0.005, 5.7, 18, "loose")),
        ("dense, y/d = 0.001 (section 5, corrected)", 45.4, (0.001, 25, 20, "dense")),
        ("loose, y/d = 0.024 (Table 10)", 2.0, (0.024, 8.8, 14.6, "loose")),
        ("dense, y/d = 0.0018 (Table 10, corrected)", 67.2, (0.0018, 47, 16.8, "dense")),
    ):
        ours = subgrade.hyperbolic_m_h(*arguments).m_h_kN_m3 / 1e3
        rows.append(("m-h", f"m_h in MN/m³, {what}", published, ours))
    return rows


def _translation() -> list[Check]:
    model, rows = get_model("translating-wall"), []
    for sand, largest, independent in (
        ("loose", None, (0.781, 0.0244)),
        ("dense", None, (0.984, 0.00755)),
        ("dense", 0.05, (1.029, 0.00845)),
    ):
        case, readings = read_case_file(resource_folder("data") / f"rowe-peaker-{sand}.toml")
        points = model.points(case, readings, {"max_y_over_d": largest})
        points = points[points["left_out"].isna()]
        fitted, _ = curve_fit(subgrade.law_ratio, points["x"], points["value"], (1.0, 0.01))
        for name, expected, ours in zip("ab", independent, fitted, strict=True):
            what = f"{name}, {sand}, {len(points)} points of Table 4 (independent fit)"
            rows.append((model.name, what, expected, float(ours)))
    return rows


def _rotation() -> list[Check]:
    loose, dense = rotating_wall(10, 0.43, 8.8, 14.7, "loose"), rotating_wall(3, 0.25, 47, 17.3, "dense")
    demand = balance(0.5, 0.27, 0.43, 8.8).demand
    return [
        ("rotating-wall", "P_c, loose, 10° (Table 8)", 1.82, loose.P_c),
        ("rotating-wall", "D_c, loose, 10° (Table 8)", 0.52, loose.D_c),
        ("rotating-wall", "h_c/d, dense, 3° (Table 8)", 0.36, dense.h_c_over_d),
        ("rotating-wall", "P_c, dense, 3° (Table 8)", 11.78, dense.P_c),
        ("rotating-wall", "D_c, dense, 3° (Table 8)", 0.52, dense.D_c),
        ("strain-cantilever", "m_h (y/d)/γ at half height (closed form)", 8 * 0.27 - 0.43, demand),
    ]


def _pressures() -> list[Check]:
    smooth = saran_pressure("passive", 6, 16, 30, 400, 0, delta_deg=0)
    rough = saran_pressure("active", 6, 16, 30, 400, 500)
    phi, delta = np.radians([30, 20])
    Ka = math.cos(phi) ** 2 / (math.cos(delta) ** 0.5 + math.sqrt(math.sin(phi + delta) * math.sin(phi))) ** 2
    thrust = packshaw.active_thrust(10, 20, 0, 25, adhesion_ratio=1)
    resistance = packshaw.passive_resistance(5, 20, 0, 25, adhesion_ratio=1)
    strain = 100 * 1.5 * (3 - 0.5) * 16 / (400 * 6)
    return [
        ("saran", "Final active thrust in kN/m, φ' = 30° (Coulomb)", Ka * 16 * 18, rough.thrust_kN_m),
        ("saran", "Passive yield strain in % (continuous closed form)", strain, smooth.yield_strain_percent),
        ("packshaw-thrust", "K_ac with φ = 0 and full adhesion (Eq. 2)", 2.83, thrust.Ka_c),
        (
            "packshaw-resistance",
            "K_pc with φ = 0 and full adhesion (1 + π/2)",
            1 + math.pi / 2,
            resistance.Kp_c,
        ),
        ("critical-height", "γH/c (Packshaw's 4)", 4.0, packshaw.critical_height(20, 20).critical_height_m),
    ]


def _hyperbola() -> list[Check]:
    dense = hyperbolic.from_kondner(1.315e-5, 3.092e-3, 98.1, 20)
    return [
        ("from-kondner", "A, dense sand at 98.1 kPa (Table 4.5)", 3.87e-3, dense.A),
        ("from-kondner", "B, dense sand at 98.1 kPa (Table 4.5)", 1.61, dense.B),
    ]


def checks() -> list[tuple[str, str, float, float]]:
    """(method, what and its table, published or independent value, ours)."""
    return [*_law(), *_translation(), *_rotation(), *_pressures(), *_hyperbola()]
