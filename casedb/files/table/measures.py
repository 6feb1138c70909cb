"""Numbers in a file's units and roles, as the quantities that are stored."""

import numpy as np

from casedb.errors import InputError
from casedb.files.job.extract import Job
from casedb.files.notation.units import factor, find_unit
from casedb.quantities import QUANTITIES

_PER_MEMBER = {"prop_load": "kN", "moment": "kNm", "max_moment": "kNm"}
_OTHER_UNITS = {
    **dict.fromkeys(("depth", "level", "water_level"), "m"),
    **dict.fromkeys(("strain_front", "strain_back"), "microstrain"),
    **dict.fromkeys(("a0", "a180", "b0", "b180"), "mm"),
    **dict.fromkeys(("mean_stress", "cell_pressure", "effective_cell_pressure"), "kPa"),
    "axial_strain": "-",
}


def scale(role: str, unit: str | None, job: Job) -> float:
    """What numbers of this role and unit are multiplied by to be in the stored unit."""
    wanted = _OTHER_UNITS.get(role) or QUANTITIES[role].unit
    if unit is None:
        example = "%" if role == "axial_strain" else wanted
        raise InputError(f"the {role} has no unit. Put it in the heading, or give --unit {role}={example}.")
    found = find_unit(unit)
    if found is None:
        raise InputError(f"'{unit}' is not a known unit. Say which it is, as in --unit {role}={wanted}.")
    if role == "pore_pressure" and found.dimension == "length":
        return factor(unit, "m") * factor("mH2O", wanted)
    if role in _PER_MEMBER and found.dimension in ("force", "moment"):
        if job.options.spacing_m is None:
            raise InputError(
                f"{unit} is for one prop or pile, and wallcal stores {wanted}. Give their --spacing in "
                "metres."
            )
        return factor(unit, _PER_MEMBER[role]) / job.options.spacing_m
    return factor(unit, wanted)


def rounded(values: np.ndarray) -> np.ndarray:
    """Without the last-digit noise of a conversion, so that 3 ft is the same depth as 0.9144 m."""
    return np.where(np.abs(values) < 1e6, np.round(np.clip(values, -1e6, 1e6), 9), values) + 0.0


def crest_level(job: Job) -> float:
    level = (
        job.options.crest_level_m if job.options.crest_level_m is not None else job.case.wall.crest_level_m
    )
    if level is None:
        raise InputError(
            "levels need the level of the crest. Give --crest-level, or set wall.crest_level_m in the "
            "case file."
        )
    return level


def as_depths(
    role: str, values: np.ndarray, unit: str | None, job: Job, where: str, verbatim: bool = False
) -> np.ndarray:
    """Depths or levels as metres below the crest."""
    size = scale(role, unit, job)
    if role == "level":
        return rounded(crest_level(job) - values * size)
    if not verbatim and (values < 0).any() and not (values > 0).any():
        job.warnings.append(f"{where}: every depth is negative, so they are read as distances below the top.")
        size = -size
    if size == 1 and not job.options.depth_offset_m:
        return values
    return rounded(values * size + job.options.depth_offset_m)


def gauge_moments(front: np.ndarray, back: np.ndarray, depths: np.ndarray, job: Job) -> np.ndarray:
    """M = EI (ε_front − ε_back)/s in kNm/m, positive with the dig face in tension.

    Strains are in microstrain, tension positive, and s is the distance between the gauges. Plane
    sections stay plane and the wall is uncracked, unless the case's EI allows for cracking.
    """
    wall, separation = job.case.wall, job.options.gauge_separation_m
    if wall.EI_kNm2_m is None or separation is None:
        needs = ["wall.EI_kNm2_m in the case file"] * (wall.EI_kNm2_m is None)
        needs += ["--gauge-separation in metres"] * (separation is None)
        raise InputError(f"to turn pairs of strains into moments, give {' and '.join(needs)}.")
    stiffness = np.full(len(depths), wall.EI_kNm2_m)
    for section in wall.sections:
        stiffness[depths >= section.top_m] = section.EI_kNm2_m
    return stiffness * (front - back) * 1e-6 / separation
