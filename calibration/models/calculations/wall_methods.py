"""Stand-alone calculations of earth pressure, limit equilibrium and stiff walls."""

from calibration.models.calculations.method import Method
from calibration.solvers.equilibrium.rectilinear import cantilever, peak_moment
from calibration.solvers.equilibrium.rowe import rowe_wall
from calibration.solvers.equilibrium.wall_design import drained_wall, undrained_wall
from calibration.solvers.mobilised.stiff_wall import critical_flexibility, stiff_wall
from calibration.solvers.pressures import earth_pressure
from calibration.solvers.pressures.characteristics import curved_surface

_WEDGE = "Cohesionless soil with φ' up to 60°, δ and the slope within φ', and the wall within 45° of vertical"
_LIMITS = "Diakoumi (2007), sections 2.2 and 2.3"
_STIFF = "One elastic soil with G = G* z, a prop at the crest and K0 from 0.1 to 5"

METHODS = (
    Method(
        name="at-rest",
        function=earth_pressure.at_rest,
        source="Jaky (1944); Mayne and Kulhawy (1982)",
        validity="Level ground on first unloading; φ' up to 60° and OCR of 1 or more.",
    ),
    Method(
        name="rankine",
        function=earth_pressure.rankine,
        source="Rankine (1857)",
        validity="A vertical plane in cohesionless soil; φ' up to 60° and a slope no steeper than φ'.",
    ),
    Method(
        name="coulomb",
        function=earth_pressure.coulomb,
        source="Coulomb (1776)",
        validity=f"{_WEDGE}; φ' + δ + β − θ below 90°. Kp is unsafe for δ above φ'/3.",
    ),
    Method(
        name="coulomb-active",
        function=earth_pressure.coulomb_active,
        source="Coulomb (1776)",
        validity=f"{_WEDGE}.",
    ),
    Method(
        name="stress-field",
        function=earth_pressure.stress_field,
        source="Diakoumi (2007), Eq. 4.104 and 4.105, corrected",
        validity="A vertical wall in level ground; φ' up to 60° and δ up to φ'.",
    ),
    Method(
        name="stress-field-undrained",
        function=earth_pressure.stress_field_undrained,
        source="The limit of Diakoumi's (2007) Eq. 4.104 and 4.105 as φ' vanishes",
        validity="A vertical wall in level ground; adhesion up to c_u.",
    ),
    Method(
        name="curved-surface",
        function=curved_surface,
        source="The problem of Caquot and Kérisel (1948), solved by stress characteristics",
        validity="A vertical wall in level cohesionless ground, self-weight only; φ' up to 50°, δ up to φ'.",
    ),
    Method(
        name="stiff-wall",
        function=stiff_wall,
        source="Diakoumi (2007), chapter 3, corrected",
        validity=f"{_STIFF}; G* H⁴/EI below R_crit.",
    ),
    Method(
        name="critical-flexibility",
        function=critical_flexibility,
        source="Diakoumi (2007), Eq. 3.59, corrected",
        validity=f"{_STIFF}.",
    ),
    Method(
        name="limit-equilibrium",
        function=drained_wall,
        source=_LIMITS,
        validity="A vertical wall with one prop or none, in one level, drained soil; φ' up to 60°.",
    ),
    Method(
        name="limit-equilibrium-undrained",
        function=undrained_wall,
        source=_LIMITS,
        validity="A vertical wall with one prop or none, in one clay with level ground; short term only.",
    ),
    Method(
        name="rowe-free-earth",
        function=rowe_wall,
        source="Rowe (1952), after Diakoumi (2007), Eq. 6.1 to 6.7, corrected",
        validity="A wall propped at the crest in dry sand with no surcharge; φ' from 15° to 50°.",
    ),
    Method(
        name="rectilinear",
        function=cantilever,
        source="Day (2001); King (1995); Padfield and Mair (1984)",
        validity="A cantilever in dry sand with low K0; φ' from 20° to 50°; proposed for F_r up to 2.",
    ),
    Method(
        name="cantilever-moment",
        function=peak_moment,
        source="Day (2001), Eq. 9",
        validity="A stable cantilever in dry cohesionless soil with low K0; Kp/Ka from 2 to 600.",
    ),
)
