import numpy as np
import pytest
from pytest import approx
from scipy.integrate import trapezoid

from calibration.solvers.model_walls import subgrade
from calibration.solvers.model_walls.rotating_wall import rotating_wall
from casedb.errors import InputError


@pytest.mark.parametrize(
    ("sand", "y_over_d", "Kp", "unit_weight", "MN_m3", "tolerance"),
    [
        ("dense", 0.001, 25, 20, 45.4, 0.05),  # section 5, printed as 47
        ("loose", 0.005, 5.7, 18, 3, 0.05),  # section 5
        ("loose", 0.0005, 8.8, 14.6, 4.7, 0.05),  # Table 10
        ("loose", 0.024, 8.8, 14.6, 2.0, 0.05),
        ("loose", 0.077, 8.8, 14.6, 0.9, 0.05),
        ("dense", 0.0004, 47, 16.8, 75.5, 0.05),  # Table 10, corrected
        ("dense", 0.0018, 47, 16.8, 67.2, 0.05),
        ("dense", 0.0035, 47, 16.8, 59.4, 0.05),
    ],
)
def test_hyperbolic_law_gives_the_published_m_h(sand, y_over_d, Kp, unit_weight, MN_m3, tolerance):
    assert subgrade.hyperbolic_m_h(y_over_d, Kp, unit_weight, sand).m_h_kN_m3 / 1e3 == approx(
        MN_m3, abs=tolerance
    )


def test_table_10_dense_values_come_from_the_loose_sands_b():
    ours = [subgrade.hyperbolic_m_h(x, 47, 16.8, a=1.09, b=0.017).m_h_kN_m3 for x in (0.0004, 0.0018, 0.0035)]
    assert ours == approx([49e3, 46e3, 42e3], abs=500)


@pytest.mark.parametrize(
    ("K_pm", "y_over_d", "K0", "Kp", "ratio"),
    [
        (1.4, 0.01, 0.46, 4.3, 21.8),
        (6.8, 0.05, 0.36, 6.8, 19.0),
        (3.5, 0.01, 0.36, 6.0, 52.3),  # printed as 35.7
        (2.3, 0.01, 0.36, 3.1, 62.6),  # printed as 72.4
        (5.2, 0.075, 0.46, 6.6, 9.6),  # printed as 5.9
    ],
)
def test_translating_wall_gives_table_5(K_pm, y_over_d, K0, Kp, ratio):
    result = subgrade.translating_wall(K_pm, y_over_d, K0, Kp, 16.0)
    assert result.m_h_ratio == approx(ratio, abs=0.1)
    # Eq. A6, on a wall 1 m high: the springs and the at-rest pressure make up the thrust.
    assert result.m_h_kN_m3 * y_over_d + K0 * 16.0 == approx(K_pm * 16.0)


def test_finn_and_the_pile_rule_by_hand():
    assert subgrade.finn_m_h(20e3, 4.0).m_h_kN_m3 == approx(4350)
    assert subgrade.pile_spring(10e3, 2.0, 8.0, 0.5, 2.1, 0.7).spring_per_pile_kN_m == approx(2625)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: subgrade.hyperbolic_m_h(0.06, 47, 17, "dense"), "0 to 0.05"),
        (lambda: subgrade.hyperbolic_m_h(0.01, 47, 17), "either sand"),
        (lambda: subgrade.hyperbolic_m_h(0.01, 47, 17, "dense", a=1.0), "either sand"),
        (lambda: subgrade.translating_wall(0.3, 0.01, 0.46, 4.3, 15), "from K0 to Kp"),
        (lambda: subgrade.rowe_m_h("medium", "stiff"), "gives no m_h"),
        (lambda: subgrade.pile_spring(10e3, 2.0, 8.0, 0.5, 2.2, 0.7), "act singly"),
        (lambda: rotating_wall(6, 0.25, 47, 17.3, "dense"), "0 to 0.05"),
        (lambda: rotating_wall(2, 0.25, 47, 17.3, "dense", m_h_kN_m3=1e4), "one of"),
        (lambda: rotating_wall(2, 3, 2, 17.3, "loose"), "above K0"),
    ],
)
def test_input_outside_the_range_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_rotating_wall_equals_the_integral_of_its_pressure():
    rng = np.random.default_rng(1)
    z = np.linspace(0, 1, 20_001)
    for angle, K0, Kp, m_h in rng.uniform([0, 0.2, 3, 100], [12, 1, 50, 5e4], (30, 4)):
        pressure = np.minimum(K0 * z + m_h / 17 * z * (1 - z) * np.tan(np.radians(angle)), Kp * z)
        result = rotating_wall(angle, K0, Kp, 17, m_h_kN_m3=m_h)
        assert result.P_c == approx(trapezoid(pressure, z), rel=1e-5)
        assert result.D_c == approx(trapezoid(pressure * z, z) / trapezoid(pressure, z), rel=1e-5)
        assert result.h_c_over_d == approx(z[pressure == Kp * z].max(), abs=1e-4)


def test_rotating_wall_runs_from_at_rest_to_passive():
    still, rigid = (
        rotating_wall(0, 0.43, 8.8, 14.7, "loose"),
        rotating_wall(5, 0.43, 8.8, 14.7, m_h_kN_m3=1e9),
    )
    assert (still.P_c, still.D_c, rigid.P_c, rigid.D_c) == approx((0.215, 2 / 3, 4.4, 2 / 3), rel=1e-5)
