"""Seeded random walls that between them have everything that a case can describe."""

import numpy as np

from casedb.case import Case


def _soil(rng: np.random.Generator, name: str, top: float) -> dict:
    soil = {"name": name, "top_m": top, "unit_weight_kN_m3": rng.uniform(17, 22), "K0": rng.uniform(0.4, 1.5)}
    soil |= {"phi_deg": rng.uniform(26, 40), "wall_friction_ratio": rng.uniform(0, 0.7), "G_star_kN_m3": 4e3}
    if rng.random() < 0.4:
        soil |= {
            "drainage": "undrained",
            "cu_kPa": rng.uniform(40, 120),
            "cu_gradient_kPa_m": rng.uniform(0, 8),
        }
        soil |= {"adhesion_ratio": rng.random(), "drained_from": rng.choice([None, "last"])}
    elif rng.random() < 0.2:
        soil |= {"Ka": rng.uniform(0.2, 0.35), "Kp": rng.uniform(3, 7), "cohesion_kPa": 5}
    stiffness = 10 ** rng.uniform(3.5, 5.5)
    laws = [
        {"k_h_kN_m3": stiffness, "k_h_gradient_kN_m4": 500},
        {"m_h_kN_m3": stiffness},
        {"m_kN_m4": stiffness / 8},
    ]
    return soil | rng.choice([*laws, {"a": 1.5, "b": 100 / stiffness}])


def random_site(rng: np.random.Generator) -> Case:
    def sometimes(*parts: dict) -> list[dict]:
        return [part for part in parts if rng.random() < 0.35]

    def merged(base: dict, *parts: dict) -> dict:
        return base | {key: value for part in sometimes(*parts) for key, value in part.items()}

    dig = round(rng.uniform(5, 10), 1)
    length = round(dig * rng.uniform(1.9, 2.6), 1)
    tops = [rng.choice([0, 0, -1.2, 0.5]), *np.sort(rng.uniform(1, length, rng.integers(0, 3))).round(1)]
    layers = [_soil(rng, f"L{number}", top) for number, top in enumerate(dict.fromkeys(tops))]
    treated = {"bottom_m": dig + 2, "side": "front", "from_stage": rng.choice([None, "propped"])}
    strut = {"name": "A", "depth_m": 1, "EA_kN": 10 ** rng.uniform(5.5, 7), "length_m": 12, "spacing_m": 4}
    slab = {"name": "B", "depth_m": dig - 0.5, "kind": "slab", "stiffness_kN_m_m": 5e5}
    berm = {"berm_top_m": dig - 2, "berm_width_m": rng.uniform(0, 3), "berm_slope_deg": 25}
    slope = {"slope_deg": rng.uniform(-15, 20), "slope_height_m": 1.5, "slope_offset_m": rng.choice([0, 2])}
    stiffness = 10 ** rng.uniform(5, 6.5)
    return Case(
        id="site",
        synthetic=True,
        wall=merged(
            {"length_m": length, "EI_kNm2_m": stiffness}, {"pile_spacing_m": 1.5, "acting_width_m": 1.2}
        ),
        water=rng.choice([None, {"depth_m": rng.uniform(2, length)}]),
        ground=merged({}, slope),
        layers=layers + sometimes(_soil(rng, "treated", dig) | treated),
        water_levels=sometimes(
            {"layer": layers[-1]["name"], "depth_m": rng.uniform(dig / 2, length)},
            {"layer": layers[-1]["name"], "stage": "propped", "side": "front", "depth_m": dig + 1},
        ),
        props=[
            merged(strut, {"kind": "anchor", "angle_deg": 25}, {"preload_kN": 150}),
            merged(slab, {"fixity_kNm_rad_m": 1e5}),
        ],
        loads=sometimes(
            {"name": "house", "pressure_kPa": 50, "width_m": 8, "offset_m": 3, "depth_m": 1.5},
            {"name": "crane", "line_kN_m": 60, "offset_m": 2, "from_stage": "propped", "removed_at": "last"},
            {"name": "fence", "horizontal_kN_m": 5, "depth_m": 0, "from_stage": "open"},
        ),
        prop_changes=sometimes(
            {"stage": "full", "prop": "A", "jack_kN_m": 120},
            {"stage": "cast", "prop": "A", "temperature_C": 15},
        ),
        stages=[
            merged({"name": "open", "dig_m": 2}, {"ground_behind_m": 0.6}, {"surcharge_kPa": 10}),
            merged({"name": "propped", "install": ["A"], "dig_m": dig}, berm),
            merged({"name": "full", "berm_top_m": dig}, {"EI_kNm2_m": 0.7 * stiffness}),
            {"name": "cast", "install": ["B"]},
            merged({"name": "last"}, {"backfill_m": 3, "remove": ["A"]}),
        ],
    )
