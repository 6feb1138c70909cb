"""The compiled core of the staged beam on soil springs. `winkler` prepares its input.

Each step minimises a convex energy, so Newton's method with a line search finds the equilibrium if there
is one, and `_can_stand` decides exactly whether there is. Side 0 is behind the wall and side 1 in front.
Pressures are total. Forces and displacements are positive towards the dig.
"""

import math

import numpy as np

from calibration.arrays import Array
from calibration.solvers.compiled import COLLAPSED, SOLVED, UNCONVERGED, kernel
from calibration.solvers.pressures import stress_field
from calibration.solvers.springs.winkler_tables import (
    ADHESION,
    BEHIND,
    COHESION,
    CU,
    CU_GRADIENT,
    DISPLACEMENT,
    FRICTION,
    FRONT,
    ITERATIONS,
    JACKED,
    K0,
    K_H,
    LAW,
    LAW_HYPERBOLIC,
    LAW_K_H,
    LAW_M_H,
    LOCKED,
    M_H,
    MOMENT,
    OCR,
    PASSIVE_SHARE,
    PHI,
    PRELOAD,
    RESIDUAL,
    SHEAR,
    STIFFNESS,
    TOP,
    UNDRAINED,
    UNLOAD_AT_REST,
    UNLOAD_SCALE,
    WEIGHT,
    A,
    B,
)

# Rows of the spring table: pressure at the start of the step, limits, stiffness, pressure now, vertical
# stress, and for the hyperbolic law its origin, asymptote and the furthest it has gone each way.
_START, _LOW, _HIGH, _K, _NOW, _VERTICAL, _REST, _ASYMPTOTE, _PEAK_UP, _PEAK_DOWN = range(10)
# Rows of the node table. _BEAM is the force that the beam's bending carries at each node.
_Y, _MOVED, _BEAM, _FORCE, _TANGENT, _DY, _DBEAM, _OVERBURDEN = range(8)
_KA, _KP, _KA_SHIFT, _KP_SHIFT, _K0 = range(5)

_TOLERANCE = 1e-8  # on the out-of-balance force, as a share of all the earth pressure
_BALANCE = 1e-6
_MAX_ITERATIONS = 300
_PATIENCE = 12  # iterations before collapse is tested and the line search is made strict
_YIELDED_STIFFNESS = 1e-8  # keeps the tangent regular when every spring has yielded

_drained_coefficients = kernel(stress_field.drained_coefficients)
_cohesion_shift = kernel(stress_field.cohesion_shift)
_undrained_coefficient = kernel(stress_field.undrained_coefficient)


@kernel
def _layer_coefficients(layers: Array, out: Array) -> None:
    for index in range(len(layers)):
        layer = layers[index]
        phi = math.radians(layer[PHI])
        if layer[UNDRAINED]:
            out[index, _KP] = _undrained_coefficient(layer[ADHESION])
        else:
            active, passive = _drained_coefficients(phi, phi * layer[FRICTION])
            out[index, _KA], out[index, _KP] = active, passive
            out[index, _KA_SHIFT] = _cohesion_shift(active, phi, layer[COHESION])
            out[index, _KP_SHIFT] = _cohesion_shift(passive, phi, layer[COHESION])
        sine = math.sin(phi)
        out[index, _K0] = layer[K0] if layer[K0] > 0 else (1 - sine) * layer[OCR] ** sine


