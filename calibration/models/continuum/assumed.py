"""What a continuum needs and a case may leave out. Each value supplied is noted in the case as assumed."""

from calibration.parameters import PARAMETERS
from casedb.case import Case, Layer, Note

_RIGIDITY = 367.0  # G/c_u of London Clay in the laboratory, from Diakoumi (2007)
_WIDTH_IN_DIGS, _BASE_IN_LENGTHS, _REACH_IN_BASES = 3.0, 2.0, 2.0
_THICKNESS_M = 0.8  # of a solid wall, for an EA to go with its EI
_SOURCE = "continuum"


def gives_stiffness(layer: Layer) -> bool:
    return bool(layer.G0_kPa or layer.G_star_kN_m3 or layer.K)


def by_duncan_and_chang(layer: Layer) -> bool:
    return bool(layer.K) and not (layer.G0_kPa or layer.G_star_kN_m3)


def _note(item: str, text: str) -> Note:
    return Note(item=item, status="assumed", text=text, where=_SOURCE)


def assumptions(case: Case) -> list[str]:
    return [note.text for note in case.notes if note.where == _SOURCE]


def is_assumed(case: Case, item: str) -> bool:
    return any(note.where == _SOURCE and note.item == item for note in case.notes)


def _completed(layer: Layer, surface: float) -> tuple[Layer, list[Note]]:
    values: dict[str, float | None] = {"R_f": layer.R_f or 1.0, "G_factor": layer.G_factor or 1.0}
    item, name, said = f"layers.{layer.name}.G_star_kN_m3", f"Layer '{layer.name}'", ""
    if by_duncan_and_chang(layer):
        if layer.n is None:
            values["n"] = PARAMETERS["n"].typical
            item, said = f"layers.{layer.name}.n", f"{name} has no n, which is assumed to be {values['n']:g}."
    elif gives_stiffness(layer):
        if layer.K:
            values["K"] = None
            item, said = f"layers.{layer.name}.K", f"{name} takes its modulus from G0 and G*, and not from K."
    elif layer.undrained:
        # G keeps in step with c_u, but neither of its parts may vanish.
        gradient, strength = layer.cu_gradient_kPa_m or 0.0, max(layer.cu_kPa or 0.0, 1.0)
        at_surface = max(strength - gradient * (layer.top_m - surface), strength / 10)
        values |= {
            "G0_kPa": _RIGIDITY * at_surface,
            "G_star_kN_m3": _RIGIDITY * max(gradient, strength / 100),
        }
        said = f"{name} has no shear modulus: before any fit, G is assumed to be about {_RIGIDITY:g} c_u."
    else:
        values["G_star_kN_m3"] = typical = PARAMETERS["G_star"].typical
        said = f"{name} has no shear modulus: before any fit, G* is assumed to be {typical:,.0f} kN/m³."
    return layer.model_copy(update=values), [_note(item, said)] if said else []


def with_assumptions(case: Case) -> Case:
    """The case with every gap filled. Its wall and dig must be described."""
    length, dig, stiffness = case.wall.length_m or 0.0, case.final_dig_m or 0.0, case.wall.EI_kNm2_m or 0.0
    base = case.ground.base_m or _BASE_IN_LENGTHS * length
    berms = [(stage.berm_width_m or 0.0) + dig * 2 for stage in case.stages if stage.berm_top_m is not None]
    width = max([_WIDTH_IN_DIGS * dig, *(2.5 * each for each in berms)])
    extent = {
        "dig_width_m": (width, "Before any fit, the dig is assumed to be {:.3g} m wide."),
        "base_m": (base, "Before any fit, the ground is assumed not to move below {:.3g} m."),
        "reach_m": (
            _REACH_IN_BASES * max(base, 2 * dig),
            "The ground is modelled to {:.3g} m behind the wall.",
        ),
    }
    lacking = {key: each for key, each in extent.items() if getattr(case.ground, key) is None}
    notes = [_note(f"ground.{key}", sentence.format(value)) for key, (value, sentence) in lacking.items()]
    ground = case.ground.model_copy(update={key: value for key, (value, _) in lacking.items()})
    wall = case.wall
    if wall.EA_kN_m is None:
        wall = wall.model_copy(update={"EA_kN_m": 12 * stiffness / _THICKNESS_M**2})
        said = f"EA is assumed to be {wall.EA_kN_m:.3g} kN/m, as for a solid wall {_THICKNESS_M:g} m thick."
        notes.append(_note("wall.EA_kN_m", said))
    layers = [_completed(layer, case.ground_m) for layer in case.layers]
    notes += [note for _, own in layers for note in own]
    filled = {"ground": ground, "wall": wall, "layers": tuple(each for each, _ in layers)}
    return case.model_copy(update=filled | {"notes": (*case.notes, *notes)})
