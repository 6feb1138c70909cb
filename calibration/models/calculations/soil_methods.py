"""Stand-alone calculations of subgrade reaction, earth pressure against movement, and hyperbolic soil."""

from calibration.models.calculations.method import Method
from calibration.solvers.laboratory import hyperbolic
from calibration.solvers.laboratory.triaxial import duncan_chang
from calibration.solvers.model_walls import subgrade
from calibration.solvers.model_walls.rotating_wall import rotating_wall
from calibration.solvers.model_walls.strain_cantilever import strain_cantilever
from calibration.solvers.pressures import packshaw
from calibration.solvers.pressures.saran import saran_pressure

_PUN = "Pun and Pang (1993)"
_PACKSHAW = "Packshaw (1948)"
_THESIS = "Diakoumi (2007)"
_LAW = "y/d up to 0.35 in loose sand and 0.05 in dense."
_DRY = "A vertical wall in level, uniform ground with no pore pressure; φ from 0° to 50°."
_CONSTANT_VOLUME = "First loading at constant volume, with no cohesion."

METHODS = (
    Method("m-h", subgrade.hyperbolic_m_h, f"{_PUN}, Eq. 12 and 13", f"Sand; {_LAW}"),
    Method("m-h-finn", subgrade.finn_m_h, f"{_PUN}, Eq. 10, after Finn (1963)",
           "Uniform elastic soil with Poisson's ratio 0.2 to 0.3; linear down to z/d = 0.7."),
    Method("m-h-rowe", subgrade.rowe_m_h, f"{_PUN}, Table 1, after Rowe (1956)", "Sand at small strain."),
    Method("l-h-terzaghi", subgrade.terzaghi_l_h, f"{_PUN}, Table 2, after Terzaghi (1955)",
           "Flexible anchored bulkheads in sand. SPT N: loose 4 to 10, medium 10 to 30, dense 30 to 50."),
    Method("translating-wall", subgrade.translating_wall, f"{_PUN}, Appendix A",
           "A rigid wall pushed into level, dry sand; K_pm from K0 to Kp."),
    Method("rotating-wall", rotating_wall, f"{_PUN}, Appendix B",
           f"A rigid wall in level, dry sand, rotated up to 12°; {_LAW}"),
    Method("strain-cantilever", strain_cantilever, f"{_PUN}, section 4.3",
           f"A rigid cantilever in uniform, dry sand, dug deep enough that Ka (H/d)³ exceeds K0; {_LAW}"),
    Method("pile-spring", subgrade.pile_spring, f"{_PUN}, section 5", "Piles up to three diameters apart."),
    Method("saran", saran_pressure, "Saran et al. (1990)",
           "A rigid wall in dry sand; φ' from 20° to 50°, wall angle 0° to 20°, slope 0° to 10°."),
    Method("packshaw-thrust", packshaw.active_thrust, f"{_PACKSHAW}, Eq. 1 to 3", _DRY),
    Method("packshaw-resistance", packshaw.passive_resistance, f"{_PACKSHAW}, Eq. 4 to 6", _DRY),
    Method("packshaw-clay", packshaw.short_and_long_term, _PACKSHAW, _DRY),
    Method("critical-height", packshaw.critical_height, _PACKSHAW, "Uniform clay, in the short term."),
    Method("flexible-wall", packshaw.flexible_wall, _PACKSHAW,
           "Anchored sheet piles. The reduction is zero below φ = 30°, and stays at 30% above 40°."),
    Method("hyperbolic-soil", hyperbolic.soil_state, f"{_THESIS}, Eq. 4.17 and 4.40", _CONSTANT_VOLUME),
    Method("from-kondner", hyperbolic.from_kondner, f"{_THESIS}, Appendix B", _CONSTANT_VOLUME),
    Method("from-mobilisation", hyperbolic.from_mobilisation, f"{_THESIS}, Appendix B", _CONSTANT_VOLUME),
    Method("from-g-star", hyperbolic.from_G_star, f"{_THESIS}, Appendix B", _CONSTANT_VOLUME),
    Method("from-eu-cu", hyperbolic.from_undrained, f"{_THESIS}, Eq. 7.1",
           "Undrained clay whose strength grows in proportion to depth."),
    Method("duncan-chang", duncan_chang, f"{_THESIS}, Eq. 4.9, after Duncan and Chang (1970)",
           "First loading in triaxial compression at constant cell pressure."),
)  # fmt: skip
