"""Runs and forecasts as tables for people."""

from typing import Any

import pandas as pd

from calibration.fitting.record import RunResult
from wallcal.cli.common import cell, print_frame, print_list, print_records, print_table

FEW_POINTS = 12


def spanned(interval: dict[str, Any] | None) -> str:
    """`12.3 (10.1 to 15)`. A forecast has no number where the wall has collapsed."""
    if interval is None:
        return ""
    if interval["low"] is None:
        return "collapse"
    value, low, high = (cell(interval[key], 3) or "collapse" for key in ("value", "low", "high"))
    return f"{value} ({low} to {high})"


def print_points(title: str, points: pd.DataFrame, remark: str) -> None:
    place = ["quantity", "instrument", "stage", "depth_m"]
    print_frame(title, points[[*place, "measured", "predicted", "unit", "status", remark]])


def print_run(run: RunResult, in_full: bool = False) -> None:
    record, request = run.record, run.request
    until = f", up to stage {request.until}" if request.until else ""
    if run.poor_fit:
        print("The model cannot explain some of these readings: see the warnings before using the values.\n")
    keys = ("name", "value", "low", "high", "unit", "verdict", "prior")
    cases = ", ".join(case.id + " (synthetic)" * case.synthetic for case in run.cases)
    print_table(
        f"Run {run.id}: {run.model} on {cases}{until}",
        ("Parameter", "Best fit", "5%", "95%", "Unit", "Verdict", "Prior"),
        [[row[key] for key in keys] for row in record["parameters"]],
    )
    one_case = ["case"] * (len(run.cases) == 1)
    if len(run.points) <= FEW_POINTS:
        print_points("Measured and predicted", run.points, "left_out")
    else:
        print_frame("Measured less predicted", run.table("residuals").drop(columns=one_case))
    for entry in record["cases"]:
        for title, rows in entry["tables"].items():
            print_records(title, rows)
    if in_full:
        print_frame("Correlations", run.correlations.round(2).reset_index())
        print_frame(
            "Change for one prior standard deviation", run.table("sensitivities").drop(columns=one_case)
        )
        print_frame("Sizes of the errors", run.table("errors").drop(columns=one_case))
        print_frame("Checks", run.table("checks").drop(columns="warning"))
        print_list(
            "Priors", [f"{row['name']}: {row['prior_source'] or 'none'}" for row in record["parameters"]]
        )
    for case, entry in zip(run.cases, record["cases"], strict=True):
        print_list(f"Assumptions for {case.id}", entry["assumptions"])
    print_list("Warnings", run.warnings)
    more = "" if in_full else f" Correlations, sensitivities and checks: `wallcal runs {run.id}`."
    print(f"Intervals are by {record['sampling']['method']}.{more}")


def chance_text(chance: float) -> str:
    """A few hundred draws cannot tell a small chance from none."""
    return "<1%" if chance < 0.01 else ">99%" if chance > 0.99 else f"{chance:.0%}"


def trigger_text(trigger: dict[str, Any]) -> str:
    return "passed" if trigger.get("passed") else chance_text(trigger["chance"])


def print_forecast(found: dict[str, Any]) -> None:
    read = {peak["stage"]: peak["displacement_mm"] for peak in found["largest_read"]}
    levels = [f"Over {trigger['level_mm']:g} mm" for trigger in found["stages"][0]["triggers"]]
    print_table(
        f"Forecast for {found['case']} from run {found['run']}: median (5% to 95%)",
        ["Stage", "", "Displacement (mm)", "Largest read", *levels, "Moment (kNm/m)", "Prop loads (kN/m)"],
        [
            [
                stage["name"],
                "calibrated" if stage["calibrated"] else "forecast",
                spanned(stage["max_displacement_mm"]),
                read.get(stage["name"]),
                *map(trigger_text, stage["triggers"]),
                spanned(stage.get("max_moment_kNm_m")),
                "\n".join(f"{name} {spanned(load)}" for name, load in stage["prop_loads_kN_m"].items()),
            ]
            for stage in found["stages"]
        ],
    )
    if found["spring_laws"]:
        print_table(
            f"Stage {found['stages'][-1]['name']} under each spring law, this run's first",
            ["Law", "Support", "Misfit so far (mm RMS)", "Displacement (mm)"],
            [
                [row["law"], f"{row['support']:.0%}", row["rms_mm"], spanned(row["max_displacement_mm"])]
                for row in found["spring_laws"]
            ],
        )
    if "history" in found:
        print_table(
            f"How the forecast of {found['stages'][-1]['name']} narrowed",
            ["Readings up to", "Displacement (mm)", *levels, "Parameters"],
            [
                [step["until"], "", *[""] * len(levels), step["error"]]
                if step["error"]
                else [
                    step["until"],
                    spanned(step["stage"]["max_displacement_mm"]),
                    *map(trigger_text, step["stage"]["triggers"]),
                    "\n".join(f"{name} {spanned(row)}" for name, row in step["parameters"].items()),
                ]
                for step in found["history"]
            ],
        )
    print_list("Warnings", found["warnings"])
