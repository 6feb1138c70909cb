"""The continuum beside OpenSeesPy with 0.25 m elements, and beside closed forms."""

from calibration.models.results import StageResult
from calibration.predicting import predict
from casedb.case import Case
from casedb.readings import readings_frame

# At each dig: largest displacement, the toe's, largest moment, prop loads, largest settlement.
OPENSEES = {
    "elastic": (
        (1.87, 0.90, 10.1, 0.66),
        (4.93, 2.84, 189.0, 120.1, 1.92),
        (8.29, 4.97, 283.0, 149.4, 221.0, 3.19),
    ),
    "hyperbolic": (
        (2.19, 0.95, 10.0, 0.72),
        (6.52, 3.50, 236.5, 148.7, 2.50),
        (11.86, 6.99, 364.5, 174.0, 298.4, 4.82),
    ),
}


def check_dig(soil: str = "hyperbolic", **ground: float) -> Case:
    clay = {
        "name": "clay",
        "unit_weight_kN_m3": 20,
        "K0": 1,
        "G0_kPa": 2e4,
        "G_star_kN_m3": 3e3,
        "adhesion_ratio": 0.5,
    }
    return Case(
        id="check-dig",
        synthetic=True,
        wall={"length_m": 20, "EI_kNm2_m": 1e6, "EA_kN_m": 2e7},
        ground={"dig_width_m": 30, "base_m": 40, "reach_m": 80} | ground,
        layers=[clay | ({"cu_kPa": 1e9} if soil == "elastic" else {"cu_kPa": 40, "cu_gradient_kPa_m": 6})],
        props=[{"name": f"P{depth}", "depth_m": depth, "stiffness_kN_m_m": 1e5} for depth in (1, 5)],
        stages=[
            {"name": "dig-2", "dig_m": 2},
            {"name": "dig-6", "dig_m": 6, "install": ["P1"]},
            {"name": "dig-10", "dig_m": 10, "install": ["P5"]},
        ],
        instruments=[{"name": "I1", "datum": "absolute"}],
    )


def solved(case: Case, **options: object) -> tuple[StageResult, ...]:
    return predict(case, readings_frame(), "continuum", options=options).prediction.stages


def check_dig_results(soil: str, **options: object) -> list[tuple[float, ...]]:
    return [
        (
            stage.largest("displacement_mm"),
            stage.profiles["displacement_mm"][-1],
            stage.largest("moment_kNm_m"),
            *stage.prop_loads_kN_m.values(),
            stage.ground["settlement"].vertical_mm.max(),
        )
        for stage in solved(check_dig(soil), interface="bonded", **options)
    ]
