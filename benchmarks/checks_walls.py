"""Rows of the verification table for earth pressure, the stiff wall, limit equilibrium and Day's methods."""

import math

from calibration.solvers.equilibrium.rectilinear import cantilever
from calibration.solvers.equilibrium.rowe import rowe_wall
from calibration.solvers.equilibrium.wall_design import drained_wall
from calibration.solvers.mobilised.stiff_wall import critical_flexibility
from calibration.solvers.pressures.characteristics import curved_surface
from calibration.solvers.pressures.earth_pressure import stress_field

Row = tuple[str, str, float, float]


def _earth_pressure() -> list[Row]:
    rows = []
    for phi, ratio, value, source in (
        (30, 1, 6.55, "independent solution"),
        (35, 1, 10.47, "independent solution"),
        (50, 1, 77.9, "independent solution"),
        (30, 0.75, 5.59, "independent solution"),
        (45, 0.75, 24.1, "independent solution"),
        (30, 0.75, 5.7, "chart value in Pun and Pang"),
        (45, 0.75, 25.0, "chart value in Pun and Pang"),
    ):
        what = f"Resultant Kp, φ' = {phi}°, δ/φ' = {ratio} ({source})"
        rows.append(("curved-surface", what, value, curved_surface(phi, ratio * phi).Kp_resultant))
    rough = "Horizontal Kp, δ = φ' = 50°"
    return [
        *rows,
        ("curved-surface", f"{rough} (chart value in Day)", 47.7, curved_surface(50, 50).Kp_horizontal),
        (
            "stress-field",
            f"{rough} (Diakoumi Eq. 4.105, corrected)",
            32.5,
            stress_field(50, 50).Kp_horizontal,
        ),
    ]


def _stiff_wall() -> list[Row]:
    what = "R_crit, K0 = 1, h/H = {} (Diakoumi Eq. 3.59, corrected independently)"
    values = {0.4: 28.76, 0.6: 15.09, 0.8: 7.59}
    return [("stiff-wall", what.format(m), value, critical_flexibility(m)) for m, value in values.items()]


def _limit_equilibrium() -> list[Row]:
    rows = []
    for phi, water, value in (
        (20, None, 0.582011),
        (40, None, 0.844249),
        (20, 0, 0.368608),
        (40, 0, 0.637205),
    ):
        wall = drained_wall(1, phi, 20, 0.0, 1.0, water_depth_m=water, code="ec7", allowances=False)
        ground = "dry" if water is None else "water at the crest"
        what = f"Eurocode 7 h/H, φ' = {phi}°, {ground} (independent solution)"
        rows.append(("limit-equilibrium", what, value, 1 / wall.required_length_m))
    factor = drained_wall(8, 22, 20, 0.0, 1.0, water_depth_m=0, length_m=17).factor_on_strength
    assert factor is not None
    needed = math.degrees(math.atan(math.tan(math.radians(22)) / factor))
    what = "φ' needed at Walthamstow with water at the crest, degrees (independent solution)"
    rows.append(("limit-equilibrium", what, 22.3, needed))
    for phi, value in ((20, 0.860534), (30, 0.813869), (40, 0.778728)):
        what = f"Rowe's prop load over Eurocode 7's, φ' = {phi}° (Diakoumi Table 6.2)"
        rows.append(("rowe-free-earth", what, value, rowe_wall(1, phi, 20).ratio_to_ec7))
    return rows


def _day() -> list[Row]:
    rows = []
    for dig, value in ((7.0, 8.84), (8.0, 2.45), (7.5, 4.94)):
        ours = cantilever(dig, 10, 20, Ka_horizontal=0.10, Kp_horizontal=47.7).F_r
        rows.append(("rectilinear", f"F_r, φ' = 50°, h = {dig} m, his Ka and Kp (Day Table 3)", value, ours))
    what = "F_r, φ' = 35°, h = 5.5 m, our Ka and Kp (Day Table 3)"
    rows.append(("rectilinear", what, 2.73, cantilever(5.5, 10, 20, 35, 1.0).F_r))
    what = "Moment, smooth wall, φ' = 30°, γ = 18 kN/m³, h = 4 m, d = 4.5 m, kNm/m (Day Eq. 9)"
    return [*rows, ("rectilinear", what, 144.0, cantilever(4, 8.5, 18, 30).max_moment_kNm_m)]


def checks() -> list[Row]:
    """(method, what and its table, published or independent value, ours)."""
    return _earth_pressure() + _stiff_wall() + _limit_equilibrium() + _day()
