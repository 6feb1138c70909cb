"""One step to equilibrium: Newton's method, whose factors are reused with BFGS updates while they serve."""

import numpy as np

from calibration.arrays import Array
from calibration.solvers.compiled import COLLAPSED, SOLVED, UNCONVERGED, fast_kernel
from calibration.solvers.continuum import banded
from calibration.solvers.continuum import tables as t
from calibration.solvers.continuum.forces import COMMIT, FORCES, TANGENT, unbalanced

MEMORY = 12
VECTORS = 7 + 2 * MEMORY
_NO_MOVEMENT = 1e-8  # m


@fast_kernel
def dot(first: Array, second: Array) -> float:
    total = 0.0
    for at in range(len(first)):
        total += first[at] * second[at]
    return total


@fast_kernel
def _combine(out: Array, first: Array, times: float, second: Array) -> None:
    for at in range(len(out)):
        out[at] = first[at] + times * second[at]


@fast_kernel
def _direction(
    work: t.Work, reach: Array, count: int, pairs: Array, held: int, residual: Array, out: Array
) -> None:
    """`pairs` are the last steps and the falls in the residual that they gave."""
    weights, sizes = np.empty(held), np.empty(held)
    _combine(out, residual, 0.0, residual)
    for at in range(held - 1, -1, -1):
        sizes[at] = dot(pairs[2 * at], pairs[2 * at + 1])
        weights[at] = dot(pairs[2 * at], out) / sizes[at]
        _combine(out, out, -weights[at], pairs[2 * at + 1])
    banded.solve(work.matrix, reach, count, out)
    for at in range(held):
        _combine(out, out, weights[at] - dot(pairs[2 * at + 1], out) / sizes[at], pairs[2 * at])


@fast_kernel
def _iterate(
    grid: t.Grid, work: t.Work, reach: Array, count: int, vectors: Array, tolerance: float, done: float,
    far: float, details: Array, tune: Array,
) -> bool:  # fmt: skip
    """To an error in energy of `tolerance` squared, of the work `done` before and in this step."""
    loads, moved, residual, direction, trial, after, first = (
        vectors[0],
        vectors[1],
        vectors[2],
        vectors[3],
        vectors[4],
        vectors[5],
        vectors[6],
    )
    pairs, held = vectors[7:], MEMORY
    for iteration in range(int(tune[0])):
        if held == MEMORY:
            work.matrix[:] = 0.0
            unbalanced(grid, work, loads, moved, residual, TANGENT)
            for row in range(count):
                work.matrix[row, 0] = work.matrix[row, 0] * (1 + 1e-12) if work.matrix[row, 0] else 1.0
            if not banded.factor(work.matrix, reach, count):
                return False
            details[t.FACTORINGS] += 1
            held = 0
        if iteration == 0:
            _combine(first, residual, 0.0, residual)
        _direction(work, reach, count, pairs, held, residual, direction)
        downhill, total = dot(direction, residual), done + abs(dot(first, moved))
        if iteration and (0 <= downhill <= tolerance**2 * total or np.abs(direction).max() < _NO_MOVEMENT):
            details[t.RESIDUAL] = np.sqrt(abs(downhill) / total) if total else 0.0
            return True
        details[t.ITERATIONS] += 1
        step, near, near_slope, beyond, beyond_slope = 1.0, 0.0, downhill, 0.0, 0.0
        for attempt in range(12):
            _combine(trial, moved, step, direction)
            unbalanced(grid, work, loads, trial, after, FORCES)
            slope = dot(direction, after)
            if abs(slope) <= tune[1] * downhill or attempt == 11 or (slope > 0 and step >= 8):
                break
            if slope > 0:
                near, near_slope = step, slope
            else:
                beyond, beyond_slope = step, slope
            share = min(max(near_slope / (near_slope - beyond_slope), 0.1), 0.9)
            step = near + share * (beyond - near) if beyond else 2 * step
        _combine(pairs[2 * held], trial, -1.0, moved)
        _combine(pairs[2 * held + 1], residual, -1.0, after)
        useful = dot(pairs[2 * held], pairs[2 * held + 1]) > 0 and step > tune[2] and held + 1 < tune[3]
        held = held + 1 if useful else MEMORY
        _combine(moved, trial, 0.0, trial)
        _combine(residual, after, 0.0, after)
        if not np.abs(moved).max() < far:
            return False
    return False


@fast_kernel
def balance(
    grid: t.Grid, steps: t.Steps, step: int, work: t.Work, loads: Array, vectors: Array, total: Array,
    tolerance: float, done: float, details: Array, tune: Array,
) -> tuple[int, float]:  # fmt: skip
    """Release what is out of balance, in smaller parts where need be. Returns the outcome and the work done.

    `loads` are by equation, and `total`, the movement so far, by degree of freedom.
    """
    start, moved, equation = np.empty(len(loads)), vectors[1], steps.equation[step]
    moved[:] = 0.0
    unbalanced(grid, work, loads, moved, start, FORCES)
    released, part, furthest = 0.0, 1.0, 0.0
    while released < 1:
        part = min(part, 1 - released)
        _combine(vectors[0], loads, released + part - 1, start)
        moved[:] = 0.0
        own = tolerance if released + part >= 1 else tune[4]
        if not _iterate(
            grid,
            work,
            steps.reach[step],
            steps.count[step],
            vectors,
            own,
            done,
            1e3 * steps.limit,
            details,
            tune,
        ):
            part /= 4
            if part < 1 / 300:
                return (COLLAPSED if furthest > steps.limit / 4 else UNCONVERGED), done
            continue
        unbalanced(grid, work, vectors[0], moved, vectors[2], COMMIT)
        done += abs(dot(start, moved)) * part
        for dof in range(len(total)):
            total[dof] += moved[equation[dof]]
        for group in steps.watched[step]:
            furthest = max(furthest, abs(dot(group, total)))
        if furthest > steps.limit:
            return COLLAPSED, done
        released, part = released + part, 2 * part
    return SOLVED, done
