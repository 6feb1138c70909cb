import numpy as np
import pytest
from pytest import approx

from calibration.solvers.pressures.characteristics import _net, curved_surface, interpolated_horizontal
from calibration.solvers.pressures.earth_pressure import coulomb, stress_field
from casedb.errors import InputError


@pytest.mark.parametrize(
    ("phi", "ratio", "independent", "last_digit"),
    [
        (30, 1, 6.55, 0.01),
        (35, 1, 10.47, 0.01),
        (50, 1, 77.9, 0.1),
        (30, 0.75, 5.59, 0.01),
        (45, 0.75, 24.1, 0.1),
    ],
)
def test_resultant_kp_matches_an_independent_solution(phi, ratio, independent, last_digit):
    assert curved_surface(phi, ratio * phi).Kp_resultant == approx(independent, abs=last_digit / 2)


def test_near_the_chart_values_in_the_papers():
    rough = curved_surface(50, 50)
    assert rough.Kp_horizontal == approx(47.7, rel=0.13)
    assert rough.Ka_horizontal == approx(0.10, abs=0.005)
    assert curved_surface(45, 33.75).Kp_resultant == approx(25, rel=0.13)
    assert curved_surface(30, 22.5).Kp_resultant == approx(5.7, rel=0.13)


def test_between_the_stress_field_and_the_plane_wedge():
    random = np.random.default_rng(2)
    for phi, ratio in zip(random.uniform(10, 42, 30), random.uniform(0.2, 1, 30), strict=True):
        active, passive = interpolated_horizontal(phi, ratio * phi)
        safe, unsafe = stress_field(phi, ratio * phi), coulomb(phi, ratio * phi)
        assert unsafe.Ka_horizontal < active < safe.Ka_horizontal
        assert safe.Kp_horizontal < passive < unsafe.Kp_horizontal


def test_the_net_gives_rankine_on_a_smooth_wall():
    assert _net(np.radians([-30, 30]), np.zeros(2), 30) == approx([1 / 3, 3], rel=1e-9)


def test_the_error_falls_with_the_square_of_the_lines():
    phi = np.radians([40])
    coarse, middle, fine = (_net(phi, (np.pi / 2 + phi) / 2, lines)[0] for lines in (30, 60, 120))
    assert (coarse - middle) / (middle - fine) == approx(4, rel=0.1)


@pytest.mark.parametrize(("phi", "delta"), [(50, 50), (50, 3), (23, 15), (2, 2), (35, 0), (0, 0)])
def test_interpolation_follows_the_net(phi, delta):
    direct = curved_surface(phi, delta)
    assert interpolated_horizontal(phi, delta) == approx(
        (direct.Ka_horizontal, direct.Kp_horizontal), rel=1e-4
    )


@pytest.mark.parametrize("angles", [(51, 0), (30, 31), (30, -1)])
def test_refusals(angles):
    with pytest.raises(InputError):
        curved_surface(*angles)