@kernel
def _set_side(
    spring: Array, depth: Array, layer_of: Array, layers: Array, coefficients: Array, overburden: Array,
    first: int, load: float, water: Array, old_water: Array, unloading: int, fluid: float, initial: bool,
) -> None:  # fmt: skip
    """Bring one side's springs to a step's ground level and water, with the wall held still."""
    surface, embedment = depth[first], depth[-1] - depth[first]
    for node in range(first):
        spring[_START, node] = spring[_LOW, node] = spring[_HIGH, node] = water[node]
        spring[_K, node] = spring[_ASYMPTOTE, node] = 0.0
    for node in range(first, len(depth)):
        index = layer_of[node]
        total = overburden[node] - overburden[first] + load
        effective = max(total - water[node], 0.0)
        at_rest = coefficients[index, _K0]
        rest = at_rest * effective + water[node]
        if layers[index, UNDRAINED]:
            strength = layers[index, CU] + layers[index, CU_GRADIENT] * (depth[node] - layers[index, TOP])
            low = max(total - coefficients[index, _KP] * strength, fluid * depth[node])
            high = resistance = max(total + coefficients[index, _KP] * strength, low)
            # With no change of volume, a vertical load changes the horizontal stress by as much.
            change = total - spring[_VERTICAL, node]
            pressure = spring[_NOW, node] + change
            if not initial:
                rest = spring[_REST, node] + change
            spring[_VERTICAL, node] = total
        else:
            low = (
                max(coefficients[index, _KA] * effective + coefficients[index, _KA_SHIFT], 0.0) + water[node]
            )
            resistance = coefficients[index, _KP] * effective + coefficients[index, _KP_SHIFT]
            high = resistance + water[node]
            before = spring[_VERTICAL, node]
            pressure = spring[_NOW, node] - old_water[node]
            if effective >= before or unloading == UNLOAD_AT_REST:
                pressure += at_rest * (effective - before)
            elif unloading == UNLOAD_SCALE:
                pressure *= effective / before
            pressure += water[node]
            spring[_VERTICAL, node] = effective
        if initial:
            pressure = rest
        spring[_START, node] = spring[_NOW, node] = min(max(pressure, low), high)
        spring[_LOW, node], spring[_HIGH, node], spring[_REST, node] = low, high, rest
        if layers[index, LAW] == LAW_M_H:
            spring[_K, node] = layers[index, M_H] / embedment * (depth[node] - surface)
        elif layers[index, LAW] == LAW_K_H:
            spring[_K, node] = layers[index, K_H]
        else:
            spring[_ASYMPTOTE, node] = layers[index, A] * resistance
            spring[_K, node] = spring[_ASYMPTOTE, node] / (layers[index, B] * embedment)


@kernel
def _hyperbolic(spring: Array, node: int, push: float) -> tuple[float, float]:
    """Pressure and tangent after a push into the soil: straight up to the furthest point reached before,
    then on along s = e/(1 + e), where s is pressure and e is k·y, each over the asymptote."""
    asymptote, stiffness = spring[_ASYMPTOTE, node], spring[_K, node]
    sign = 1.0 if push >= 0 else -1.0
    share = sign * (spring[_START, node] - spring[_REST, node]) / asymptote
    peak = max(share, spring[_PEAK_UP, node] if push >= 0 else spring[_PEAK_DOWN, node])
    beyond = share + stiffness * abs(push) / asymptote - peak
    if beyond < 0:
        return spring[_START, node] + stiffness * push, stiffness
    left = max(1 - peak, 0.0)
    softening = 1 / (1 + beyond * left)
    gain = peak - share + beyond * left * left * softening
    return spring[_START, node] + sign * gain * asymptote, stiffness * (left * softening) ** 2


@kernel
def _forces(
    springs: Array, nodes: Array, width: Array, props: Array, prop_node: Array, curved: bool, step: float
) -> float:
    """Forces and tangents `step` along the Newton direction. Returns the energy's slope there."""
    count = len(width)
    moved, dy, force, tangent = nodes[_MOVED], nodes[_DY], nodes[_FORCE], nodes[_TANGENT]
    for node in range(count):
        force[node] = tangent[node] = 0.0
    for side in range(2):
        spring, sign = springs[side], 2.0 * side - 1
        start, low, high, k, now = spring[_START], spring[_LOW], spring[_HIGH], spring[_K], spring[_NOW]
        if curved:
            for node in range(count):
                push = sign * (moved[node] + step * dy[node])
                trial, slope = start[node] + k[node] * push, k[node]
                if spring[_ASYMPTOTE, node] > 0:
                    trial, slope = _hyperbolic(spring, node, push)
                now[node] = min(max(trial, low[node]), high[node])
                force[node] -= sign * now[node] * width[node]
                slope = slope if low[node] < trial < high[node] else 0.0
                tangent[node] += (slope + _YIELDED_STIFFNESS * k[node]) * width[node]
        else:
            # The same with no call in it, which the compiler can vectorise.
            for node in range(count):
                trial = start[node] + k[node] * sign * (moved[node] + step * dy[node])
                now[node] = min(max(trial, low[node]), high[node])
                force[node] -= sign * now[node] * width[node]
                elastic = (low[node] < trial) & (trial < high[node])
                tangent[node] += k[node] * width[node] * (1.0 if elastic else _YIELDED_STIFFNESS)
    for index in range(len(prop_node)):
        node = prop_node[index]
        start_load, stiffness, least = props[0, index], props[1, index], props[2, index]
        trial = start_load + stiffness * (moved[node] + step * dy[node])
        props[3, index] = max(trial, least)
        force[node] -= props[3, index]
        if trial >= least:
            tangent[node] += stiffness
    slope = 0.0
    for node in range(count):
        slope += (nodes[_BEAM, node] + step * nodes[_DBEAM, node] - force[node]) * dy[node]
    return slope


