"""The forces that soil, wall, faces and supports exert after a movement, and their tangent stiffness."""

import math

import numpy as np

from calibration.arrays import Array
from calibration.solvers.compiled import fast_kernel
from calibration.solvers.continuum import tables as t
from calibration.solvers.continuum.soil import AFTER_FAILURE

FORCES, TANGENT, COMMIT = range(3)  # what a call does besides: nothing, fill the matrix, or keep the state
_OPEN = 1e-6  # of a face's stiffness, kept in the tangent once it has slipped or parted
_ON_THE_LIMIT = 0.999


@fast_kernel
def _add(matrix: Array, equations: Array, stiffness: Array) -> None:
    held = len(matrix) - 1
    for i in range(len(equations)):
        row = equations[i]
        for j in range(len(equations)):
            if row <= equations[j] < held:
                matrix[row, equations[j] - row] += stiffness[i, j]


@fast_kernel
def _soil(work: t.Work, moved: Array, out: Array, mode: int) -> None:
    slopes, points, surfaces, shares, equations = (
        work.slopes,
        work.points,
        work.surfaces,
        work.shares,
        work.element_eq,
    )
    own, force, stiffness = np.empty(16), np.empty(16), np.empty((16, 16))
    for element in range(len(work.soil)):
        layer = work.soil[element]
        if layer < 0:
            continue
        for at in range(16):
            own[at], force[at] = moved[equations[element, at]], 0.0
        if mode == TANGENT:
            stiffness[:] = 0.0
        for point in range(4):
            swell = first = second = 0.0
            for at in range(16):
                swell += slopes[element, point, 0, at] * own[at]
                first += slopes[element, point, 1, at] * own[at]
                second += slopes[element, point, 2, at] * own[at]
            shear, bulk = points[element, point, t.SHEAR], points[element, point, t.BULK]
            sine, water = points[element, point, t.SINE], points[element, point, t.PRESSURE]
            trial = mean = points[element, point, t.MEAN] - bulk * swell
            if sine > 0 and mean < water:  # drained soil comes apart, and remembers by how much
                mean, bulk = water + AFTER_FAILURE * (mean - water), AFTER_FAILURE * bulk
            strength = points[element, point, t.STRENGTH] + sine * max(mean - water, 0.0)
            first, second = shear * first, shear * second
            a, b, aa, ab, bb = (
                AFTER_FAILURE * first,
                AFTER_FAILURE * second,
                AFTER_FAILURE,
                0.0,
                AFTER_FAILURE,
            )
            if mode == FORCES:
                for index in range(t.SURFACES):
                    one = surfaces[element, point, 0, index] + shares[layer, 0, index] * first
                    two = surfaces[element, point, 1, index] + shares[layer, 0, index] * second
                    limit = shares[layer, 1, index] * strength
                    kept = limit / max(math.sqrt(one * one + two * two), limit)
                    a, b = a + kept * one, b + kept * two
            else:
                for index in range(t.SURFACES):
                    one = surfaces[element, point, 0, index] + shares[layer, 0, index] * first
                    two = surfaces[element, point, 1, index] + shares[layer, 0, index] * second
                    limit = shares[layer, 1, index] * strength
                    size = max(math.sqrt(one * one + two * two), 1e-30)
                    kept = min(limit / size, 1.0)
                    a, b = a + kept * one, b + kept * two
                    modulus = kept * shares[layer, 0, index]
                    lost = modulus / (size * size) if size > _ON_THE_LIMIT * limit else 0.0
                    aa, ab, bb = (
                        aa + modulus - lost * one * one,
                        ab - lost * one * two,
                        bb + modulus - lost * two * two,
                    )
                    if mode == COMMIT:
                        surfaces[element, point, 0, index], surfaces[element, point, 1, index] = (
                            kept * one,
                            kept * two,
                        )
            if mode == COMMIT:
                points[element, point, t.MEAN] = trial
                points[element, point, t.FAILURE] = min(math.hypot(a, b) / strength, 1.0)
            size = work.volume[element, point]
            for at in range(16):
                stress = a * slopes[element, point, 1, at] + b * slopes[element, point, 2, at]
                force[at] += size * (stress - mean * slopes[element, point, 0, at])
            if mode == TANGENT:
                for i in range(16):
                    v = size * bulk * slopes[element, point, 0, i]
                    p = size * shear * (aa * slopes[element, point, 1, i] + ab * slopes[element, point, 2, i])
                    q = size * shear * (ab * slopes[element, point, 1, i] + bb * slopes[element, point, 2, i])
                    for j in range(16):
                        deviatoric = p * slopes[element, point, 1, j] + q * slopes[element, point, 2, j]
                        stiffness[i, j] += v * slopes[element, point, 0, j] + deviatoric
        for at in range(16):
            out[equations[element, at]] -= force[at]
        if mode == TANGENT:
            _add(work.matrix, equations[element], stiffness)


