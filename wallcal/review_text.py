"""A review's tables as rows of words, the same in the terminal, the dashboard and the report."""

from collections.abc import Sequence

from calibration.forecasting.results import StageForecast
from calibration.review.readings import when
from calibration.review.results import Read, Review, TriggerState, WhatIf
from casedb.quantities import QUANTITIES
from wallcal.text import cell, chance_text, spanned

Rows = list[dict[str, str]]
_MOST_COLUMNS = 3
USUAL_DOUBT = (
    "The forecast does not allow for ground, water or work that differs from the description of the wall."
)
_MODEL_NAMES = {
    "continuum": "Finite elements",
    "winkler": "Springs",
    "m_h": "stiffer with depth",
    "k_h": "of constant stiffness",
    "m": "stiffer below the dig",
    "hyperbolic": "that soften with movement",
}


def model_title(name: str) -> str:
    model, _, laws = name.partition(": ")
    springs = " and ".join(_MODEL_NAMES[law] for law in laws.split(" and ") if law)
    return f"{_MODEL_NAMES[model]} {springs}".strip()


def state_colour(review: Review) -> str:
    """Red and amber are for what has happened. Green is kept for a wall that is expected to stay within."""
    if review.state == "passed":
        return review.triggers[0].colour.replace("green", "amber")
    return "green" if review.state == "within" and review.stages else "grey"


def state_words(review: Review) -> str:
    name = f"'{review.triggers[0].name}'" if review.triggers else ""
    return {
        "passed": f"Trigger {name} is passed",
        "likely to pass": f"Within its triggers, but likely to pass {name}",
        "may pass": f"Within its triggers, but may pass {name}",
        "within": "Within its triggers",
        "no triggers": "No triggers are set",
        "no readings": "No readings yet",
    }[review.state]


def read_text(read: Read | None) -> str:
    return f"{cell(read.value, 3)} {read.unit} ({read.instrument}, {when(read)})" if read else "no reading"


def _scope(state: TriggerState) -> str:
    rate = " rate" * state.quantity.endswith("_rate")
    what = QUANTITIES[state.quantity.removesuffix("_rate")].label + rate
    return ", ".join(filter(None, [what, state.instrument, state.stage and f"stage {state.stage}"]))


def _chance(state: TriggerState, chance: float | None) -> str:
    if chance is None and state.chance is not None and not state.passed:
        return "does not apply"
    return "not forecast" if chance is None and not state.passed else chance_text(chance or 0.0, state.passed)


def trigger_rows(review: Review) -> Rows:
    return [
        {"Trigger": state.name, "Of": _scope(state), "Level": f"{state.level:g} {state.unit}"}
        | {"State": f"PASSED {when(state.first_passed)}" if state.first_passed else "not passed"}
        | {"Largest read": read_text(state.largest)}
        | (
            {"Chance by the next stage": _chance(state, state.chances.get(review.next_stage or ""))}
            if review.to_come
            else {}
        )
        | ({"Chance by the end": _chance(state, state.chance)} if review.to_come else {})
        for state in review.triggers
    ]


def latest_rows(review: Review) -> Rows:
    return [
        {"Instrument": read.instrument, "Of": QUANTITIES[read.quantity].label}
        | {
            "Largest": f"{cell(read.value, 3)} {read.unit}",
            "At depth": "" if read.depth_m is None else f"{read.depth_m:g} m",
        }
        | {"Date": f"{read.time:%Y-%m-%d}" if read.time else "", "Stage": read.stage or ""}
        | {"Rate": "" if read.rate_per_day is None else f"{read.rate_per_day:.2f} {read.unit}/day"}
        for read in review.latest
    ]


def _forecast(stage: StageForecast, forces: bool = True) -> dict[str, str]:
    read = (stage.as_read or {"The wall": stage.max_displacement_mm}) | stage.settlement_as_read
    if len(read) > _MOST_COLUMNS:
        lines = "\n".join(f"{name} {spanned(span)}" for name, span in read.items())
        row = {"Instruments (mm)": lines} if forces else {"Largest reading (mm)": spanned(stage.leading)}
    else:
        row = {f"{name} (mm)": spanned(span) for name, span in read.items()}
    row |= {"Settlement (mm)": spanned(stage.max_settlement_mm)} if stage.max_settlement_mm else {}
    loads = "\n".join(f"{name} {spanned(load)}" for name, load in stage.prop_loads_kN_m.items())
    return row | (
        {"Moment (kNm/m)": spanned(stage.max_moment_kNm_m), "Prop loads (kN/m)": loads} if forces else {}
    )


def stage_rows(stages: Sequence[StageForecast], forces: bool = True) -> Rows:
    return [{"Stage": stage.name, **_forecast(stage, forces)} for stage in stages]


def next_and_last(review: Review) -> list[StageForecast]:
    return review.to_come[:1] + review.to_come[1:][-1:]


def model_rows(review: Review) -> Rows:
    return [
        {
            "Model": model_title(model.name),
            "Weight": f"{model.weight:.0%}",
            "Misfit so far (mm)": cell(model.rms_mm, 2),
        }
        | {"Earlier forecasts out by": f"×{model.typical_factor:.2f}" if model.typical_factor else "untried"}
        | {"Last stage (mm)": spanned(model.final)}
        for model in review.models
    ]


def earlier_rows(review: Review) -> Rows:
    return [
        {
            "From the survey": each.made_after.removeprefix("on "),
            "Stage": each.stage,
            "Instrument": each.instrument,
        }
        | {"Forecast (mm)": spanned(each.forecast), "Read (mm)": cell(each.measured, 3) or "to come"}
        | {"Inside": "" if each.measured is None else "yes" if each.forecast.holds(each.measured) else "no"}
        for each in review.earlier
    ]


def left_out_lines(review: Review) -> list[str]:
    return [f"{model_title(each.name)}: {each.reason}" for each in review.left_out]


def scenario_rows(found: WhatIf) -> Rows:
    """Each stage to come, as planned and then in the scenario."""
    both = {"plan": found.plan.to_come, "scenario": found.to_come}
    order = list(dict.fromkeys(stage.name for stages in reversed(both.values()) for stage in stages))
    rows = [
        {
            "Stage": stage.name,
            "Works": works,
            **_forecast(stage),
            "Collapse": chance_text(stage.chance_of_collapse),
        }
        for works, stages in both.items()
        for stage in stages
    ]
    return sorted(rows, key=lambda row: order.index(row["Stage"]))


def scenario_trigger_rows(found: WhatIf) -> Rows:
    planned = {(each.name, _scope(each)): each for each in found.plan.triggers}
    return [
        {"Trigger": state.name, "Of": _scope(state), "Level": f"{state.level:g} {state.unit}"}
        | {
            "Chance as planned": _chance(plan, plan.chance),
            "Chance in the scenario": _chance(state, state.chance),
        }
        for state in found.triggers
        if (plan := planned.get((state.name, _scope(state))))
    ]


def section_row(review: Review) -> dict[str, str]:
    return {
        "State": state_words(review),
        "Latest": read_text(review.latest[0] if review.latest else None),
        "Last stage (mm)": spanned(review.to_come[-1].leading if review.to_come else None),
    }
