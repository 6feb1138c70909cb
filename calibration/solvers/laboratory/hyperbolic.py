"""Kondner's hyperbola, q = ε/(a + b ε), in the forms of Diakoumi (2007), sections 4.2.3 and 4.3.3.

Volume is taken as constant, so the shear strain is γ = 1.5 ε and E = 3 G. Strains are fractions.
"""

import math
from dataclasses import dataclass

from calibration.solvers.input_ranges import check_positive, check_range
from calibration.solvers.pressures.earth_pressure import MAX_PHI_DEG

_R_F_RANGE = (0.3, 1.0)


@dataclass(frozen=True)
class SoilState:
    axial_strain: float
    shear_stress_kPa: float
    G_sec_kPa: float
    G_tan_kPa: float
    phi_mob_deg: float


@dataclass(frozen=True)
class Constants:
    """One hyperbola, at one confining pressure, in all its forms."""

    a_m2_kN: float
    b_m2_kN: float
    A: float
    B: float
    A_I_m2_kN: float  # G_sec = 1/(A_I + B_I γ)
    B_I_m2_kN: float
    E_i_kPa: float
    G_i_kPa: float
    G_star_kN_m3: float
    peak_deviator_kPa: float
    phi_deg: float
    Eu_over_cu: float  # initial, with c_u half the peak deviator stress


@dataclass(frozen=True)
class ClayStiffness:
    Eu_gradient_kPa_m: float
    G_star_kN_m3: float
    A: float
    log10_A: float


def secant_friction_deg(deviator_kPa: float, sigma3_kPa: float) -> float:
    """The angle of a Mohr circle's tangent through the origin."""
    return math.degrees(math.asin(deviator_kPa / (deviator_kPa + 2 * sigma3_kPa)))


def soil_state(a_m2_kN: float, b_m2_kN: float, sigma3_kPa: float, shear_strain: float) -> SoilState:
    """Stiffness and mobilised strength of a hyperbolic soil at a shear strain.

    G_sec = 1/(3a + 2bγ); G_tan = 3a G_sec²; τ = G_sec γ; sin φ'_mob = γ/(A + Bγ), with A = 3a σ3' and
    B = 1 + 2b σ3'. The strain is a fraction, not a percentage.
    """
    check_positive(a_m2_kN=a_m2_kN, b_m2_kN=b_m2_kN, sigma3_kPa=sigma3_kPa)
    check_range("shear_strain", shear_strain, 0.0, 1.0, "a fraction, not a percentage")
    secant = 1 / (3 * a_m2_kN + 2 * b_m2_kN * shear_strain)
    stress = secant * shear_strain
    friction = secant_friction_deg(2 * stress, sigma3_kPa)
    return SoilState(shear_strain / 1.5, stress, secant, 3 * a_m2_kN * secant**2, friction)


def from_kondner(
    a_m2_kN: float, b_m2_kN: float, sigma3_kPa: float, unit_weight_kN_m3: float, R_f: float = 1.0
) -> Constants:
    """A, B, G* and E_u/c_u from Kondner's a and b.

    A = 3a σ3'; B = 1 + 2b σ3'; G* = γ_s/A, which puts the specimen at the depth σ3'/γ_s. The peak deviator
    stress is R_f/b, and E_u/c_u = 2b/(a R_f).
    """
    check_positive(a_m2_kN=a_m2_kN, b_m2_kN=b_m2_kN, sigma3_kPa=sigma3_kPa)
    check_positive(unit_weight_kN_m3=unit_weight_kN_m3)
    check_range("R_f", R_f, *_R_F_RANGE)
    A, peak = 3 * a_m2_kN * sigma3_kPa, R_f / b_m2_kN
    return Constants(
        a_m2_kN=a_m2_kN,
        b_m2_kN=b_m2_kN,
        A=A,
        B=1 + 2 * b_m2_kN * sigma3_kPa,
        A_I_m2_kN=3 * a_m2_kN,
        B_I_m2_kN=2 * b_m2_kN,
        E_i_kPa=1 / a_m2_kN,
        G_i_kPa=1 / (3 * a_m2_kN),
        G_star_kN_m3=unit_weight_kN_m3 / A,
        peak_deviator_kPa=peak,
        phi_deg=secant_friction_deg(peak, sigma3_kPa),
        Eu_over_cu=2 / (a_m2_kN * peak),
    )


def from_mobilisation(
    A: float, B: float, sigma3_kPa: float, unit_weight_kN_m3: float, R_f: float = 1.0
) -> Constants:
    """Kondner's a and b, G* and E_u/c_u from A and B.

    a = A/(3 σ3'); b = (B − 1)/(2 σ3'); G* = γ_s/A.
    """
    check_positive(A=A, sigma3_kPa=sigma3_kPa)
    check_range("B", B, 1.0001, why="it is 1/sin φ'")
    return from_kondner(A / (3 * sigma3_kPa), (B - 1) / (2 * sigma3_kPa), sigma3_kPa, unit_weight_kN_m3, R_f)


def from_G_star(
    G_star_kN_m3: float, phi_deg: float, sigma3_kPa: float, unit_weight_kN_m3: float, R_f: float = 1.0
) -> Constants:
    """A, B, Kondner's a and b, and E_u/c_u from G* and φ'.

    A = γ_s/G*; B = 1 + R_f (1 − sin φ')/sin φ', which is 1/sin φ' when R_f = 1.
    """
    check_positive(G_star_kN_m3=G_star_kN_m3, unit_weight_kN_m3=unit_weight_kN_m3)
    check_range("phi_deg", phi_deg, 1.0, MAX_PHI_DEG)
    check_range("R_f", R_f, *_R_F_RANGE)
    B = 1 + R_f * (1 / math.sin(math.radians(phi_deg)) - 1)
    return from_mobilisation(unit_weight_kN_m3 / G_star_kN_m3, B, sigma3_kPa, unit_weight_kN_m3, R_f)


def from_undrained(Eu_over_cu: float, cu_gradient_kPa_m: float, unit_weight_kN_m3: float) -> ClayStiffness:
    """G* and A of a clay from E_u/c_u and the rise of c_u with depth.

    G* = (E_u/c_u)(dc_u/dz)/3 and A = γ_s/G* (Eq. 7.1). Use E_u/c_u at a small strain, such as 0.01%.
    """
    check_positive(Eu_over_cu=Eu_over_cu, cu_gradient_kPa_m=cu_gradient_kPa_m)
    check_positive(unit_weight_kN_m3=unit_weight_kN_m3)
    gradient = Eu_over_cu * cu_gradient_kPa_m
    A = 3 * unit_weight_kN_m3 / gradient
    return ClayStiffness(gradient, gradient / 3, A, math.log10(A))
