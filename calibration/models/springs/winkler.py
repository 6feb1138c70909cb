"""Model `winkler`: a case as a staged beam on soil springs."""

from collections.abc import Sequence

import numpy as np

from calibration.arrays import Array
from calibration.models.base import Option, Options
from calibration.models.results import Prediction, StageResult
from calibration.models.walls.sampling import Batch, Layout
from calibration.models.walls.staging import (
    StageState,
    beside_wall,
    governing_layer,
    layer_gaps,
    prop_stiffness_names,
    require,
    sealed,
    stage_states,
    wall_gaps,
    water_remarks,
)
from calibration.models.walls.wall import BatchSolver, WallModel
from calibration.parameters import LAW_PARAMETERS, declared, general_first, owners
from calibration.solvers.pressures.ground import WaterLevels
from calibration.solvers.springs import winkler_tables as tables
from calibration.solvers.springs.winkler import RIGID_PROP, UNLOADING, StagedWall, Step
from casedb.case import Case, Layer
from casedb.errors import InputError

_LAYER_COLUMN = {
    "m_h": tables.M_H,
    "k_h": tables.K_H,
    "a": tables.A,
    "b": tables.B,
    "phi": tables.PHI,
    "c": tables.COHESION,
    "wall_friction_ratio": tables.FRICTION,
    "cu": tables.CU,
    "cu_gradient": tables.CU_GRADIENT,
    "adhesion_ratio": tables.ADHESION,
    "K0": tables.K0,
    "unit_weight": tables.WEIGHT,
}
_PROP_COLUMN = {"prop_stiffness": tables.STIFFNESS, "preload": tables.PRELOAD}
_LAW_CODE = {"k_h": tables.LAW_K_H, "m_h": tables.LAW_M_H, "hyperbolic": tables.LAW_HYPERBOLIC}
_PROFILES = ("displacement_mm", "moment_kNm_m", "shear_kN_m", "pressure_behind_kPa", "pressure_front_kPa")


def _spring_law(layer: Layer) -> str:
    """The layer's law; m_h when it gives no stiffness at all."""
    if layer.spring_law:
        return layer.spring_law
    given = [
        law
        for law, names in LAW_PARAMETERS.items()
        if any(getattr(layer, declared(name).field) is not None for name in names)
    ]
    if len(given) > 1:
        raise InputError(
            f"Layer '{layer.name}' has values for {' and '.join(given)}: choose with spring_law."
        )
    return given[0] if given else "m_h"


def _check(case: Case) -> None:
    gaps = wall_gaps(case)
    for layer in beside_wall(case):
        fields = ["unit_weight_kN_m3", "cu_kPa" if layer.undrained else "phi_deg"]
        fields += [declared(name).field for name in LAW_PARAMETERS[_spring_law(layer)]]
        if layer.undrained and layer.phi_deg is None:
            fields.append("K0")
        gaps += layer_gaps(layer, fields)
    require(case, "winkler", gaps)


def _states(case: Case) -> list[StageState]:
    return [sealed(case, state, [layer.undrained for layer in case.layers]) for state in stage_states(case)]


def _crack_warnings(case: Case, stage: StageResult, options: Options) -> list[str]:
    """Undrained soil can stand clear of the wall, and water in the gap would load it far more."""
    depth, pressure = stage.depth_m, stage.profiles["pressure_behind_kPa"]
    layer_of = np.searchsorted([layer.top_m for layer in case.layers], depth, "right") - 1
    undrained = np.array([layer.undrained for layer in case.layers])[layer_of]
    cracked = depth[undrained & (depth > 0) & (pressure <= 0)]
    if options["min_fluid_kN_m3"] or not len(cracked):
        return []
    return [
        f"At stage '{stage.name}' undrained soil has parted from the wall down to {cracked.max():.1f} m, "
        "and the crack is taken as dry. Water in it can raise moments many times: try option "
        "min_fluid_kN_m3=10."
    ]


def _steps(case: Case, jacked: set[str]) -> list[Step]:
    """A preload is a step of its own: the jack pushes, and only then is the prop locked."""
    steps = []
    last = Step("", 0.0, 0.0, _initial_water(case), (tables.ABSENT,) * len(case.props))
    for stage, state in zip(case.stages, _states(case), strict=True):
        if jacking := jacked.intersection(stage.install):
            states = tuple(
                tables.JACKED if prop.name in jacking else before
                for prop, before in zip(case.props, last.prop_states, strict=True)
            )
            steps.append(Step(stage.name, last.dig, last.surcharge, last.water, states, reported=False))
        states = tuple(tables.LOCKED if prop in state.props else tables.ABSENT for prop in case.props)
        last = Step(stage.name, state.dig, state.surcharge, state.water, states)
        steps.append(last)
    return steps


def _initial_water(case: Case) -> WaterLevels:
    if case.water is None:
        return WaterLevels()
    return WaterLevels(case.water.depth_m, case.water.depth_m, False, case.water.unit_weight_kN_m3)


