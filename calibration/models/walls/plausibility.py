"""Things in a case or its readings that are allowed, but are far more often a slip."""

import numpy as np
import pandas as pd

from calibration.arrays import Array
from calibration.parameters import PARAMETERS
from casedb.case import Case, buried_props

_SOFTEST = 300.0  # kN/m³ or kN/m/m: softer than peat or rubber
LEAST_EI_PER_LENGTH = 100.0
_DENSE_PROFILE = 12


def case_doubts(case: Case) -> list[str]:
    if case.kind != "wall":
        return []
    said = list(buried_props(case))
    for parameter in (PARAMETERS[name] for name in ("m_h", "k_h", "G_star", "prop_stiffness")):
        for member in getattr(case, parameter.owner):
            if (value := getattr(member, parameter.field)) and value < _SOFTEST:
                said.append(f"{parameter.field} of '{member.name}' is only {value:g}. Was MN typed for kN?")
    if (stiffness := case.wall.EI_kNm2_m) and stiffness < LEAST_EI_PER_LENGTH * (case.wall.length_m or 0):
        said.append(f"wall.EI_kNm2_m is only {stiffness:g}. Was MN typed for kN?")
    installed = {name for stage in case.stages for name in stage.install}
    unused = [prop.name for prop in case.props if prop.name not in installed]
    return said + [f"No stage installs prop '{name}', so it carries nothing." for name in unused]


def spikes(points: pd.DataFrame) -> Array:
    """The displacements in a dense profile that stand far above both their neighbours."""
    found = np.zeros(len(points), dtype=bool)
    sizes, depths = points["value"].abs().to_numpy(), points["depth_m"].to_numpy()
    surveys = points.groupby(["quantity", "instrument", "stage", "time"], dropna=False).ngroup().to_numpy()
    rows = np.flatnonzero(points["quantity"].to_numpy() == "displacement")
    rows = rows[np.lexsort((depths[rows], surveys[rows]))]
    if len(rows):
        size, survey = sizes[rows], surveys[rows]
        above = np.where(np.roll(survey, 1) == survey, np.roll(size, 1), 0.0)
        below = np.where(np.roll(survey, -1) == survey, np.roll(size, -1), 0.0)
        dense = np.bincount(survey)[survey] >= _DENSE_PROFILE
        ends = (np.diff(survey, prepend=-1) != 0) | (np.diff(survey, append=-1) != 0)
        # A cantilever's crest does stand well above the reading below it.
        found[rows] = dense & (size > np.where(ends, 1.5, 1.2) * np.maximum(above, below) + 0.5)
    return found
