"""The compiled core of the staged continuum. `staged` prepares its input."""

import math

import numpy as np

from calibration.arrays import Array
from calibration.solvers.compiled import SOLVED, kernel
from calibration.solvers.continuum import soil
from calibration.solvers.continuum import tables as t
from calibration.solvers.continuum.balance import balance
from calibration.solvers.continuum.mesh import SHAPE, SHAPE_SLOPES
from calibration.solvers.springs import tables as supports

# A face is as stiff as a band of soil this many times thinner than an element, and far stiffer if bonded.
_NORMAL, _SLIP, _BONDED = 100.0, 20.0, 1000.0


@kernel
def _set_geometry(grid: t.Grid, work: t.Work, factors: Array, depth: Array, sunk: Array) -> None:
    """Each point's depth, and how far the depth of the base has moved it."""
    x, y = np.empty(8), np.empty(8)
    for element in range(len(grid.nodes)):
        for at, node in enumerate(grid.nodes[element]):
            x[at] = grid.place[node, 0] + (factors[t.WIDTH] - 1) * grid.stretch[node, 0]
            y[at] = grid.place[node, 1] + (factors[t.DEPTH] - 1) * grid.stretch[node, 1]
        for point in range(4):
            xa = xb = ya = yb = here = before = 0.0
            for at in range(8):
                along, down = SHAPE_SLOPES[point, 0, at], SHAPE_SLOPES[point, 1, at]
                xa, xb, ya, yb = xa + along * x[at], xb + down * x[at], ya + along * y[at], yb + down * y[at]
                here += SHAPE[point, at] * y[at]
                before += SHAPE[point, at] * grid.place[grid.nodes[element, at], 1]
            size = work.volume[element, point] = xa * yb - xb * ya
            depth[element, point], sunk[element, point] = here, here - before
            slopes = work.slopes[element, point]
            for at in range(8):
                along, down = SHAPE_SLOPES[point, 0, at], SHAPE_SLOPES[point, 1, at]
                across, downward = (yb * along - ya * down) / size, (xa * down - xb * along) / size
                slopes[0, 2 * at], slopes[1, 2 * at], slopes[2, 2 * at] = across, across, downward
                slopes[0, 2 * at + 1], slopes[1, 2 * at + 1], slopes[2, 2 * at + 1] = (
                    downward,
                    -downward,
                    across,
                )


@kernel
def _set_soil(
    grid: t.Grid,
    steps: t.Steps,
    step: int,
    work: t.Work,
    layers: Array,
    depth: Array,
    sunk: Array,
    loads: Array,
) -> None:
    """Bring the ground to a step's soil and water, with nothing moved, and add its weight to the loads."""
    for element in range(len(work.soil)):
        before, row = work.soil[element], int(steps.points[step, element, 0, t.SOIL])
        weight, equations = steps.weight[step, element], work.element_eq[element]
        work.soil[element] = row
        for point in range(4):
            given, state, size = (
                steps.points[step, element, point],
                work.points[element, point],
                work.volume[element, point],
            )
            water = given[t.WATER] + (grid.water_weight * sunk[element, point] if given[t.WATER] > 0 else 0.0)
            for at in range(8):
                loads[equations[2 * at + 1]] += weight * size * SHAPE[point, at]
            if row < 0:  # water in the soil's place presses on what is round it
                for at in range(16):
                    loads[equations[at]] += water * size * work.slopes[element, point, 0, at]
                continue
            layer, here, surfaces = layers[row], depth[element, point], work.surfaces[element, point]
            vertical = given[t.VERTICAL] + weight * sunk[element, point]
            if row != before:
                state[t.SHEAR] = soil.shear_modulus(layer, here, grid.surface, vertical, water)
                poisson = soil.UNDRAINED_POISSON if layer[t.UNDRAINED] else soil.DRAINED_POISSON
                state[t.BULK] = state[t.SHEAR] / (1 - 2 * poisson)
                first, second = surfaces[0].sum(), surfaces[1].sum()
                if before < 0:
                    horizontal = soil.horizontal_at_rest(layer, here, vertical, water)
                    state[t.MEAN], first, second = (
                        (vertical + horizontal) / 2,
                        (vertical - horizontal) / 2,
                        0.0,
                    )
                # Shared by strength, the stress leaves every element as far from yield, and the soil stiff.
                for index in range(t.SURFACES):
                    share = work.shares[row, 1, index]
                    surfaces[0, index], surfaces[1, index] = first * share, second * share
            elif not layer[t.UNDRAINED]:
                state[t.MEAN] += water - state[t.PRESSURE]
            strength, state[t.SINE] = soil.strength_of(layer, here)
            state[t.STRENGTH], state[t.PRESSURE] = strength * given[t.SHARE], water


