import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq, fsolve

from calibration.solvers.model_walls.strain_cantilever import balance, strain_cantilever
from casedb.errors import CollapseError, InputError

LOOSE = {"unit_weight_kN_m3": 14.6, "Ka": 0.27, "K0": 0.43, "Kp": 8.8}


@pytest.mark.parametrize("ratio", [0.2, 0.4, 0.55])
def test_elastic_demand_is_the_closed_form(ratio):
    assert balance(ratio, 0.27, 0.43, 8.8).demand == approx(0.27 / (1 - ratio) ** 3 - 0.43, rel=1e-7)


@pytest.mark.parametrize("dig", [1.5, 1.8, 1.85])
def test_the_wall_is_in_equilibrium_with_its_own_m_h(dig):
    result = strain_cantilever(3.0, dig, **LOOSE, sand="loose")
    assert result.m_h_kN_m3 == approx(8.8 * 14.6 * 0.64 / (result.y_over_d + 0.017))
    step = 3.0 / 30_000
    z = np.arange(step / 2, 3.0, step)
    below = np.maximum(z - dig, 0)
    y = np.interp(z, [0, 3], [result.crest_displacement_mm, result.toe_displacement_mm]) / 1e3
    front = np.minimum(0.43 * 14.6 * below + result.m_h_kN_m3 * below / (3 - dig) * y, 8.8 * 14.6 * below)
    shear = np.cumsum(0.27 * 14.6 * z - front) * step
    moment = np.cumsum(shear) * step
    assert abs(shear[-1]) < 1e-3 * np.abs(shear).max()
    assert abs(moment[-1]) < 1e-3 * moment.max()
    assert result.max_moment_kNm_m == approx(moment.max(), rel=1e-3)
    assert np.interp((3 + dig) / 2, z, y) == approx(result.y_over_d * (3 - dig))


def test_collapse_comes_at_the_fixed_earth_limit():
    def unbalanced(unknowns):
        dig, pivot = unknowns
        force = moment = 0.0
        for top, bottom, surface, K in (
            (0, pivot, 0, 0.27),
            (pivot, 1, 0, 8.8),
            (dig, pivot, dig, -8.8),
            (pivot, 1, dig, -0.27),
        ):
            force += K * ((bottom - surface) ** 2 - (top - surface) ** 2) / 2
            moment += K * ((bottom**3 - top**3) / 3 - surface * (bottom**2 - top**2) / 2)
        return force, moment

    def stands(ratio):
        try:
            return np.sign(balance(ratio, 0.27, 0.43, 8.8).demand)
        except CollapseError:
            return -1

    assert brentq(stands, 0.5, 0.8, xtol=1e-4) == approx(fsolve(unbalanced, [0.65, 0.97])[0], abs=1e-3)


def test_back_analysis_undoes_prediction_and_deeper_digs_move_more():
    forward = [strain_cantilever(0.3, dig, **LOOSE, sand="loose") for dig in (0.12, 0.15, 0.18)]
    assert forward[0].y_over_d < forward[1].y_over_d < forward[2].y_over_d
    back = strain_cantilever(0.3, 0.18, **LOOSE, measured_y_over_d=forward[2].y_over_d)
    assert back.m_h_kN_m3 == approx(forward[2].m_h_kN_m3)


@pytest.mark.parametrize(
    ("dig", "error", "message"),
    [
        (0.195, CollapseError, "at most a Kp"),
        (0.25, CollapseError, "full passive"),
        (0.02, InputError, "too shallow"),
        (0.3, InputError, "dig over wall height"),
    ],
)
def test_digs_outside_the_range_are_refused(dig, error, message):
    with pytest.raises(error, match=message):
        strain_cantilever(0.3, dig, **LOOSE, sand="loose")
