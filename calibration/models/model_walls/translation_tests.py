"""Readings of a wall pushed into sand, as the translating-wall and saran models both need them."""

import pandas as pd

from calibration.models.curve_model import published_value
from casedb.case import Case
from casedb.errors import InputError

# Rowe and Peaker's tests went no further.
LARGEST_MOVEMENT = 0.35


def has_translation(case: Case, readings: pd.DataFrame) -> bool:
    return case.kind == "model-test" and bool((readings["quantity"] == "K_pm").any())


def tests_of(case: Case) -> list[str]:
    return [instrument.name for instrument in case.instruments if instrument.kind == "test"]


def stated_Kp(case: Case, test: str) -> float | None:
    """The test's own published Kp, or else the layer's."""
    return published_value(case, "Kp", test) or (case.layers[0].Kp if case.layers else None)


def thrust_readings(readings: pd.DataFrame) -> pd.DataFrame:
    """K_pm readings after the wall has moved, with each test's `peak` and the `peak_x` it is last held at."""
    points = readings[readings["quantity"] == "K_pm"]
    if not (points["x"] >= 0).all():
        raise InputError("Each K_pm reading needs x, the movement y/d, as zero or more.")
    points = points[points["x"] > 0].reset_index(drop=True)
    sound = points["value"].where(points["suspect"].isna())
    tests = points["instrument"]
    # A test that is all suspect keeps its own peak, so that it can still be shown.
    peak = sound.groupby(tests).transform("max").fillna(points["value"].groupby(tests).transform("max"))
    peak_x = points["x"].where(points["value"] == peak).groupby(tests).transform("max")
    return points.assign(peak=peak, peak_x=peak_x, comparable=True)


def softening_caution(points: pd.DataFrame) -> list[str]:
    softened = points[points["x"] > points["peak_x"]]
    if softened.empty:
        return []
    return [
        f"{len(softened)} of the {len(points)} points are past their test's peak. Dense sand softens, which "
        "this model cannot follow, so do not rely on it beyond y/d = 0.05. The option max_y_over_d leaves "
        "out later points."
    ]


def beyond(points: pd.DataFrame, largest: float | None) -> dict[str, pd.Series]:
    """The reason for leaving points out under the option max_y_over_d."""
    if largest is None:
        return {}
    if not (points["x"] <= largest).any():
        raise InputError(f"Option max_y_over_d = {largest:g} leaves no point to fit. Raise it.")
    return {f"y/d is above {largest:g}": points["x"] > largest}