def _prepare(case: Case, options: Options, names: Sequence[str] = ()) -> tuple[StagedWall, Array, Array]:
    _check(case)
    assert case.wall.length_m and case.wall.EI_kNm2_m
    jacked = {prop.name for prop in case.props if prop.preload_kN_m > 0}
    for name in names:
        if declared(name).name == "preload":
            jacked.update(case.props[index].name for index in owners(case, name))
    soils = beside_wall(case)
    wall = StagedWall(
        case.wall.length_m,
        [(0.0, case.wall.EI_kNm2_m), *((part.top_m, part.EI_kNm2_m) for part in case.wall.sections)],
        [layer.top_m for layer in soils],
        [prop.depth_m for prop in case.props],
        [prop.kind == "slab" for prop in case.props],
        _initial_water(case),
        _steps(case, jacked),
        options["elements"],
        options["unloading"],
        options["min_fluid_kN_m3"],
    )
    layers = np.zeros((len(soils), tables.LAYER_COLUMNS))
    for row, layer in zip(layers, soils, strict=True):
        for name, column in _LAYER_COLUMN.items():
            row[column] = getattr(layer, declared(name).field) or 0.0
        row[tables.TOP], row[tables.UNDRAINED], row[tables.OCR] = (
            layer.top_m,
            layer.undrained,
            layer.OCR or 1.0,
        )
        row[tables.LAW] = _LAW_CODE[_spring_law(layer)]
    props = [(min(prop.stiffness_kN_m_m or RIGID_PROP, RIGID_PROP), prop.preload_kN_m) for prop in case.props]
    return wall, layers, np.array(props, dtype=float).reshape(-1, 2)


def _assumptions(case: Case) -> list[str]:
    said = []
    for layer in beside_wall(case):
        if layer.K0 is None:
            said.append(f"K0 of layer '{layer.name}' is derived from φ', with OCR = {layer.OCR or 1:g}.")
        if (layer.adhesion_ratio if layer.undrained else layer.wall_friction_ratio) is None:
            said.append(f"The wall is assumed smooth in layer '{layer.name}'.")
        if layer.undrained:
            said.append(f"Layer '{layer.name}' is undrained: the results hold in the short term only.")
    return said + [f"Prop '{prop.name}' is rigid." for prop in case.props if prop.stiffness_kN_m_m is None]


class Winkler(WallModel):
    name = "winkler"
    title = "Staged beam on soil springs"
    validity = (
        "A vertical elastic wall in level, layered ground, with any props and stages. Springs ignore arching "
        "and ground movement below the toe; base heave, piping and overall stability are not checked."
    )
    parameters = (*_LAYER_COLUMN, *_PROP_COLUMN)
    options = (
        Option("elements", int, 100, "About how many elements the wall is cut into."),
        Option("unloading", str, "scale", "How horizontal stress follows a fall in σ'v.", tuple(UNLOADING)),
        Option(
            "min_fluid_kN_m3", float, 0.0, "Least pressure from undrained soil, as a fluid's unit weight."
        ),
    )

    def predict(self, case: Case, options: Options) -> Prediction:
        wall, layers, props = _prepare(case, options)
        found = wall.solve_one(layers, props)
        stages, states, cracks = [], _states(case), []
        for index, state in enumerate(states):
            loads = zip(case.props, found.prop_loads[0, index], strict=True)
            share, iterations, residual = found.details[0, index]
            stages.append(
                StageResult(
                    state.name,
                    wall.depth,
                    dict(zip(_PROFILES, found.profiles[:, 0, index], strict=True)),
                    {prop.name: float(load) for prop, load in loads if prop in state.props},
                    {
                        "passive_mobilised": float(share),
                        "iterations": int(iterations),
                        "residual": float(residual),
                    },
                )
            )
            cracks += _crack_warnings(case, stages[-1], options)
        water, warnings = water_remarks(case, states)
        return Prediction(
            tuple(stages), assumptions=(*_assumptions(case), *water), warnings=(*warnings, *cracks[-1:])
        )

    def stage_names(self, case: Case, options: Options) -> list[str]:
        return [stage.name for stage in case.stages]

    def batch_solver(
        self, case: Case, names: Sequence[str], options: Options, wanted: Sequence[str]
    ) -> tuple[Layout, BatchSolver]:
        wall, layers, props = _prepare(case, options, names)
        # Where each name's value goes: (is it a prop's, which row, which column, which name).
        targets = [
            (bare in _PROP_COLUMN, owner, (_LAYER_COLUMN | _PROP_COLUMN)[bare], index)
            for index in general_first(list(names))
            for bare in [declared(names[index]).name]
            for owner in owners(case, names[index])
            if bare in _PROP_COLUMN or owner < len(layers)
        ]

        def solve(sets: Array) -> Batch:
            trials = layers[None].repeat(len(sets), axis=0), props[None].repeat(len(sets), axis=0)
            for of_prop, row, column, index in targets:
                trials[of_prop][:, row, column] = sets[:, index]
            found = wall.solve(*trials)
            return Batch(dict(zip(_PROFILES, found.profiles, strict=True)), found.prop_loads, found.standing)

        depth = np.tile(wall.depth, (len(wall.stages), 1))
        return Layout(tuple(wall.stages), depth, tuple(prop.name for prop in case.props), _PROFILES), solve

    def default_fit(self, case: Case) -> tuple[str, ...]:
        """The springs, the strength of the governing layer, and the props that are not rigid."""
        require(case, self.name, wall_gaps(case))
        soils = beside_wall(case)
        laws = [LAW_PARAMETERS[_spring_law(layer)] for layer in soils]
        springs = {
            tuple((name, getattr(layer, declared(name).field)) for name in law)
            for layer, law in zip(soils, laws, strict=True)
        }
        names = list(laws[0])
        if len(springs) > 1:
            names = [f"{layer.name}.{name}" for layer, law in zip(soils, laws, strict=True) for name in law]
        layer = case.layers[governing_layer(case)]
        strength = "phi"
        if layer.undrained:
            middle = ((case.final_dig_m or 0.0) + (case.wall.length_m or 0.0)) / 2
            rise = (layer.cu_gradient_kPa_m or 0.0) * (middle - layer.top_m)
            strength = "cu_gradient" if rise > (layer.cu_kPa or 0.0) else "cu"
        names.append(strength if len(soils) == 1 else f"{layer.name}.{strength}")
        return (*names, *prop_stiffness_names(case))
