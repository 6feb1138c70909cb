"""A run's forecast, stage by stage, against trigger levels."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from calibration.fitting.record import RunResult
from wallcal.cli.run_tables import chance_text, trigger_text
from wallcal.figures.datums import first_surveys, run_points
from wallcal.figures.style import (
    INK,
    Chart,
    Spec,
    axis,
    by_standing,
    colour_of,
    dash_at,
    figure_of,
    label,
    literal,
    marks,
    whiskers,
)
from wallcal.figures.wording import interval_text

FITTED, UNREAD, FORECAST = "fitted to readings", "no readings fitted", "forecast"
Triggers = Mapping[str, float]  # each level's name, and its displacement in mm


def stage_roles(run: RunResult, position: int) -> dict[str, str]:
    """A stage counts as fitted only if readings of its own were."""
    case = run.cases[position]
    read = set(run.points.loc[run.points["used"] & (run.points["case"] == case.id), "stage"])
    names = [stage.name for stage in case.stages]
    last = max((number for number, name in enumerate(names) if name in read), default=-1)
    return {
        name: FITTED if name in read else UNREAD if number < last else FORECAST
        for number, name in enumerate(names)
    }


def _peak_readings(run: RunResult, position: int) -> tuple[pd.DataFrame, bool]:
    """Each stage's largest sound reading, made absolute, and whether any had to be shifted for that."""
    points = run_points(run, position)
    points = points[(points["quantity"] == "displacement") & points["suspect"].isna() & ~points["outlier"]]
    points = first_surveys(points)
    relative = points["datum_depth_m"].notna() | points["zeroed_at"].notna()
    absolute = points["value"].where(~relative)
    for stage in run.record["cases"][position]["stages"]:
        best = stage["profiles"]["displacement_mm"]["best"]
        rows = points[relative & (points["stage"] == stage["name"])]
        if best is not None:
            unseen = np.interp(rows["depth_m"], stage["depth_m"], best) - rows["predicted"]
            absolute[rows.index] = rows["value"] + unseen
    points = points.assign(value=absolute.abs()).dropna(subset="value")
    return points.loc[points.groupby("stage")["value"].idxmax()], bool(relative.any())


def _interval_traces(
    places: Sequence[float], rows: Sequence[Mapping[str, Any]], name: str, model: str
) -> Spec:
    value, low, high = ([row[key] for row in rows] for key in ("value", "low", "high"))
    symbol = "diamond" if name.endswith(FITTED) else "diamond-open"
    bars = whiskers(value, low, high, colour_of(model)) | {"thickness": 2, "width": 7}
    return marks(places, value, name, colour_of(model), symbol, 12) | {"error_y": bars, "hoverinfo": "y+name"}


