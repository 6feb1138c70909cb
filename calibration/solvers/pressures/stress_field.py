"""Horizontal earth pressure coefficients from lower-bound stress fields: level ground, vertical wall.

Diakoumi (2007), Eq. 4.104 and 4.105, corrected. With a smooth wall they are Rankine's. Angles are in
radians. These are bare formulas with no checks, so that the compiled kernels can share them.
"""

import math


def drained_coefficients(phi: float, delta: float) -> tuple[float, float]:
    """(Ka, Kp) for 0 ≤ δ ≤ φ', with sin Δ = sin δ / sin φ':

    Ka = (1 − sin φ' cos(Δ − δ)) / (1 + sin φ') · exp(−(Δ − δ) tan φ')
    Kp = (1 + sin φ' cos(Δ + δ)) / (1 − sin φ') · exp((Δ + δ) tan φ')
    """
    if phi == 0.0:
        return 1.0, 1.0
    sine, tangent = math.sin(phi), math.tan(phi)
    turn = math.asin(min(1.0, math.sin(delta) / sine))
    active = (1 - sine * math.cos(turn - delta)) / (1 + sine) * math.exp(-(turn - delta) * tangent)
    passive = (1 + sine * math.cos(turn + delta)) / (1 - sine) * math.exp((turn + delta) * tangent)
    return active, passive


def cohesion_shift(coefficient: float, phi: float, cohesion: float) -> float:
    """What c' adds to K σ'v, by corresponding states: (K − 1) c' cot φ'. It is ±2c'√K on a smooth wall."""
    return (coefficient - 1) * cohesion / math.tan(phi)


def undrained_coefficient(adhesion_ratio: float) -> float:
    """Kc in σh = σv ± Kc c_u: 1 + Δ + cos Δ, with sin Δ = c_w/c_u. It runs from 2 to 2.57."""
    turn = math.asin(adhesion_ratio)
    return 1 + turn + math.cos(turn)