@kernel
def _set_faces(grid: t.Grid, steps: t.Steps, step: int, work: t.Work, layers: Array) -> None:
    for at in range(len(work.contacts)):
        given, state, depth = steps.faces[step, at], work.contacts[at], grid.contacts[at, 0]
        row, before = int(given[0]), int(steps.faces[step - 1, at, 0]) if step else -1
        floor, vertical, water = given[1], given[2], given[3]
        if row < 0:
            state[:] = 0.0
            state[t.NORMAL] = floor
        else:
            layer = layers[row]
            if before < 0:
                state[t.NORMAL] = soil.horizontal_at_rest(layer, depth, vertical, water)
            elif row == before and not layer[t.UNDRAINED]:
                state[t.NORMAL] += floor - state[t.FLOOR]
            if row != before:
                size = grid.contacts[at, 3]
                stiffness = soil.shear_modulus(layer, depth + size / 4, grid.surface, vertical, water) / size
                state[t.NORMAL_STIFFNESS] = stiffness * (_BONDED if grid.bonded else _NORMAL)
                state[t.SLIP_STIFFNESS] = stiffness * (_BONDED if grid.bonded else _SLIP)
            if layer[t.UNDRAINED]:
                # Adhesion fades with the pressure, so that it is gone when the face parts.
                state[t.ROUGHNESS], state[t.GRIP] = 1.0, layer[t.ADHESION] * soil.strength_of(layer, depth)[0]
            else:
                state[t.ROUGHNESS], state[t.GRIP] = (
                    math.tan(math.radians(layer[t.PHI] * layer[t.FRICTION])),
                    1e30,
                )
        state[t.FLOOR] = floor


@kernel
def _set_structure(
    grid: t.Grid, work: t.Work, given: Array, states: Array, ratio: float, last_ratio: float
) -> None:
    """A wall that cracks or creeps sheds moment at the same curvature. One that is stiffened keeps it."""
    for element in range(len(work.beam)):
        for i in range(6):
            if ratio < last_ratio and i % 3 != 1:
                work.beam_forces[element, i] *= ratio / last_ratio
            for j in range(6):
                work.beam[element, i, j] = grid.beam[element, 0, i, j] + ratio * grid.beam[element, 1, i, j]
    for at in range(len(given)):
        prop, state, jack = work.supports[at], states[at, supports.STATE], states[at, supports.JACK]
        prop[2] = -1e30 if grid.supports[at, 0] else 0.0
        if state == supports.LOCKED:
            prop[1], prop[4] = given[at, supports.STIFFNESS], grid.supports[at, 1]
            prop[0] += prop[1] * states[at, supports.EXPANSION]
        else:
            prop[0] = (
                0.0 if state == supports.ABSENT else given[at, supports.PRELOAD] if math.isnan(jack) else jack
            )
            prop[1] = prop[3] = prop[4] = 0.0


@kernel
def _number(equation: Array, dofs: Array, out: Array) -> None:
    for row in range(len(dofs)):
        for at in range(dofs.shape[1]):
            out[row, at] = equation[dofs[row, at]]


@kernel
def solve_set(
    grid: t.Grid, steps: t.Steps, work: t.Work, vectors: Array, layers: Array, props: Array, factors: Array,
    moved: Array, pressures: Array, held: Array, mobilised: Array, details: Array,
) -> tuple[int, int]:  # fmt: skip
    """Returns how it ended, and at which step. The results' first axis is the stage. Step 0 is at rest."""
    depth, sunk = np.empty((len(work.soil), 4)), np.empty((len(work.soil), 4))
    total, loads, counts = np.zeros(vectors.shape[1]), np.empty(vectors.shape[1]), np.zeros(3)
    _set_geometry(grid, work, factors, depth, sunk)
    for row in range(len(layers)):
        soil.set_shares(layers[row, t.R_F], work.shares[row])
    done = ratio = 0.0
    for step in range(len(steps.stage)):
        equation, stage = steps.equation[step], steps.stage[step]
        _number(equation, grid.element_dofs, work.element_eq)
        _number(equation, grid.beam_dofs, work.beam_eq)
        _number(equation, grid.contact_dofs, work.contact_eq)
        _number(equation, grid.support_dofs, work.support_eq)
        loads[:] = 0.0
        for dof in range(len(total)):
            loads[equation[dof]] += (
                steps.loads[step, 0, dof] + (factors[t.WIDTH] - 1) * steps.loads[step, 1, dof]
            )
        _set_soil(grid, steps, step, work, layers, depth, sunk, loads)
        _set_faces(grid, steps, step, work, layers)
        _set_structure(
            grid, work, props, steps.supports[step], factors[t.BENDING] * steps.bending[step], ratio
        )
        ratio = factors[t.BENDING] * steps.bending[step]
        how, done = balance(grid, steps, step, work, loads, vectors, total, done, counts)
        if how != SOLVED:
            return how, step
        if step == 0:
            total[:] = 0.0
        if stage >= 0:
            for dof in range(len(total)):
                moved[stage, dof] = total[dof]
            for at, face in enumerate(work.contacts):
                parts = not grid.bonded or face[t.NORMAL_STIFFNESS] == 0
                pressures[stage, at] = max(face[t.NORMAL], face[t.FLOOR]) if parts else face[t.NORMAL]
            for at, prop in enumerate(work.supports):
                held[stage, at, 0], held[stage, at, 1] = max(prop[0], prop[2]), prop[3]
            for element in range(len(work.soil)):
                for point in range(4):
                    mobilised[stage, element, point] = work.points[element, point, t.FAILURE]
            for at in range(3):
                details[stage, at], counts[at] = counts[at], 0.0
    return SOLVED, len(steps.stage)
