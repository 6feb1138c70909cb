"""Vertical stress and pore pressure on the two sides of a wall. Depth is down from the crest."""

import math
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Array


@dataclass(frozen=True)
class WaterLevels:
    """Depths of the water on each side; infinite where it is dry. Water may stand above the dig."""

    behind: float = math.inf
    front: float = math.inf
    seepage: bool = True
    unit_weight: float = 10.0


def seepage_gradient(length: float, dig: float, water: WaterLevels) -> float:
    """Head lost per metre down the back and up the front; zero where nothing flows round the toe."""
    if not water.seepage or max(water.behind, water.front) >= length:
        return 0.0
    return (water.front - water.behind) / (2 * length - water.behind - max(water.front, dig))


def pore_pressures(depth: Array, length: float, dig: float, water: WaterLevels) -> tuple[Array, Array]:
    """Water pressure (behind, in front) at each depth, in kPa.

    With seepage the difference in head is lost evenly along the path down one face and up the other, so
    the two sides agree at the toe (Diakoumi 2007, Eq. 4.99). It needs water above the toe on both sides.
    """
    head_behind = np.maximum(depth - water.behind, 0.0)
    head_front = np.maximum(depth - water.front, 0.0)
    if gradient := seepage_gradient(length, dig, water):
        head_front = head_front + gradient * np.maximum(depth - max(water.front, dig), 0.0)
        head_behind = head_behind * (1 - gradient)
    return water.unit_weight * head_behind, water.unit_weight * head_front


def overburden(depth: Array, surface: float, tops: Array, unit_weights: Array) -> Array:
    """Total vertical stress from the soil between `surface` and each depth, in kPa."""
    upper = np.maximum(tops, surface)
    lower = np.append(tops[1:], np.inf)
    return np.maximum(np.minimum(np.asarray(depth)[..., None], lower) - upper, 0.0) @ unit_weights


def ponded_pressure(dig: float, water: WaterLevels) -> float:
    """The weight of water standing in the dig, which adds to the vertical stress in front."""
    return water.unit_weight * max(dig - water.front, 0.0)