@kernel
def _newton_direction(nodes: Array, elements: Array, sweep: Array) -> None:
    """Solve the banded beam equations by block elimination from the crest down, in flexibility form.

    The 2×2 stiffness of the wall above is passed through each element's own flexibility. Nothing large is
    subtracted, so a rigid wall or an element of no length is as accurate as any other.
    """
    last = nodes.shape[1] - 1
    s11 = s12 = s22 = g1 = g2 = 0.0
    for node in range(last):
        s11 += nodes[_TANGENT, node]
        g1 += nodes[_FORCE, node] - nodes[_BEAM, node]
        length, f11, f12, f22 = elements[node, 0], elements[node, 1], elements[node, 2], elements[node, 3]
        det = s11 * s22 - s12 * s12
        c11, c12 = 1 + s11 * f11 + s12 * f12, s11 * f12 + s12 * f22
        c21, c22 = s12 * f11 + s22 * f12, 1 + s12 * f12 + s22 * f22
        scale = 1 / (c11 + c22 - 1 + det * (f11 * f22 - f12 * f12))
        s11, s12, s22 = (s11 + det * f22) * scale, (s12 - det * f12) * scale, (s22 + det * f11) * scale
        g1, g2 = (c22 * g1 - c12 * g2) * scale, (c11 * g2 - c21 * g1) * scale
        sweep[node, 0], sweep[node, 1], sweep[node, 2], sweep[node, 3], sweep[node, 4] = s11, s12, s22, g1, g2
        s12, s22 = s12 - length * s11, s22 + length * (length * s11 - 2 * s12)
        g2 -= length * g1
    s11 += nodes[_TANGENT, last]
    g1 += nodes[_FORCE, last] - nodes[_BEAM, last]
    det = s11 * s22 - s12 * s12
    y, turn = (s22 * g1 - s12 * g2) / det, (s11 * g2 - s12 * g1) / det
    nodes[_DY, last] = y
    for node in range(last - 1, -1, -1):
        y -= elements[node, 0] * turn
        shear = sweep[node, 3] - sweep[node, 0] * y - sweep[node, 1] * turn
        moment = sweep[node, 4] - sweep[node, 1] * y - sweep[node, 2] * turn
        y += elements[node, 1] * shear + elements[node, 2] * moment
        turn += elements[node, 2] * shear + elements[node, 3] * moment
        nodes[_DY, node] = y
    for node in range(last + 1):
        residual = nodes[_FORCE, node] - nodes[_BEAM, node]
        nodes[_DBEAM, node] = residual - nodes[_TANGENT, node] * nodes[_DY, node]


