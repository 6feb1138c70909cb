"""A case's construction sequence as the state at the end of each stage, and its reduction to one soil."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from calibration.parameters import declared
from calibration.solvers.pressures.ground import WaterLevels, seepage_gradient
from casedb.case import Case, Layer, Prop
from casedb.errors import InputError

DEEPEST_CREST_PROP = 0.4  # of the dig; any lower and it is no crest prop
_STEEP_SEEPAGE = 0.5
MOST = {"stages": 200, "layers": 100, "props": 100}


@dataclass(frozen=True)
class StageState:
    name: str
    dig: float
    surcharge: float
    water: WaterLevels
    props: tuple[Prop, ...]  # in place, from the top down


def stage_states(case: Case) -> list[StageState]:
    """Water in front stays at the original level or the dig, whichever is lower, until a stage sets it.

    A level that was set is pumped down with any later dig that passes it, unless it was set above the dig.
    """
    water = case.water
    behind = front = water.depth_m if water else math.inf
    dig = surcharge = 0.0
    flooded = False
    in_place: set[str] = set()
    states = []
    for stage in case.stages:
        dig = dig if stage.dig_m is None else stage.dig_m
        surcharge = surcharge if stage.surcharge_kPa is None else stage.surcharge_kPa
        behind = behind if stage.water_behind_m is None else stage.water_behind_m
        if stage.water_front_m is not None:
            front = stage.water_front_m
            flooded = front < dig
        elif not flooded:
            front = max(front, dig)
        in_place = (in_place | set(stage.install)) - set(stage.remove)
        props = sorted((prop for prop in case.props if prop.name in in_place), key=lambda prop: prop.depth_m)
        levels = WaterLevels(behind, front)
        if water:
            levels = WaterLevels(behind, front, water.regime == "seepage", water.unit_weight_kN_m3)
        states.append(StageState(stage.name, dig, surcharge, levels, tuple(props)))
    return states


def _bottoms(case: Case) -> list[float]:
    return [layer.top_m for layer in case.layers[1:]] + [math.inf]


def sealed(case: Case, state: StageState, undrained: Sequence[bool]) -> StageState:
    """The stage with no seepage, if the wall passes through undrained soil on the water's way to its toe."""
    entry, toe = max(state.dig, state.water.behind), case.wall.length_m or math.inf
    for layer, bottom, tight in zip(case.layers, _bottoms(case), undrained, strict=False):
        if tight and min(bottom, toe) > max(layer.top_m, entry):
            return replace(state, water=replace(state.water, seepage=False))
    return state


def water_remarks(case: Case, states: Sequence[StageState]) -> tuple[list[str], list[str]]:
    """Assumptions about the water, and warnings."""
    length = case.wall.length_m or math.inf
    said, warnings = [], []
    for state in states:
        if state.water.behind == state.water.front or min(state.water.behind, state.water.front) >= length:
            continue
        gradient = seepage_gradient(length, state.dig, state.water)
        said.append(
            "Water seeps round the toe, losing head evenly along the wall."
            if gradient
            else "Water pressure is hydrostatic on each side, with no flow round the toe."
        )
        if gradient > _STEEP_SEEPAGE:
            warnings.append(
                f"At stage '{state.name}' the seepage gradient is {gradient:.2f}. Linear seepage then takes "
                'most of the water pressure off the wall: check for piping, and try regime = "hydrostatic".'
            )
    return list(dict.fromkeys(said)), warnings[:1]


def wall_gaps(case: Case, *, stiffness: bool = True) -> list[str]:
    """What any wall model would lack in this case. One that is too large to solve is refused."""
    for group, most in MOST.items():
        if (count := len(getattr(case, group))) > most:
            raise InputError(
                f"Case '{case.id}' has {count:,} {group}, and at most {most} can be solved. Merge some."
            )
    gaps = {
        "wall.length_m": case.wall.length_m is None,
        "wall.EI_kNm2_m": stiffness and case.wall.EI_kNm2_m is None,
        "a layer": not case.layers,
        "a stage with dig_m": not case.final_dig_m,
    }
    return [what for what, missing in gaps.items() if missing]


def layer_gaps(layer: Layer, fields: Iterable[str]) -> list[str]:
    return [f"{field} of layer '{layer.name}'" for field in fields if getattr(layer, field) is None]


def require(case: Case, model: str, gaps: list[str]) -> None:
    if gaps:
        raise InputError(
            f"Case '{case.id}' lacks what model {model} needs: {'; '.join(gaps)}. Add it to the case."
        )


def governing_layer(case: Case) -> int:
    """The layer that a single-soil method uses: the thickest between the final dig and the toe."""
    toe, dig = case.wall.length_m or math.inf, case.final_dig_m or 0.0
    spans = [
        min(bottom, toe) - max(layer.top_m, dig)
        for layer, bottom in zip(case.layers, _bottoms(case), strict=True)
    ]
    return spans.index(max(spans))


def governing_name(case: Case, name: str) -> str:
    """A bare soil parameter's name, as that of the governing layer."""
    if "." in name or declared(name).owner != "layers" or not case.layers:
        return name
    return f"{case.layers[governing_layer(case)].name}.{name}"


def beside_wall(case: Case) -> list[Layer]:
    return [layer for layer in case.layers if case.wall.length_m is None or layer.top_m < case.wall.length_m]


def mean_stiffness(case: Case) -> float:
    """The one EI with the same total flexibility as the wall's sections."""
    length, stiffness = case.wall.length_m, case.wall.EI_kNm2_m
    assert length is not None and stiffness is not None
    tops = [0.0, *(section.top_m for section in case.wall.sections), length]
    values = [stiffness, *(section.EI_kNm2_m for section in case.wall.sections)]
    return length / sum((tops[index + 1] - tops[index]) / value for index, value in enumerate(values))


def prop_stiffness_names(case: Case) -> list[str]:
    """The stiffnesses of the props that yield: one shared name if all the props are alike."""
    yielding = [prop for prop in case.props if prop.stiffness_kN_m_m is not None]
    if yielding and len({prop.stiffness_kN_m_m for prop in case.props}) == 1:
        return ["prop_stiffness"]
    return [f"{prop.name}.prop_stiffness" for prop in yielding]
