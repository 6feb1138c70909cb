import math

import numpy as np
import pytest
from pytest import approx

from calibration.solvers.pressures import packshaw
from calibration.solvers.pressures.earth_pressure import coulomb, stress_field
from casedb.errors import InputError


@pytest.mark.parametrize(("adhesion", "K_ac"), [(0, 2.0), (0.5, 2 * math.sqrt(1.5)), (1, 2 * math.sqrt(2))])
def test_frictionless_thrust_is_eq_2(adhesion, K_ac):
    result = packshaw.active_thrust(10, 20, 0, 25, adhesion_ratio=adhesion, crack_depth_m=0)
    assert result.thrust_kN_m == approx(1000 - 250 * K_ac, rel=1e-6)


def test_smooth_wall_gives_francais_and_eq_6():
    root = math.tan(math.radians(35))
    thrust = packshaw.active_thrust(8, 18, 20, 10, crack_depth_m=0)
    assert thrust.thrust_kN_m == approx(576 * root**2 - 160 * root)
    assert thrust.slip_angle_deg == approx(55, abs=0.01)
    assert packshaw.passive_resistance(8, 18, 20, 10).resistance_kN_m == approx(576 / root**2 + 160 / root)
    assert packshaw.active_thrust(8, 18, 20, 10).crack_depth_m == approx(20 / 18 / root)


def test_cracks_reach_2c_over_gamma_and_leave_a_triangle():
    result = packshaw.active_thrust(10, 20, 0, 25)
    assert (result.crack_depth_m, result.thrust_kN_m, result.thrust_height_m) == approx((2.5, 562.5, 2.5))
    assert result.crack_water_thrust_kN_m == approx(31.25)
    assert packshaw.active_thrust(10, 20, 0, 25, surcharge_kPa=20).crack_depth_m == approx(1.5)
    low = packshaw.active_thrust(2, 20, 0, 25)
    assert (low.thrust_kN_m, low.thrust_height_m, low.Ka_c) == (0, None, approx(2))


def test_cohesionless_thrust_is_coulombs():
    expected = coulomb(35, 20).Ka_horizontal * (360 + 60)
    assert packshaw.active_thrust(6, 20, 35, delta_deg=20, surcharge_kPa=10).thrust_kN_m == approx(expected)


def test_the_wedge_is_in_equilibrium_and_cracks_only_add_thrust():
    rng = np.random.default_rng(3)
    for phi, c, share, adhesion, q in rng.uniform([0, 1, 0, 0, 0], [40, 15, 1, 1, 10], (25, 5)):
        soil = (10, 20, phi, c, share * phi, adhesion, q)
        result = packshaw.active_thrust(*soil)
        plane, friction, delta = np.radians([result.slip_angle_deg, phi, share * phi])
        loaded = 10 - result.crack_depth_m
        weight = loaded / np.tan(plane) * (20 * (10 + result.crack_depth_m) / 2 + q)
        down = weight - result.thrust_kN_m * np.tan(delta) - adhesion * c * loaded
        normal = down * np.cos(plane) + result.thrust_kN_m * np.sin(plane)
        sliding = down * np.sin(plane) - result.thrust_kN_m * np.cos(plane)
        assert sliding == approx(c * loaded / np.sin(plane) + normal * np.tan(friction))
        for crack in (0, 1, 3):
            assert packshaw.active_thrust(*soil, crack).thrust_kN_m <= result.thrust_kN_m + 1e-9


@pytest.mark.parametrize(("phi", "delta"), [(20, 10), (20, 20), (35, 20)])
def test_passive_cohesion_follows_corresponding_states(phi, delta):
    adhesion = math.tan(math.radians(delta)) / math.tan(math.radians(phi))
    result = packshaw.passive_resistance(5, 20, phi, 10, delta, adhesion)
    assert result.Kp_c == approx(stress_field(phi, delta, 1.0).passive_cohesion_kPa)
    assert result.Kp_surcharge < result.Kp_gamma < coulomb(phi, delta).Kp_horizontal


def test_passive_cohesion_of_clay_is_prandtls_and_friction_multiplies_resistance():
    assert packshaw.passive_resistance(5, 20, 0, 50, adhesion_ratio=1).Kp_c == approx(1 + math.pi / 2)
    assert packshaw.passive_resistance(5, 20, 1e-6, 50, adhesion_ratio=0.5).Kp_c == approx(2.3896, abs=1e-4)
    rough, smooth = (packshaw.passive_resistance(5, 20, 35, delta_deg=d).resistance_kN_m for d in (35, 0))
    assert rough > 2 * smooth


def test_critical_height():
    assert packshaw.critical_height(30, 20).critical_height_m == approx(6.0)
    assert packshaw.critical_height(30, 20, surcharge_kPa=20).critical_height_m == approx(5.0)
    assert packshaw.critical_height(30, 20, adhesion_ratio=0.5).critical_height_m > 6.0


def test_the_long_term_governs_stiff_clay_and_the_short_term_soft():
    stiff, soft = (packshaw.short_and_long_term(12, 6, 20, cu, 25) for cu in (100, 15))
    assert (stiff.thrust_governed_by, stiff.resistance_governed_by) == ("long term", "long term")
    assert (soft.thrust_governed_by, soft.resistance_governed_by) == ("short term", "short term")
    assert soft.short_term_resistance.resistance_kN_m == approx(360 + 180)


@pytest.mark.parametrize(
    ("deflection", "phi", "moment"),
    [(25, 30, 80), (25, 40, 70), (40, 35, 75), (24, 40, 100), (40, 20, 100), (40, 45, 70)],
)
def test_flexible_wall_allowances(deflection, phi, moment):
    result = packshaw.flexible_wall(10, deflection, phi, 100, 200)
    assert result.flexible == (deflection >= 25)
    assert (result.moment_kNm_m, result.tie_load_low_kN_m, result.tie_load_high_kN_m) == approx(
        (moment, 220, 230)
    )


@pytest.mark.parametrize(
    "change",
    [{"phi_deg": 55}, {"delta_deg": 31}, {"adhesion_ratio": 1.2}, {"crack_depth_m": 7}, {"c_kPa": -1}],
)
def test_input_outside_the_range_is_refused(change):
    with pytest.raises(InputError, match=next(iter(change))):
        packshaw.active_thrust(**{"height_m": 6, "unit_weight_kN_m3": 20, "phi_deg": 30, **change})
