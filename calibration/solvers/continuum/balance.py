"""One step to equilibrium: Newton's method, whose factors are reused with BFGS updates while they serve."""

import numpy as np

from calibration.arrays import Array
from calibration.solvers.compiled import COLLAPSED, SOLVED, UNCONVERGED, fast_kernel
from calibration.solvers.continuum import banded
from calibration.solvers.continuum import tables as t
from calibration.solvers.continuum.forces import COMMIT, FORCES, TANGENT, unbalanced

MEMORY = 12
VECTORS = 7 + 2 * MEMORY
# The root of the error in energy. What a step leaves out of balance is released in the next.
_TOLERANCE, _PASSING_TOLERANCE = 1e-3, 2e-2
_NO_MOVEMENT = 1e-8  # m
_MOST_ITERATIONS, _MOST_SEARCHES, _LEAST_PART = 100, 12, 1 / 300
_RUNAWAY_ROUNDS = 10
_LEVEL = 0.6  # of the first slope: where a line search stops
_SHORT_STEP = 0.2  # a search that goes less far shows the factors to be stale


@fast_kernel
def dot(first: Array, second: Array) -> float:
    total = 0.0
    for at in range(len(first)):
        total += first[at] * second[at]
    return total


@fast_kernel
def _largest(values: Array) -> float:
    found = 0.0
    for value in values:
        if not abs(value) <= found:
            found = abs(value) if value == value else np.inf
    return found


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
def _work_done(work: t.Work, forces: Array, moved: Array) -> float:
    """Not at the supports: a rigid one that expands would swamp the work done on the soil."""
    elsewhere = forces.copy()
    for at in range(len(work.support_eq)):
        elsewhere[work.support_eq[at, 0]] = 0.0
    return abs(dot(elsewhere, moved))


@fast_kernel
def _search(grid: t.Grid, work: t.Work, vectors: Array, downhill: float) -> float:
    """How far to go in the direction. The trial movement and its residual are left at that point."""
    loads, moved, direction, trial, after = vectors[0], vectors[1], vectors[3], vectors[4], vectors[5]
    length, near, near_slope, beyond, beyond_slope = 1.0, 0.0, downhill, 0.0, 0.0
    for attempt in range(_MOST_SEARCHES):
        _combine(trial, moved, length, direction)
        unbalanced(grid, work, loads, trial, after, FORCES)
        slope = dot(direction, after)
        if abs(slope) <= _LEVEL * downhill or attempt == _MOST_SEARCHES - 1 or (slope > 0 and length >= 8):
            break
        if slope > 0:
            near, near_slope = length, slope
        else:
            beyond, beyond_slope = length, slope
        share = min(max(near_slope / (near_slope - beyond_slope), 0.1), 0.9)
        length = near + share * (beyond - near) if beyond else 2 * length
    return length


@fast_kernel
def _iterate(
    grid: t.Grid, steps: t.Steps, step: int, work: t.Work, vectors: Array, reported: bool, done: float,
    details: Array,
) -> bool:  # fmt: skip
    """The error in energy is judged against the work `done` before, and in this step."""
    loads, moved, residual, direction = vectors[0], vectors[1], vectors[2], vectors[3]
    trial, after, first, pairs = vectors[4], vectors[5], vectors[6], vectors[7:]
    reach, count, held = steps.reach[step], steps.equations[step], MEMORY
    tolerance = _TOLERANCE if reported else _PASSING_TOLERANCE
    for iteration in range(_MOST_ITERATIONS):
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
        downhill, total = dot(direction, residual), done + _work_done(work, first, moved)
        if iteration and (0 <= downhill <= tolerance**2 * total or _largest(direction) < _NO_MOVEMENT):
            # A stiff face can be out of balance by a large force and next to no energy.
            if not reported or _largest(residual) <= steps.force:
                details[t.RESIDUAL] = np.sqrt(abs(downhill) / total) if total else 0.0
                return True
            if held > MEMORY // 2:
                held = MEMORY
                continue
        details[t.ITERATIONS] += 1
        length = _search(grid, work, vectors, downhill)
        _combine(pairs[2 * held], trial, -1.0, moved)
        _combine(pairs[2 * held + 1], residual, -1.0, after)
        useful = dot(pairs[2 * held], pairs[2 * held + 1]) > 0 and length > _SHORT_STEP
        held = held + 1 if useful else MEMORY
        _combine(moved, trial, 0.0, trial)
        _combine(residual, after, 0.0, after)
        if not _largest(moved) < 1e3 * steps.limit:
            return False
    return False


@fast_kernel
def _furthest(steps: t.Steps, step: int, total: Array) -> float:
    found = 0.0
    for group in steps.watched[step]:
        found = max(found, abs(dot(group, total)))
    return found


@fast_kernel
def balance(
    grid: t.Grid, steps: t.Steps, step: int, work: t.Work, loads: Array, vectors: Array, total: Array,
    done: float, details: Array,
) -> tuple[int, float]:  # fmt: skip
    """Release what is out of balance, in smaller parts where need be. Returns the outcome and the work done.

    `loads` are by equation, and `total`, the movement so far, by degree of freedom.
    """
    start, moved, equation = np.empty(len(loads)), vectors[1], steps.equation[step]
    moved[:] = 0.0
    unbalanced(grid, work, loads, moved, start, FORCES)
    if _largest(start) < 1e-3 * steps.force and step == 0:
        return SOLVED, done  # level ground starts in equilibrium
    released, part = 0.0, 1.0
    while released < 1:
        part = min(part, 1 - released)
        _combine(vectors[0], loads, released + part - 1, start)
        moved[:] = 0.0
        reported = steps.stage[step] >= 0 and released + part >= 1
        if not _iterate(grid, steps, step, work, vectors, reported, done, details):
            part /= 4
            if part < _LEAST_PART:
                # A mechanism runs away under the whole load. A numerical fault does not.
                _combine(vectors[0], loads, 0.0, start)
                for _ in range(_RUNAWAY_ROUNDS):
                    _iterate(grid, steps, step, work, vectors, reported, done, details)
                    if not _furthest(steps, step, total + moved[equation]) < steps.limit / 4:
                        return COLLAPSED, done
                return UNCONVERGED, done
            continue
        unbalanced(grid, work, vectors[0], moved, vectors[2], COMMIT)
        done += _work_done(work, start, moved) * part
        for dof in range(len(total)):
            total[dof] += moved[equation[dof]]
        if _furthest(steps, step, total) > steps.limit:
            return COLLAPSED, done
        released, part = released + part, 2 * part
    return SOLVED, done
