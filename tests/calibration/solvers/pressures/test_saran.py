import math

import numpy as np
import pytest
from pytest import approx

from calibration.solvers.pressures.earth_pressure import coulomb
from calibration.solvers.pressures.saran import SpringWall, saran_pressure
from casedb.errors import InputError

SIDES = ("active", "passive")


def solve(side, **changes):
    """The paper's 6 m wall in medium dense sand, with η_h of 40 t/m³ active and 80 passive."""
    wall = {"height_m": 6.0, "unit_weight_kN_m3": 15.7, "phi_deg": 35.0, "top_displacement_mm": 0.0}
    return saran_pressure(side, **{**wall, "eta_h_kN_m3": 392.0 if side == "active" else 785.0, **changes})


@pytest.mark.parametrize("side", SIDES)
def test_it_runs_from_at_rest_to_coulomb(side):
    rng = np.random.default_rng(2)
    for phi, angle, slope in rng.uniform([25, 0, 0], [38, 20, 10], (15, 3)):
        wall = {"phi_deg": phi, "wall_angle_deg": angle, "backfill_slope_deg": slope, "eta_h_kN_m3": 5e3}
        rest, end = solve(side, **wall), solve(side, **wall, top_displacement_mm=6e3)
        limits, smooth = coulomb(phi, 2 * phi / 3, angle, slope), coulomb(phi, 0, angle, slope)
        sine = math.sin(math.radians(phi))
        assert rest.thrust_kN_m == approx((1 + sine) * smooth.Ka_resultant * 15.7 * 18)
        limit = limits.Ka_resultant if side == "active" else limits.Kp_resultant
        assert end.thrust_kN_m == approx(limit * 15.7 * 18)
        assert end.tangential_kN_m / end.normal_kN_m == approx(math.tan(math.radians(2 * phi / 3)))


@pytest.mark.parametrize(("side", "K"), [("active", 1 / 3), ("passive", 3.0)])
def test_yield_strain_tends_to_the_continuous_closed_form(side, K):
    exact = 100 * 1.5 * abs(K - 0.5) * 15.7 / (500 * 6)
    wall = {"phi_deg": 30, "delta_deg": 0, "eta_h_kN_m3": 500}
    errors = [abs(solve(side, **wall, springs=n).yield_strain_percent / exact - 1) for n in (11, 101, 1001)]
    assert errors[2] < 1e-9 or errors[2] < errors[1] / 10 < errors[0] / 100
    assert errors[2] < 1e-5


def test_spring_constants_are_eq_7_to_10():
    wall = SpringWall.build(4.0, 10.0, 1.0, 1, surcharge_height=0.5, springs=5)
    assert wall.stiffness == approx([2.5 + 10 / 6, 15, 25, 35, 2.5 + 110 / 6])


def test_equivalent_surcharge_is_eq_5_and_6_and_zero_on_level_ground():
    phi, delta, angle, slope = np.radians([35, 20, 10, 5])
    for side, sign in (("active", 1), ("passive", -1)):
        lean = math.sqrt(math.cos(angle + sign * delta))
        level = math.sqrt(math.sin(phi + delta) * math.sin(phi) / math.cos(angle))
        sloped = math.sqrt(math.sin(phi + delta) * math.sin(phi - sign * slope) / math.cos(slope - angle))
        expected = 3 * (((lean + sign * level) / (lean + sign * sloped)) ** 2 - 1)
        result = solve(side, delta_deg=20, wall_angle_deg=10, backfill_slope_deg=5)
        assert result.surcharge_height_m == approx(expected)
        assert solve(side, wall_angle_deg=10).surcharge_height_m == 0


@pytest.mark.parametrize("mode", ["translation", "rotation"])
@pytest.mark.parametrize(("side", "sign"), [("active", -1), ("passive", 1)])
def test_the_papers_trends(side, sign, mode):
    def strain(**changes):
        return solve(side, mode=mode, **changes).yield_strain_percent

    normal = [solve(side, mode=mode, top_displacement_mm=y).normal_kN_m for y in (0, 2, 10, 30, 100)]
    assert (sign * np.diff(normal) >= -1e-9).all() and sign * (normal[-1] - normal[0]) > 0
    assert strain(height_m=4) > strain() > strain(height_m=10)
    assert strain(eta_h_kN_m3=200) > strain(eta_h_kN_m3=1200)
    assert sign * (strain(wall_angle_deg=20) - strain()) < 0
    lower, higher = (
        solve(side, mode=mode, top_displacement_mm=6e3, limit_strain_percent=share * strain())
        for share in (0.5, 1.2)
    )
    assert sign * (higher.thrust_kN_m - lower.thrust_kN_m) > 0
    assert "pass Coulomb's limit" in higher.caution


@pytest.mark.parametrize("side", SIDES)
def test_rotation_needs_a_greater_yield_strain(side):
    assert solve(side, mode="rotation").yield_strain_percent > solve(side).yield_strain_percent


def test_active_yield_strain_falls_with_density_and_hardly_depends_on_slope():
    table_1 = ((14.7, 30, 196), (15.7, 35, 392), (16.7, 40, 785))
    strains = [
        solve("active", unit_weight_kN_m3=g, phi_deg=p, eta_h_kN_m3=e).yield_strain_percent
        for g, p, e in table_1
    ]
    assert strains[0] > strains[1] > strains[2]
    assert solve("active", backfill_slope_deg=10).yield_strain_percent == approx(strains[1], rel=0.1)


def test_active_pressure_is_parabolic_and_acts_above_the_third_point():
    result = solve("active", top_displacement_mm=500)
    assert np.diff(result.pressure_kPa[1:-1], 3) == approx(0, abs=1e-9)
    assert result.thrust_height_m > 2.0


def test_friction_is_capped_and_soil_never_pulls():
    result = solve("active", top_displacement_mm=60, limit_strain_percent=3.0)
    assert max(result.delta_mobilised_deg) == approx(70 / 3)
    assert result.delta_mobilised_deg[-1] == approx(70 / 3 * 60 / 180)
    assert solve("active", top_displacement_mm=500, limit_strain_percent=3.0).pressure_kPa[-1] == 0


@pytest.mark.parametrize(
    "change", [{"wall_angle_deg": 30}, {"top_displacement_mm": -1}, {"delta_deg": 40}, {"springs": 2}]
)
def test_input_outside_the_range_is_refused(change):
    with pytest.raises(InputError, match=next(iter(change))):
        solve("active", **change)
