"""Walls solved by D-Sheet Piling, from the stored outputs in Deltares' GEOLib test data."""

from dataclasses import dataclass

from calibration.models.walls.staging import stage_states
from calibration.predicting import predict
from casedb.case import Case
from casedb.readings import readings_frame

_WATER = {"regime": "hydrostatic", "unit_weight_kN_m3": 9.81}
_SMOOTH = (
    (0, 14, 20, 538),
    (3.45, 10, 20, 269),
    (5.45, 16, 20, 269),
    (7.45, 16, 20, 538),
    (11.45, 16, 20, 1615),
)
_KEYS = ("top_m", "unit_weight_kN_m3", "phi_deg", "k_h_kN_m3", "cohesion_kPa", "Ka", "Kp")
_TUTORIAL = (
    (0, 15, 17, 2000, 10, 0.484, 2.333),
    (2, 16, 17, 2000, 10, 0.484, 2.333),
    (4, 11, 20, 800, 2, 0.490, 2.040),
    (6, 16, 17, 2000, 10, 0.484, 2.333),
    (13, 19, 35, 10000, 0, 0.225, 6.84),
)


@dataclass(frozen=True)
class Check:
    """`expected` is each stage's largest displacement and moment, and then its prop load if it has one."""

    case: Case
    expected: tuple[float, ...]


def _layers(rows: tuple[tuple[float, ...], ...]) -> list[dict]:
    return [{"name": f"L{n}", **dict(zip(_KEYS, row, strict=False))} for n, row in enumerate(rows)]


def _tutorial(stages: list[dict], **rest: object) -> Case:
    wall, water = {"length_m": 16, "EI_kNm2_m": 41_370}, _WATER | {"depth_m": 2}
    return Case(id="tutorial", wall=wall, water=water, layers=_layers(_TUTORIAL), stages=stages, **rest)


D_SHEET = {
    "bm4-31b": Check(
        Case(
            id="bm4-31b",
            wall={
                "length_m": 23.95,
                "EI_kNm2_m": 67_205.71,
                "sections": [{"top_m": 3.45, "EI_kNm2_m": 71_225.71}],
            },
            water=_WATER | {"depth_m": 0.65},
            layers=_layers((*_SMOOTH, (14.45, 20, 30, 10000))),
            props=[{"name": "P", "depth_m": 0}],
            stages=[
                {"name": "s", "dig_m": 7.45, "surcharge_kPa": 5, "water_front_m": 0.65, "install": ["P"]}
            ],
        ),
        (46.62, 186.4, 58.16),
    ),
    "tutorial 1": Check(_tutorial([{"name": "s", "dig_m": 7, "water_front_m": 2}]), (193.9, 158.7)),
    "tutorial 3a": Check(
        _tutorial(
            [{"name": "a", "dig_m": 2}, {"name": "b", "install": ["P"]}, {"name": "c", "dig_m": 7}],
            props=[
                {"name": "P", "kind": "anchor", "depth_m": 1.5, "stiffness_kN_m_m": 3360, "preload_kN_m": 80}
            ],
        ),
        (7.04, 11.8, 6.63, 35.3, 80, 109.0, 346.0, 147.2),
    ),
}


def d_sheet_results(name: str) -> tuple[float, ...]:
    options = {"unloading": "at-rest", "digging": "listed"}
    stages = predict(D_SHEET[name].case, readings_frame(), "winkler", options=options).prediction.stages
    return tuple(
        value
        for stage in stages
        for value in (
            stage.largest("displacement_mm"),
            stage.largest("moment_kNm_m"),
            *stage.prop_loads_kN_m.values(),
        )
    )


def checks() -> list[tuple[str, str, float, float]]:
    rows = []
    for name, check in D_SHEET.items():
        units = [
            f"{unit} at stage {number}"
            for number, stage in enumerate(stage_states(check.case), 1)
            for unit in ("mm", "kNm/m", *["prop kN/m"] * len(stage.props))
        ]
        for unit, theirs, ours in zip(units, check.expected, d_sheet_results(name), strict=True):
            rows.append(("winkler", f"D-Sheet Piling, {name}: {unit}", theirs, ours))
    return rows