def _against_triggers(
    traces: list[Spec],
    names: Sequence[str],
    rows: Sequence[Mapping[str, Any]],
    across: str,
    triggers: Triggers,
) -> Any:
    shapes, labels = [], []
    for number, (name, level) in enumerate(triggers.items()):
        style = {"color": INK, "width": 1.3, "dash": dash_at(len(triggers) - 1 - number)}
        shapes.append(
            {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": level, "y1": level, "line": style}
        )
        labels.append(
            label(f"{literal(name)}, {level:g} mm", 0, level, xref="paper", xanchor="left", yanchor="bottom")
        )
    for place, row in enumerate(rows):
        if row["high"] is None:
            text = "collapse" if row["value"] is None else "↑ may collapse"
            labels.append(label(f"<b>{text}</b>", place, 1, yref="paper", yanchor="top"))
    sizes = [*triggers.values(), *(row[key] or 0.0 for row in rows for key in ("value", "low", "high"))]
    top = 1.15 * max([*sizes, *(y or 0.0 for trace in traces for y in trace["y"])]) or 1.0
    room = 0.17 * len(names) if triggers else 0.0  # for their names
    ticks = {"tickvals": list(range(len(names))), "ticktext": [literal(name) for name in names]}
    return figure_of(
        traces, 420, shapes=shapes, annotations=labels,
        xaxis=axis(across, range=[-0.5 - room, len(names) - 0.5], showgrid=False, zeroline=False, **ticks),
        yaxis=axis("Largest absolute displacement (mm)", range=[0, top], hoverformat=".3~r"),
    )  # fmt: skip


def forecast_chart(run: RunResult, position: int, found: Mapping[str, Any], triggers: Triggers) -> Chart:
    """`found` is what `calibration.forecast.forecast` gives."""
    names, roles = [stage["name"] for stage in found["stages"]], stage_roles(run, position)
    rows, traces = [stage["max_displacement_mm"] for stage in found["stages"]], []
    for role in (FITTED, UNREAD, FORECAST):
        if places := [place for place, name in enumerate(names) if roles[name] == role]:
            traces.append(
                _interval_traces(places, [rows[at] for at in places], f"{run.model}, {role}", run.model)
            )
    peaks, shifted = _peak_readings(run, position)
    for word, symbol, group in by_standing(peaks[peaks["stage"].isin(names)]):
        beside = [names.index(name) + max(0.12, 0.03 * len(names)) for name in group["stage"]]
        name = f"Largest reading: {word}" + (", shifted" if shifted else "")
        traces.append(marks(beside, group["value"], name, INK, symbol) | {"hoverinfo": "y+name"})
    notes = ["Medians, with bars from the 5% to the 95% point."]
    if shifted:
        notes.append(
            "The readings are relative to their datum, so the best fit's movement of that datum is added to "
            "them here. A trigger level set on the raw readings is not the same as one on absolute movement."
        )
    return Chart(_against_triggers(traces, names, rows, "Stage", triggers), notes)


def narrowing_chart(model: str, steps: Sequence[Mapping[str, Any]], triggers: Triggers) -> Chart:
    """`steps` are what `calibration.forecast.narrowing` gives."""
    made = [step for step in steps if not step["error"]]
    rows = [step["stage"]["max_displacement_mm"] for step in made]
    name = f"{model}, {literal(made[-1]['stage']['name'])}" if made else model
    traces = [_interval_traces(range(len(made)), rows, name, model)]
    notes = [f"Up to {step['until']}: {step['error']}" for step in steps if step["error"]]
    across = "Calibrated on readings up to"
    return Chart(_against_triggers(traces, [step["until"] for step in made], rows, across, triggers), notes)


def forecast_table(run: RunResult, position: int, found: Mapping[str, Any]) -> pd.DataFrame:
    roles, rows = stage_roles(run, position), []
    collapses = any(stage["chance_of_collapse"] for stage in found["stages"])
    for stage in found["stages"]:
        row = {"Stage": stage["name"], "Basis": roles[stage["name"]]}
        row["Largest absolute displacement (mm)"] = interval_text(stage["max_displacement_mm"])
        row |= {f"Over {each['level_mm']:g} mm": trigger_text(each) for each in stage["triggers"]}
        row |= {"Collapse": chance_text(stage["chance_of_collapse"])} if collapses else {}
        row["Largest moment (kNm/m)"] = interval_text(stage.get("max_moment_kNm_m"))
        rows.append(
            row
            | {
                f"Load in {name} (kN/m)": interval_text(load)
                for name, load in stage["prop_loads_kN_m"].items()
            }
        )
    return pd.DataFrame(rows)


def laws_table(rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """`rows` are what `calibration.forecast.other_laws` gives."""
    return pd.DataFrame(
        {"Law": row["law"] + " (this run)" * (row is rows[0]), "Support": chance_text(row["support"])}
        | {"RMS misfit (mm)": row["rms_mm"], "Last stage (mm)": interval_text(row["max_displacement_mm"])}
        for row in rows
    )


def gives_displacements(run: RunResult, position: int) -> bool:
    stages = run.record["cases"][position]["stages"]
    return bool(stages) and "displacement_mm" in stages[0]["profiles"]
