"""A beam on soil springs on both sides, built in stages, with its history carried from one to the next.

EI y'''' = p_behind − p_front − prop forces. Each spring starts at rest and is held between the active and
passive limits of `stress_field`. See docs/methods/winkler.md for the laws and rules.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from calibration.arrays import Array
from calibration.solvers.compiled import COLLAPSED, SOLVED, in_parallel
from calibration.solvers.input_ranges import check_range
from calibration.solvers.pressures.ground import WaterLevels, ponded_pressure, pore_pressures
from calibration.solvers.pressures.limit_pressures import MAX_FLUID_KN_M3
from calibration.solvers.springs import winkler_tables as tables
from casedb.errors import CollapseError, ConvergenceError, InputError

RIGID_PROP = 1e10  # kN/m/m: a thousand kN/m shortens it by 0.0001 mm
UNLOADING = {"scale": tables.UNLOAD_SCALE, "at-rest": tables.UNLOAD_AT_REST, "none": tables.UNLOAD_NONE}
ELEMENT_RANGE = (10, 20_000)
_LEAST_PER_THREAD = 8
_SAME_DEPTH = 1e-6


@dataclass(frozen=True)
class Step:
    """One change of load. `name` is its stage; only a `reported` step gives results."""

    name: str
    dig: float
    surcharge: float
    water: WaterLevels
    prop_states: tuple[int, ...]
    reported: bool = True


@dataclass(frozen=True)
class Solutions:
    """Results for many parameter sets. Where a stage is not `standing` they mean nothing."""

    profiles: Array  # profile × sets × stages × nodes, with displacement in mm
    prop_loads: Array  # sets × stages × props
    details: Array  # sets × stages × (share of passive resistance, iterations, residual)
    outcome: Array  # sets × (how it ended, at which step)
    standing: Array  # sets × stages


def _mesh(length: float, breaks: Sequence[float], elements: int, least_embedment: float) -> Array:
    """Node depths. Each break gets two, one for the stretch above it and one for the stretch below."""
    edges = [0.0]
    for depth in sorted(breaks):
        if edges[-1] + _SAME_DEPTH < depth < length - _SAME_DEPTH:
            edges.append(depth)
    stretches = []
    for top, bottom in pairwise([*edges, length]):
        # A short embedment decides the wall's stability, so it gets a quarter of the elements at least.
        span = min(length, 4 * least_embedment) if top >= length - least_embedment - _SAME_DEPTH else length
        stretches.append(np.linspace(top, bottom, math.ceil((bottom - top) / span * elements - 1e-9) + 1))
    return np.concatenate(stretches)


class StagedWall:
    """A wall's mesh and sequence, ready to be solved for any number of parameter sets."""

    def __init__(
        self,
        length: float,
        sections: Sequence[tuple[float, float]],
        layer_tops: Sequence[float],
        prop_depths: Sequence[float],
        prop_pulls: Sequence[bool],
        initial_water: WaterLevels,
        steps: Sequence[Step],
        elements: int = 100,
        unloading: str = "scale",
        min_fluid: float = 0.0,
    ) -> None:
        """`sections` are (top, EI) from the crest down.

        Undrained soil behind the wall presses at least as hard as a fluid of unit weight `min_fluid`.
        """
        check_range("min_fluid_kN_m3", min_fluid, 0.0, MAX_FLUID_KN_M3)
        if not ELEMENT_RANGE[0] <= elements <= ELEMENT_RANGE[1]:
            raise InputError(
                f"elements must be from {ELEMENT_RANGE[0]} to {ELEMENT_RANGE[1]}, not {elements}."
            )
        at_rest = Step("at rest", 0.0, 0.0, initial_water, (tables.ABSENT,) * len(prop_depths), False)
        self.steps = [at_rest, *steps]
        self.stages = [step.name for step in steps if step.reported]
        section_tops, stiffness = np.array(sections, dtype=float).T
        digs = [step.dig for step in self.steps]
        self.depth = _mesh(
            length, [*section_tops, *layer_tops, *prop_depths, *digs], elements, length - max(digs)
        )
        below = np.append(np.diff(self.depth), 0.0)
        above = np.append(0.0, below[:-1])
        # A point just inside each node's own stretch tells which layer and section it belongs to.
        inside = self.depth + (below - above) / 4
        bending = stiffness[np.searchsorted(section_tops, inside, "right") - 1]
        reported = np.array([step.reported for step in self.steps])
        prop_nodes = (
            np.searchsorted(self.depth, np.array(prop_depths, dtype=float) + _SAME_DEPTH, "right") - 1
        )
        self._geometry = (
            self.depth,
            (above + below) / 2,
            np.column_stack([below, below**3 / 3 / bending, -(below**2) / 2 / bending, below / bending]),
            np.searchsorted(layer_tops, inside, "right") - 1,
            np.array([[0, np.searchsorted(inside, dig)] for dig in digs]),
            np.array([[step.surcharge, ponded_pressure(step.dig, step.water)] for step in self.steps], float),
            np.array([pore_pressures(self.depth, length, step.dig, step.water) for step in self.steps]),
            np.where(reported, np.cumsum(reported) - 1, -1),
            prop_nodes,
            np.array([step.prop_states for step in self.steps], dtype=np.int64),
            np.array(prop_pulls, dtype=bool),
            UNLOADING[unloading],
            float(min_fluid),
        )
        self._reported_steps = np.flatnonzero(reported)
        self._props = len(prop_depths)

    def solve(self, layers: Array, props: Array) -> Solutions:
        """`layers` is sets × layers × kernel columns; `props` is sets × props × (stiffness, preload)."""
        from calibration.solvers.springs.winkler_kernel import solve_sets  # loads numba

        shape = (len(layers), len(self.stages))
        found = Solutions(
            np.zeros((5, *shape, len(self.depth))),
            np.zeros((*shape, self._props)),
            np.zeros((*shape, 3)),
            np.zeros((len(layers), 2), dtype=np.int64),
            np.empty(shape, dtype=bool),
        )
        arrays = (
            *self._geometry,
            layers,
            props,
            found.profiles,
            found.prop_loads,
            found.details,
            found.outcome,
        )
        in_parallel(lambda start, stop: solve_sets(*arrays, start, stop), len(layers), _LEAST_PER_THREAD)
        found.standing[:] = (found.outcome[:, :1] == SOLVED) | (self._reported_steps < found.outcome[:, 1:])
        return found

    def solve_one(self, layers: Array, props: Array) -> Solutions:
        """One parameter set, or an error naming the stage at which it failed."""
        found = self.solve(layers[None], props[None])
        how, index = found.outcome[0]
        step = self.steps[index]
        if how == COLLAPSED:
            during = "" if step.reported else " as its props are preloaded"
            raise CollapseError(
                f"The wall collapses at stage '{step.name}'{during} (dig {step.dig:g} m): full passive "
                "resistance cannot hold it. Check the strengths, water, embedment and props."
            )
        if how != SOLVED:
            raise ConvergenceError(
                f"No equilibrium was found at stage '{step.name}', where the wall is on the point of "
                "collapse or its stiffnesses are far out of scale. Check their units."
            )
        return found