@fast_kernel
def _faces(grid: t.Grid, work: t.Work, moved: Array, out: Array, mode: int) -> None:
    """A face that has parted keeps its gap, as a pressure below the least."""
    stiffness, state, equations = np.zeros((4, 4)), work.contacts, work.contact_eq
    for at in range(len(state)):
        length, side = grid.contacts[at, 1], grid.contacts[at, 2]
        normal, slip = state[at, t.NORMAL_STIFFNESS], state[at, t.SLIP_STIFFNESS]
        trial = state[at, t.NORMAL] - normal * side * (moved[equations[at, 0]] - moved[equations[at, 2]])
        drag = state[at, t.SLIP] - slip * (moved[equations[at, 1]] - moved[equations[at, 3]])
        pressure = trial if grid.bonded and normal > 0 else max(trial, state[at, t.FLOOR])
        if not grid.bonded:
            limit = min(state[at, t.GRIP], state[at, t.ROUGHNESS] * (pressure - state[at, t.FLOOR]))
            normal *= 1.0 if trial >= state[at, t.FLOOR] else _OPEN
            if abs(drag) >= limit:
                drag, slip = math.copysign(limit, drag), slip * _OPEN
        for way, force in enumerate((side * pressure * length, drag * length)):
            out[equations[at, way]] += force
            out[equations[at, way + 2]] -= force
        if mode == COMMIT:
            state[at, t.NORMAL], state[at, t.SLIP] = trial, drag
        elif mode == TANGENT:
            for way, spring in enumerate((normal * length, slip * length)):
                stiffness[way, way] = stiffness[way + 2, way + 2] = spring
                stiffness[way, way + 2] = stiffness[way + 2, way] = -spring
            _add(work.matrix, equations[at], stiffness)


@fast_kernel
def _structure(grid: t.Grid, work: t.Work, moved: Array, out: Array, mode: int) -> None:
    equations, carried, props = work.beam_eq, work.beam_forces, work.supports
    for element in range(len(equations)):
        for i in range(6):
            force = 0.0
            for j in range(6):
                force += work.beam[element, i, j] * moved[equations[element, j]]
            out[equations[element, i]] -= carried[element, i] + force
            if mode == COMMIT:
                carried[element, i] += force
        if mode == TANGENT:
            _add(work.matrix, equations[element], work.beam[element])
    for at in range(len(props)):
        across, turn = work.support_eq[at, 0], work.support_eq[at, 1]
        load, moment = props[at, 0] + props[at, 1] * moved[across], props[at, 3] + props[at, 4] * moved[turn]
        out[across] -= max(load, props[at, 2])
        out[turn] -= moment
        if mode == COMMIT:
            props[at, 0], props[at, 3] = load, moment
        elif mode == TANGENT:
            work.matrix[across, 0] += props[at, 1] if load >= props[at, 2] else 0.0
            work.matrix[turn, 0] += props[at, 4]


@fast_kernel
def unbalanced(grid: t.Grid, work: t.Work, loads: Array, moved: Array, out: Array, mode: int) -> None:
    """`out` becomes the loads less what resists them, after `moved` from the state that is kept."""
    for at in range(len(out)):
        out[at] = loads[at]
    _soil(work, moved, out, mode)
    _faces(grid, work, moved, out, mode)
    _structure(grid, work, moved, out, mode)
    out[-1] = 0.0
