"""A stored calibration, as DataFrames."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from calibration.fitting.record import RunResult
from calibration.forecast import full_forecast
from casedb.plain import plain


class Run:
    """Made by `Database.calibrate` and `Database.run`, not directly."""

    def __init__(self, result: RunResult) -> None:
        self._result = result

    def __repr__(self) -> str:
        return f"<Run {self.id}: {self._result.model} on {', '.join(case.id for case in self._result.cases)}>"

    @property
    def id(self) -> int | None:
        return self._result.id

    @property
    def warnings(self) -> list[str]:
        return self._result.warnings

    @property
    def parameters(self) -> pd.DataFrame:
        """By name: `value`, the 5% and 95% points `low` and `high`, `unit`, `verdict` and the prior."""
        return self._result.parameters

    @property
    def points(self) -> pd.DataFrame:
        """Each reading's `measured` and `predicted` value, and whether it was `used`."""
        return self._result.points.copy()

    @property
    def draws(self) -> pd.DataFrame:
        """Equally likely sets of parameters from the posterior."""
        return self._result.draws

    def to_dict(self) -> dict[str, Any]:
        """Everything that `wallcal calibrate --json` prints."""
        found: dict[str, Any] = plain(self._result.summary())
        return found

    def forecast(self, triggers_mm: float | Sequence[float] = (), *, case: str | None = None) -> pd.DataFrame:
        """By stage, the largest displacement in mm (`value`, `low`, `high`) and each trigger's chance.

        An infinite value means collapse. `attrs` holds the JSON of `wallcal forecast`, with its `warnings`.
        """
        found = full_forecast(self._result, np.atleast_1d(triggers_mm).tolist(), case)
        table = pd.DataFrame(
            [
                {"stage": stage["name"], "calibrated": stage["calibrated"]}
                | {
                    key: float("inf") if value is None else value
                    for key, value in stage["max_displacement_mm"].items()
                }
                | {"chance_of_collapse": stage["chance_of_collapse"]}
                | {f"chance_over_{each['level_mm']:g}_mm": each["chance"] for each in stage["triggers"]}
                for stage in found["stages"]
            ]
        ).set_index("stage")
        table.attrs = plain(found)
        return table

    def report(self, path: str | Path) -> None:
        """Write the run as one self-contained HTML file, replacing any file of that name."""
        from wallcal.report import render_report

        Path(path).write_text(render_report(self._result), encoding="utf-8")