@kernel
def _can_stand(springs: Array, depth: Array, width: Array, props: Array, prop_node: Array) -> bool:
    """False if turning the wall as a rigid body about some node frees more work than the soil can absorb.

    The beam has no plastic hinge, so these are all its mechanisms.
    """
    count = len(depth)
    # The force towards the dig on a node that has moved without limit towards it, and away from it.
    limits = np.empty((2, count))
    for node in range(count):
        for way in range(2):
            sign = 1.0 - 2 * way
            force = 0.0
            for side in range(2):
                spring, into = springs[side], sign * (2.0 * side - 1)
                pressure = spring[_HIGH, node] if into > 0 else spring[_LOW, node]
                if spring[_K, node] == 0:
                    pressure = spring[_START, node]
                elif spring[_ASYMPTOTE, node] > 0:
                    curve = _hyperbolic(spring, node, into * 1e6)[0]
                    pressure = min(max(curve, spring[_LOW, node]), spring[_HIGH, node])
                force -= (2.0 * side - 1) * pressure * width[node]
            limits[way, node] = force
    for top in range(2):
        sign = 1.0 - 2 * top
        above = above_moment = below = below_moment = 0.0
        for node in range(count):
            below += limits[1 - top, node]
            below_moment += limits[1 - top, node] * depth[node]
        for pivot in range(count):
            above += limits[top, pivot]
            above_moment += limits[top, pivot] * depth[pivot]
            below -= limits[1 - top, pivot]
            below_moment -= limits[1 - top, pivot] * depth[pivot]
            work = sign * ((above + below) * depth[pivot] - above_moment - below_moment)
            for index in range(len(prop_node)):
                movement = sign * (depth[pivot] - depth[prop_node[index]])
                if props[1, index] == 0:
                    work -= props[0, index] * movement
                elif movement > 0 or (movement < 0 and props[2, index] < 0):
                    work = -math.inf
            if work >= 0:
                return False
    return True


@kernel
def _equilibrate(
    springs: Array, nodes: Array, depth: Array, width: Array, elements: Array, sweep: Array,
    props: Array, prop_node: Array, curved: bool,
) -> tuple[int, int, float]:  # fmt: skip
    """Returns the outcome, the iterations taken and the relative out-of-balance force."""
    count = len(depth)
    scale = 1e-300
    for node in range(count):
        nodes[_MOVED, node] = nodes[_DY, node] = nodes[_DBEAM, node] = 0.0
        scale += (springs[0, _START, node] + springs[1, _START, node]) * width[node]
    for index in range(len(prop_node)):
        scale += max(props[0, index], 0.0)
    step = 0.0
    _forces(springs, nodes, width, props, prop_node, curved, step)
    for iteration in range(_MAX_ITERATIONS):
        residual = 0.0
        for node in range(count):
            nodes[_MOVED, node] += step * nodes[_DY, node]
            nodes[_BEAM, node] += step * nodes[_DBEAM, node]
            residual += abs(nodes[_FORCE, node] - nodes[_BEAM, node])
        if residual <= _TOLERANCE * scale:
            net = moment = 0.0
            for node in range(count):
                net += nodes[_FORCE, node]
                moment += nodes[_FORCE, node] * depth[node]
            if abs(net) + abs(moment) / depth[-1] <= _BALANCE * scale:
                return SOLVED, iteration, residual / scale
            break
        if iteration == _PATIENCE and not _can_stand(springs, depth, width, props, prop_node):
            break
        _newton_direction(nodes, elements, sweep)
        downhill = 0.0
        for node in range(count):
            downhill += (nodes[_FORCE, node] - nodes[_BEAM, node]) * nodes[_DY, node]
        if not downhill > 0:
            break
        allowed = downhill * (0.5 if iteration < _PATIENCE else 1e-6)
        near, near_slope, far, far_slope = 0.0, -downhill, 1.0, 0.0
        step = 1.0
        for trial in range(100):
            slope = _forces(springs, nodes, width, props, prop_node, curved, step)
            if (slope <= allowed and (trial == 0 or slope >= -0.5 * downhill)) or trial == 99:
                break
            if slope > 0:
                far, far_slope = step, slope
            else:
                near, near_slope = step, slope
            # False position, with every other step a plain cut so that it cannot stall.
            share = near_slope / (near_slope - far_slope) if trial % 2 == 0 else (0.5 if near > 0 else 0.1)
            step = near + share * (far - near)
    return (UNCONVERGED if _can_stand(springs, depth, width, props, prop_node) else COLLAPSED), 0, 0.0


@kernel
def _remember_peaks(springs: Array) -> None:
    for side in range(2):
        spring = springs[side]
        for node in range(spring.shape[1]):
            if spring[_ASYMPTOTE, node] > 0:
                share = (spring[_NOW, node] - spring[_REST, node]) / spring[_ASYMPTOTE, node]
                spring[_PEAK_UP, node] = max(spring[_PEAK_UP, node], share)
                spring[_PEAK_DOWN, node] = max(spring[_PEAK_DOWN, node], -share)


