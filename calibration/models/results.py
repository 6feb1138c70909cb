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
