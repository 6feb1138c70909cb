"""What a model predicts."""

from dataclasses import dataclass, field

import numpy as np

from calibration.arrays import Array

# Axis titles of the profiles a wall model may give. Pressures are total and horizontal.
PROFILES = {
    "displacement_mm": "Displacement (mm)",
    "moment_kNm_m": "Bending moment (kNm/m)",
    "shear_kN_m": "Shear force (kN/m)",
    "pressure_behind_kPa": "Pressure behind (kPa)",
    "pressure_front_kPa": "Pressure in front (kPa)",
    "phi_mob_behind_deg": "Mobilised φ' behind (deg)",
    "phi_mob_front_deg": "Mobilised φ' in front (deg)",
}
Scalar = float | str | bool | None


@dataclass(frozen=True)
class GroundLine:
    """The ground's movement at each distance from the wall: down if it is behind, and up if in front."""

    distance_m: Array
    vertical_mm: Array
    horizontal_mm: Array  # towards the dig


@dataclass(frozen=True)
class Field:
    """The soil that is there, element by element: four corners each, and the share of its strength in use."""

    corners_m: Array  # elements × 4 × (distance towards the dig, depth)
    moved_mm: Array
    mobilised: Array  # elements × its four quarters, by rows


@dataclass(frozen=True)
class StageResult:
    """One stage of a wall. Displacement is absolute; moment is positive with the dig face in tension.

    `depth_m` never decreases, and may repeat where a profile jumps. A method leaves out the profiles
    it cannot give. Keys of `details` carry their unit.
    """

    name: str
    depth_m: Array
    profiles: dict[str, Array]
    prop_loads_kN_m: dict[str, float] = field(default_factory=dict)
    details: dict[str, Scalar] = field(default_factory=dict)
    ground: dict[str, GroundLine] = field(default_factory=dict)  # its "settlement" and "heave"
    section: Field | None = None

    def largest(self, profile: str) -> float | None:
        return float(np.abs(self.profiles[profile]).max()) if profile in self.profiles else None


@dataclass(frozen=True)
class Curve:
    """A predicted curve of a model test or a laboratory test."""

    quantity: str
    instrument: str | None
    x: Array
    y: Array


@dataclass(frozen=True)
class Prediction:
    """`assumptions` are sentences: what the model supplied, simplified or left out for this case."""

    stages: tuple[StageResult, ...] = ()
    curves: tuple[Curve, ...] = ()
    details: dict[str, Scalar] = field(default_factory=dict)
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()  # where an assumption may be unsafe here
