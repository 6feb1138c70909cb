"""Published and independent values for the MSD and spring solvers, beside ours."""

import numpy as np

from benchmarks.synthetic import check_wall
from calibration.predicting import predict
from calibration.solvers.mobilised.msd import ProppedWall
from calibration.solvers.mobilised.reduction import reduction
from calibration.solvers.pressures.ground import WaterLevels
from casedb.case import Case
from casedb.readings import readings_frame

# Diakoumi (2007), Table 6.3, model-labelled: (φ', log ρ) -> φ'_mob 1 to 6 in radians, then δθ 1 to 4.
TABLE_6_3 = {
    (20, -6): (0.257, 0.257, 0.257, 0.257, 0.303, 0.303, 4.403e-8, 3.444e-8, 2.622e-8, 0.0049),
    (20, -4): (0.257, 0.257, 0.257, 0.257, 0.304, 0.304, 4.402e-6, 3.443e-6, 2.621e-6, 0.005),
    (20, -2): (0.268, 0.263, 0.259, 0.255, 0.3026, 0.308, 0.0004, 0.0003, 0.0003, 0.0048),
    (20, 0): (0.342, 0.337, 0.323, 0.219, 0.279, 0.341, 0.0341, 0.0259, 0.0192, 0.003),
    (30, -6): (0.374, 0.374, 0.374, 0.374, 0.473, 0.473, 6.002e-8, 1.902e-8, 1.563e-8, 0.0068),
    (30, -4): (0.374, 0.374, 0.374, 0.374, 0.473, 0.473, 6.001e-6, 1.902e-6, 1.566e-6, 0.0068),
    (30, -2): (0.385, 0.377, 0.374, 0.372, 0.472, 0.473, 0.0006, 0.00019, 0.00015, 0.0066),
    (30, 0): (0.504, 0.477, 0.4418, 0.3004, 0.4365, 0.507, 0.044, 0.0137, 0.0111, 0.0036),
    (40, -6): (0.484, 0.484, 0.484, 0.484, 0.652, 0.652, 6.394e-8, 8.591e-9, 7.563e-9, 0.0084),
    (40, -4): (0.484, 0.484, 0.484, 0.484, 0.652, 0.652, 6.393e-6, 8.59e-7, 7.562e-7, 0.0084),
    (40, -2): (0.495, 0.484, 0.483, 0.481, 0.651, 0.652, 0.000633, 0.000085, 0.000075, 0.0082),
    (40, 0): (0.659, 0.569, 0.511, 0.389, 0.619, 0.671, 0.0478, 0.0064, 0.0055, 0.0046),
}
# OpenSeesPy at 0.05 m spacing: displacement and moment after 2 m, then those and the prop load after 8 m.
OPENSEES = {
    ("k_h_kN_m3", 2e4): (3.23, 22.4, 25.93, 251.6, 142.8),
    ("m_h_kN_m3", 6e4): (8.67, 41.3, 27.68, 254.5, 121.0),
}
HETENYI = {"length": 40.0, "EI": 1e5, "k_h": 1e4, "load": 100.0}


def table_6_3_row(phi_deg: float, log_rho: float) -> tuple[np.ndarray, np.ndarray]:
    """The table's flexibility is log ρ with γ = 20, and A = 0.01."""
    wall = ProppedWall(1.0, reduction(phi_deg, 0, -2).retained_ratio, 20.0)
    found = wall.solve_one(20 / 0.01, phi_deg, 10.0**-log_rho)
    return np.arcsin(found.sines[0, [0, 1, 2, 3, 5, 4]]), wall.rotations(found)[0]


def check_wall_results(field: str, value: float, **options) -> list[float]:
    stages = predict(
        check_wall(**{field: value}), readings_frame(), "winkler", options={"digging": "listed"} | options
    ).prediction.stages
    peaks = [stages[index].largest(name) for index in (0, -1) for name in ("displacement_mm", "moment_kNm_m")]
    return [*peaks, stages[-1].prop_loads_kN_m["P1"]]


def hetenyi_beam(elements: int = 100):
    """A long wall in clay too strong to yield, pushed at mid-depth by a jack."""
    clay = {"name": "clay", "unit_weight_kN_m3": 20, "cu_kPa": 1500, "K0": 1, "k_h_kN_m3": HETENYI["k_h"]}
    case = Case(
        id="hetenyi",
        wall={"length_m": HETENYI["length"], "EI_kNm2_m": HETENYI["EI"]},
        layers=[clay],
        props=[
            {
                "name": "jack",
                "depth_m": HETENYI["length"] / 2,
                "stiffness_kN_m_m": 10,
                "preload_kN_m": HETENYI["load"],
            }
        ],
        stages=[{"name": "push", "install": ["jack"]}, {"name": "dig", "dig_m": 1.0}],
    )
    return predict(case, readings_frame(), "winkler", options={"elements": elements}).prediction.stages[0]


def hetenyi_closed_form(distance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Displacement in mm and moment of an infinite beam under a point load, with springs on both faces."""
    modulus = 2 * HETENYI["k_h"]
    wave = (modulus / 4 / HETENYI["EI"]) ** 0.25
    decay, angle = np.exp(-wave * distance), wave * distance
    displacement = -1000 * HETENYI["load"] * wave / 2 / modulus * decay * (np.cos(angle) + np.sin(angle))
    return displacement, -HETENYI["load"] / 4 / wave * decay * (np.cos(angle) - np.sin(angle))


def checks() -> list[tuple[str, str, float, float]]:
    wet, dry = reduction(25, 0, -2, "ground_level"), reduction(40, -3, -3)
    angles, rotations = table_6_3_row(30, 0)
    needed = ProppedWall(17, 8, 20, WaterLevels(0, 8)).phi_needed_deg()
    rows = [
        ("msd", "M/M_EC7, Table D.6, φ' = 25°, log γρ = 0", 0.990375, wet.moment_ratio),
        ("msd", "F/F_EC7, the same row", 0.992285, wet.prop_load_ratio),
        ("msd", "F/F_EC7, Table C.2, φ' = 40°, log γρ = −3", 1.31701, dry.prop_load_ratio),
        ("msd", "M/M_EC7, the same row, with the true M_EC7 (recomputed)", 1.317419, dry.moment_ratio),
        ("msd", "φ'_mob1 (rad), Table 6.3, φ' = 30°, log ρ = 0", 0.504, angles[0]),
        ("msd", "δθ2, the same row", 0.0137, rotations[1]),
        ("msd", "φ' that Walthamstow needs with water at ground level (recomputed)", 22.3, needed),
    ]
    labels = ("mm at 2 m", "kNm/m at 2 m", "mm at 8 m", "kNm/m at 8 m", "prop kN/m at 8 m")
    for (field, value), expected in OPENSEES.items():
        for label, theirs, ours in zip(labels, expected, check_wall_results(field, value), strict=True):
            rows.append(("winkler", f"{field[:3]} = {value:,.0f}: {label} (OpenSeesPy)", theirs, ours))
    beam, (displacement, moment) = hetenyi_beam(400), hetenyi_closed_form(np.zeros(1))
    return [
        *rows,
        (
            "winkler",
            "Hetényi's infinite beam, mm under the load, 400 elements",
            -displacement[0],
            beam.largest("displacement_mm"),
        ),
        ("winkler", "The same, kNm/m", -moment[0], beam.largest("moment_kNm_m")),
    ]
