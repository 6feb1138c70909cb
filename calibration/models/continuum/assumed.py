"""What a continuum needs and a case may leave out."""

from calibration.parameters import PARAMETERS
from casedb.case import Case, Layer

_RIGIDITY = 367.0  # G/c_u of London Clay in the laboratory, from Diakoumi (2007)
_WIDTH_IN_DIGS, _BASE_IN_LENGTHS, _REACH_IN_BASES = 3.0, 2.0, 2.0
_THICKNESS_M = 0.8  # of a solid wall, for an EA to go with its EI


def gives_stiffness(layer: Layer) -> bool:
    return bool(layer.G0_kPa or layer.G_star_kN_m3 or layer.K)


def by_duncan_and_chang(layer: Layer) -> bool:
    return bool(layer.K) and not (layer.G0_kPa or layer.G_star_kN_m3)


def _completed(layer: Layer, surface: float) -> tuple[Layer, list[str]]:
    values: dict[str, float | None] = {"R_f": layer.R_f or 1.0}
    said = []
    if by_duncan_and_chang(layer):
        if layer.n is None:
            values["n"] = PARAMETERS["n"].typical
            said.append(f"n of layer '{layer.name}' is assumed to be {values['n']:g}.")
    elif gives_stiffness(layer):
        values["K"] = None
        said += [f"Layer '{layer.name}' takes its modulus from G0 and G*, and not from its K."] * bool(
            layer.K
        )
    elif layer.undrained:
        # G keeps in step with c_u, but neither of its parts may vanish.
        gradient, strength = layer.cu_gradient_kPa_m or 0.0, max(layer.cu_kPa or 0.0, 1.0)
        at_surface = max(strength - gradient * (layer.top_m - surface), strength / 10)
        values |= {
            "G0_kPa": _RIGIDITY * at_surface,
            "G_star_kN_m3": _RIGIDITY * max(gradient, strength / 100),
        }
        said.append(f"Layer '{layer.name}' has no shear modulus: G is assumed to be about {_RIGIDITY:g} c_u.")
    else:
        values["G_star_kN_m3"] = PARAMETERS["G_star"].typical
        said.append(
            f"Layer '{layer.name}' has no shear modulus: G* is assumed to be "
            f"{values['G_star_kN_m3']:,.0f} kN/m³."
        )
    return layer.model_copy(update=values), said


def with_assumptions(case: Case) -> tuple[Case, list[str]]:
    """The case with every gap filled, and a sentence on each. Its wall and dig must be described."""
    length, dig, stiffness = case.wall.length_m or 0.0, case.final_dig_m or 0.0, case.wall.EI_kNm2_m or 0.0
    base = case.ground.base_m or _BASE_IN_LENGTHS * length
    berms = [(stage.berm_width_m or 0.0) + dig * 2 for stage in case.stages if stage.berm_top_m is not None]
    extent = {
        "dig_width_m": (
            max([_WIDTH_IN_DIGS * dig, *(2.5 * each for each in berms)]),
            "The dig is assumed to be {:.3g} m wide.",
        ),
        "base_m": (base, "The ground is assumed not to move below {:.3g} m."),
        "reach_m": (
            _REACH_IN_BASES * max(base, 2 * dig),
            "The ground is modelled to {:.3g} m behind the wall.",
        ),
    }
    lacking = {key: each for key, each in extent.items() if getattr(case.ground, key) is None}
    said = [sentence.format(value) for value, sentence in lacking.values()]
    ground = case.ground.model_copy(update={key: value for key, (value, _) in lacking.items()})
    wall = case.wall
    if wall.EA_kN_m is None:
        wall = wall.model_copy(update={"EA_kN_m": 12 * stiffness / _THICKNESS_M**2})
        said.append(
            f"EA is assumed to be {wall.EA_kN_m:.3g} kN/m, as for a solid wall {_THICKNESS_M:g} m thick."
        )
    layers = [_completed(layer, case.ground_m) for layer in case.layers]
    said += [sentence for _, sentences in layers for sentence in sentences]
    return case.model_copy(
        update={"ground": ground, "wall": wall, "layers": tuple(each for each, _ in layers)}
    ), said
