"""Writes the tutorial's synthetic surveys. Run `python -m benchmarks.tutorial_data`."""

from pathlib import Path

import numpy as np
from openpyxl import Workbook

from benchmarks.synthetic import surveys, true_profiles
from casedb.files.cases.case_file import read_case_file

FOLDER = Path(__file__).parents[1] / "docs" / "tutorial"
TRUE_VALUES = {"m_h": 55_000.0, "phi": 35.0, "prop_stiffness": 50_000.0}


def main() -> None:
    case, _ = read_case_file(FOLDER / "wall.toml")
    profiles = true_profiles(case, TRUE_VALUES)
    readings = surveys(case, profiles, np.random.default_rng(1))
    readings["date"] = readings["stage"].map({stage.name: stage.date for stage in case.stages})
    long = readings[["date", "depth_m", "value"]].rename(columns={"value": "displacement_mm"})
    long.to_csv(FOLDER / "readings.csv", index=False, lineterminator="\n")

    early = long.pivot(index="depth_m", columns="date", values="displacement_mm").iloc[:, :3]
    book = Workbook()
    sheet = book.active
    sheet.title = "I1"
    for row in (["Synthetic inclinometer surveys: displacement (mm)"], [], ["Depth (m)", *early.columns]):
        sheet.append(row)
    for row in early.itertuples():
        sheet.append(list(row))
    for column in "ABCD":
        sheet.column_dimensions[column].width = 14
    book.save(FOLDER / "inclinometer.xlsx")
    print({stage: round(float(np.abs(moved).max()), 2) for stage, (_, moved) in profiles.items()})


if __name__ == "__main__":
    main()
