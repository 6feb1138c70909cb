"""A mesh made from the case alone: fine at the wall and the dig, and coarse far away."""

from collections.abc import Sequence

import numpy as np

from calibration.arrays import Array
from calibration.models.walls.staging import StageState
from calibration.solvers.continuum.mesh import Mesh, divide
from casedb.case import Case
from casedb.errors import InputError

# Element sizes, as shares of the final dig; how fast they grow with distance; and the top row's share.
_ROW, _COLUMN, _GROWTH, _TOP = 0.27, 0.02, 0.9, 0.15
_NARROWEST_BERM = 0.3  # m
_LINE_LOAD_WIDTH = 2.0  # m


def load_edges(near: float, far: float) -> tuple[float, float]:
    """A line load is spread, or it would punch into the ground."""
    spare = max(_LINE_LOAD_WIDTH - (far - near), 0.0) / 2
    return max(near - spare, 0.0), max(near - spare, 0.0) + max(far - near, _LINE_LOAD_WIDTH)


def _berm_lines(states: Sequence[StageState], down: Array, half_width: float) -> Array:
    """Rows × berms: a column of the mesh runs down the face of each."""
    feet = {state.berm: state.formation for state in states if state.berm}
    lines = np.empty((len(down), len(feet)))
    for column, (berm, foot) in enumerate(feet.items()):
        run = (np.clip(down, berm.top, foot) - berm.top) / np.tan(np.radians(berm.slope_deg))
        lines[:, column] = np.maximum(berm.width + run, _NARROWEST_BERM)
    lines = np.sort(lines, axis=1) + 0.05 * np.arange(len(feet))
    if lines.size and lines.max() > 0.95 * half_width:
        raise InputError(
            f"The berm reaches {lines.max():.3g} m from the wall, past the middle of the dig. Check "
            "ground.dig_width_m."
        )
    return lines


def mesh_of(
    case: Case, states: Sequence[StageState], breaks: Sequence[float], fineness: float
) -> tuple[Mesh, Array]:
    """`case` must have its ground's extent.

    With the mesh, the part of each node's place that scales with that.
    """
    length, dig, ground = case.wall.length_m, case.final_dig_m, case.ground
    assert length and dig and ground.base_m and ground.dig_width_m and ground.reach_m
    dig = max(dig, length / 2.5)  # a long wall is not meshed more finely for a shallow dig
    row, column, growth = _ROW * dig / fineness, _COLUMN * dig / fineness, _GROWTH / fineness
    strips = {strip for state in states for strip in state.behind.strips}
    breaks = [*breaks, *(strip.depth for strip in strips if strip.depth is not None)]
    breaks += [surface.at_wall for state in states for surface in (state.behind, state.front)]
    breaks += [state.formation for state in states]
    breaks += [edge for layer in case.layers for edge in (layer.top_m, layer.bottom_m or 0.0)]
    down = divide(
        0.0,
        length,
        breaks,
        lambda z: (
            row * np.minimum(_TOP + z / dig, 1)
            + growth / 3 * np.clip(np.minimum(z - dig, length - z), 0, None)
        ),
    )
    toe = len(down) - 1
    if ground.base_m > length + 0.02:
        down = np.append(
            down, divide(length, ground.base_m, breaks, lambda z: row + growth * (z - length))[1:]
        )
    edges = [edge for strip in strips for edge in load_edges(strip.near, strip.far)]
    sharp = np.array([0.0, *(edge for edge in edges if edge < 3 * dig)])
    behind = divide(
        0.0, ground.reach_m, edges, lambda x: column + growth * np.abs(x[:, None] - sharp).min(axis=1)
    )
    half = ground.dig_width_m / 2
    lines = np.column_stack([np.zeros(len(down)), _berm_lines(states, down, half), np.full(len(down), half)])
    front = divide(0.0, half, lines[-1], lambda x: np.minimum(column + growth * x, half / 2))
    across = np.array([np.append(-behind[:0:-1], np.interp(front, lines[-1], own)) for own in lines])
    mesh = Mesh(down, across, len(behind) - 1, toe)
    deepest = max([length, *(depth for depth in breaks if depth < ground.base_m - 0.02)])
    return mesh, np.maximum(mesh.place - [lines[-1, -2], deepest], 0.0)
