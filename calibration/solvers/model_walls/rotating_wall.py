"""A rigid wall rotated about its toe into sand: Pun and Pang (1993), Appendix B."""

import math
from dataclasses import dataclass

from calibration.solvers.input_ranges import check_positive, check_range
from calibration.solvers.model_walls.subgrade import Sand, check_coefficients, hyperbolic_m_h
from casedb.errors import InputError

# James and Bransby's tests went no further.
MAX_ROTATION_DEG = 12.0


@dataclass(frozen=True)
class Rotation:
    y_over_d: float  # at mid-height
    m_h_kN_m3: float
    h_c_over_d: float
    P_c: float
    D_c: float


def rotating_wall(
    rotation_deg: float,
    K0: float,
    Kp: float,
    unit_weight_kN_m3: float,
    sand: Sand | None = None,
    a: float | None = None,
    b: float | None = None,
    m_h_kN_m3: float | None = None,
) -> Rotation:
    """Thrust on a rigid wall rotated about its toe into sand.

    The pressure is K0 γ z + m_h (z/d)(d − z) tan θ, and at most Kp γ z, which it reaches down to h_c. The
    thrust is P_c γ d², and acts D_c d below the top. With s = m_h tan θ/γ and c = h_c/d:

    c = 1 − (Kp − K0)/s, and not below 0
    P_c = K0/2 + (Kp − K0) c²/2 + s (1/6 − c²/2 + c³/3)
    D_c = [K0/3 + (Kp − K0) c³/3 + s (1/12 − c³/3 + c⁴/4)]/P_c

    Give m_h, or the sand (or a and b) to take it from the hyperbolic law at y/d = ½ tan θ.
    """
    check_range("rotation_deg", rotation_deg, 0.0, MAX_ROTATION_DEG, "the range of the tests")
    check_coefficients(K0, Kp)
    check_positive(unit_weight_kN_m3=unit_weight_kN_m3)
    slope = math.tan(math.radians(rotation_deg))
    if (m_h_kN_m3 is None) == (sand is None and a is None and b is None):
        raise InputError("Give one of: sand (loose or dense), both a and b, or m_h_kN_m3.")
    if m_h_kN_m3 is None:
        m_h_kN_m3 = hyperbolic_m_h(slope / 2, Kp, unit_weight_kN_m3, sand, a, b).m_h_kN_m3
    check_positive(m_h_kN_m3=m_h_kN_m3)
    push, reserve = m_h_kN_m3 * slope / unit_weight_kN_m3, Kp - K0
    c = 1 - reserve / push if push > reserve else 0.0
    force = K0 / 2 + reserve * c**2 / 2 + push * (1 / 6 - c**2 / 2 + c**3 / 3)
    moment = K0 / 3 + reserve * c**3 / 3 + push * (1 / 12 - c**3 / 3 + c**4 / 4)
    return Rotation(slope / 2, m_h_kN_m3, c, force, moment / force)
