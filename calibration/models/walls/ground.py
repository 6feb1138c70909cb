"""The soil and water on each side of a wall at one moment. Side 0 is behind, and side 1 in front."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from calibration.arrays import Array
from calibration.models.results import StageResult
from calibration.models.walls.staging import SIDES, StageState, sealed
from calibration.solvers.pressures.ground import pore_pressures
from casedb.case import Case


@dataclass(frozen=True)
class Bed:
    """A stretch of one soil. `head` is the depth of its own water level, if it does not follow the table."""

    top: float
    bottom: float
    layer: int
    undrained: bool
    head: float | None = None


def is_undrained(case: Case, state: StageState) -> list[bool]:
    return [layer.undrained and layer.name not in state.drained for layer in case.layers]


def with_seal(case: Case, state: StageState) -> StageState:
    return sealed(case, state, is_undrained(case, state))


def _soils(case: Case, state: StageState, side: int) -> list[Bed]:
    """From the sky down: the first stratum goes on upwards, and a later zone overlies an earlier."""
    zones = [number for number in state.zones if case.layers[number].side in (None, "both", SIDES[side])]
    spans = [
        (layer.top_m if number else -math.inf, math.inf, number) for number, layer in enumerate(case.strata)
    ]
    spans += [(case.layers[number].top_m, case.layers[number].bottom_m or 0.0, number) for number in zones]
    edges, undrained = sorted({edge for span in spans for edge in span[:2]}), is_undrained(case, state)
    return [
        Bed(top, bottom, layer, undrained[layer])
        for top, bottom in pairwise(edges)
        for layer in [[number for start, end, number in spans if start <= top < end][-1]]
    ]


def beds(case: Case, state: StageState, side: int) -> list[Bed]:
    """With their heads. Digging does not drain an aquifer that undrained soil seals off from the dig."""
    original = {level.layer: level.depth_m for level in case.water_levels if level.stage is None}
    soils, toe, found = _soils(case, state, side), case.wall.length_m or math.inf, []
    for number, bed in enumerate(soils):
        name = case.layers[bed.layer].name
        head = state.heads.get((name, "behind"), original.get(name))
        if side == 1:
            own = state.heads.get((name, "front"))
            if bed.undrained or not any(
                each.undrained and each.bottom > state.formation for each in soils[:number]
            ):
                head = original.get(name) if own is None else own
                if head is not None and state.formation > case.ground_m:
                    head = max(head, min(state.water.front, state.formation))
            elif own is not None:
                head = own
            elif any(each.undrained and each.top < toe for each in soils[number:]):  # the wall cuts it off
                head = original.get(name, case.water.depth_m if case.water else math.inf)
            elif head is None:  # it runs round the toe
                head = state.water.behind
        found.append(replace(bed, head=head))
    return found


def table_rows(case: Case, state: StageState, column: list[Bed]) -> Array:
    """Each bed's row of `layer_table`."""
    return np.array(
        [bed.layer + len(case.layers) * (case.layers[bed.layer].name in state.drained) for bed in column]
    )


def bed_at(column: list[Bed], depth: Array) -> Array:
    return np.searchsorted([bed.top for bed in column], depth, "right") - 1


def water_pressure(
    case: Case,
    state: StageState,
    side: int,
    column: list[Bed],
    depth: Array,
    within: Array,
    seepage: bool = True,
) -> Array:
    """At each depth. `within` is a point just inside the same stretch, which tells the bed at a boundary."""
    water = with_seal(case, state).water if seepage else replace(state.water, seepage=False)
    pressure = pore_pressures(depth, case.wall.length_m or math.inf, state.dig, water)[side]
    surface = (state.behind, state.front)[side].at_wall
    for bed in (bed for bed in column if bed.head is not None):
        inside = (within > max(bed.top, surface)) & (within < bed.bottom)
        pressure[inside] = water.unit_weight * np.maximum(depth[inside] - bed.head, 0.0)
    return pressure


def crack_pressure(state: StageState, column: list[Bed], depth: Array, within: Array) -> Array:
    """Water from a wet bed above, or standing on the ground, fills a crack in undrained soil behind."""
    pressure, surface = np.zeros(len(depth)), state.behind.at_wall
    feed = state.water.behind if state.water.behind < surface else math.inf
    for bed in (bed for bed in column if bed.bottom > surface):
        if bed.undrained:
            inside = (within > bed.top) & (within < bed.bottom)
            pressure[inside] = state.water.unit_weight * np.maximum(depth[inside] - feed, 0.0)
        else:
            head = state.water.behind if bed.head is None else bed.head
            feed = head if head < bed.bottom else math.inf
    return pressure


def standing_water(state: StageState, side: int) -> float:
    """The weight of water on that side's ground."""
    surface, level = (
        (state.behind.at_wall, state.water.behind) if side == 0 else (state.front.at_wall, state.water.front)
    )
    return state.water.unit_weight * max(surface - level, 0.0)


def uplift_warnings(case: Case, states: list[StageState]) -> list[str]:
    for state in states:
        weight = standing_water(state, 1)
        column = [bed for bed in beds(case, state, 1) if bed.bottom > state.formation]
        for above, bed in pairwise(column):
            thickness = above.bottom - max(above.top, state.formation)
            weight += (case.layers[above.layer].unit_weight_kN_m3 or math.inf) * thickness
            if above.undrained and not bed.undrained and bed.head is not None:
                pressure = state.water.unit_weight * (bed.top - bed.head)
                if pressure > weight:
                    return [
                        f"At stage '{state.name}' the water in layer '{case.layers[bed.layer].name}' "
                        f"({pressure:.0f} kPa) outweighs the soil over it ({weight:.0f} kPa): the base "
                        "would lift. "
                        "If it is relieved by wells, give that layer its level in front."
                    ]
    return []


def crack_warnings(case: Case, state: StageState, stage: StageResult, fluid: float) -> list[str]:
    """Undrained soil can stand clear of the wall, and water in the gap would load it far more."""
    depth, pressure, column = stage.depth_m, stage.profiles["pressure_behind_kPa"], beds(case, state, 0)
    undrained = np.array([bed.undrained for bed in column])[bed_at(column, depth)]
    cracked = depth[undrained & (depth > state.behind.at_wall) & (pressure <= 0)]
    if fluid or not len(cracked):
        return []
    return [
        f"At stage '{stage.name}' undrained soil has parted from the wall down to {cracked.max():.1f} m, "
        "and the crack is taken as dry. Water in it can raise moments many times: try option "
        "min_fluid_kN_m3=10."
    ]