@kernel
def solve_sets(
    depth: Array, width: Array, elements: Array, layer_of: Array, first_node: Array, loads: Array,
    water: Array, stage_of: Array, prop_node: Array, prop_state: Array, prop_pulls: Array, unloading: int,
    min_fluid: float, layer_sets: Array, prop_sets: Array, profiles: Array, prop_loads: Array, details: Array,
    outcome: Array, start: int, stop: int,
) -> None:  # fmt: skip
    """Solve parameter sets `start` to `stop`. Step 0 is the ground at rest; `outcome` is (how, step)."""
    count = len(depth)
    springs, nodes, sweep = np.empty((2, 10, count)), np.empty((8, count)), np.empty((count, 5))
    coefficients = np.empty((layer_sets.shape[1], 5))
    props = np.empty((4, len(prop_node)))  # load at the start of the step, stiffness, least load, load now
    for row in range(start, stop):
        layers = layer_sets[row]
        _layer_coefficients(layers, coefficients)
        springs.fill(0.0)
        nodes.fill(0.0)
        props.fill(0.0)
        curved = False
        for index in range(len(layers)):
            curved = curved or layers[index, LAW] == LAW_HYPERBOLIC
        for node in range(1, count):
            weight = layers[layer_of[node], WEIGHT] * elements[node - 1, 0]
            nodes[_OVERBURDEN, node] = nodes[_OVERBURDEN, node - 1] + weight
        for step in range(len(stage_of)):
            for side in range(2):
                _set_side(
                    springs[side], depth, layer_of, layers, coefficients, nodes[_OVERBURDEN],
                    first_node[step, side], loads[step, side], water[step, side],
                    water[max(step - 1, 0), side], unloading, min_fluid * (1 - side), step == 0,
                )  # fmt: skip
            if step == 0:
                continue
            for index in range(len(prop_node)):
                state = prop_state[step, index]
                if state != LOCKED:
                    props[0, index] = prop_sets[row, index, PRELOAD] if state == JACKED else 0.0
                props[1, index] = prop_sets[row, index, STIFFNESS] if state == LOCKED else 0.0
                props[2, index] = -math.inf if prop_pulls[index] else 0.0
            how, iterations, residual = _equilibrate(
                springs, nodes, depth, width, elements, sweep, props, prop_node, curved
            )
            outcome[row, 0], outcome[row, 1] = how, step
            if how != SOLVED:
                break
            if curved:
                _remember_peaks(springs)
            for node in range(count):
                nodes[_Y, node] += nodes[_MOVED, node]
            for index in range(len(prop_node)):
                # A slack strut keeps its gap, as a load below zero.
                props[0, index] += props[1, index] * nodes[_MOVED, prop_node[index]]
            stage = stage_of[step]
            if stage < 0:
                continue
            shear = moment = mobilised = available = 0.0
            for node in range(count):
                behind, front = springs[0, _NOW, node], springs[1, _NOW, node]
                # Half of a node's soil force acts below it, unless the node ends a stretch of wall.
                lower_half = (behind - front) * elements[node, 0] / 2
                shear -= nodes[_FORCE, node]
                profiles[DISPLACEMENT, row, stage, node] = 1000 * nodes[_Y, node]
                profiles[MOMENT, row, stage, node] = moment
                profiles[SHEAR, row, stage, node] = shear + lower_half
                profiles[BEHIND, row, stage, node] = behind
                profiles[FRONT, row, stage, node] = front
                moment += shear * elements[node, 0]
                if node >= first_node[step, 1]:
                    pore = 0.0 if layers[layer_of[node], UNDRAINED] else water[step, 1, node]
                    mobilised += (front - pore) * width[node]
                    available += (springs[1, _HIGH, node] - pore) * width[node]
            for index in range(len(prop_node)):
                prop_loads[row, stage, index] = props[3, index]
            details[row, stage, PASSIVE_SHARE] = mobilised / available if available > 0 else 1.0
            details[row, stage, ITERATIONS], details[row, stage, RESIDUAL] = iterations, residual
