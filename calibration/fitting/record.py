"""A run's record: what goes into it, and reading it back. Reading needs no solver."""

import hashlib
import platform
from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from calibration.fitting.priors import Prior, own_name
from calibration.fitting.request import Request
from casedb.case import Case
from casedb.errors import StoreError
from casedb.plain import plain
from casedb.quantities import QUANTITIES
from casedb.readings import readings_frame
from casedb.store import Store

FORMAT = 1
_POINT_KEYS = (
    "case", "quantity", "instrument", "stage", "time", "depth_m", "x", "measured", "predicted", "before",
    "unit", "uncertainty", "status", "suspect", "used", "left_out", "outlier",
)  # fmt: skip


@cache
def versions() -> dict[str, str]:
    """`code` is a digest of the calculating code, which can change between two installs of one version."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for folder in ("solvers", "models", "fitting"):
        for path in sorted((package / folder).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_text(encoding="utf-8").encode())
    digest.update((package / "parameters.py").read_text(encoding="utf-8").encode())
    libraries = {name: version(name) for name in ("wallcal", "numpy", "scipy", "lmfit", "emcee", "numba")}
    return libraries | {"python": platform.python_version(), "code": digest.hexdigest()[:12]}


def pack_points(points: pd.DataFrame) -> dict[str, Any]:
    columns = {name: plain(points[name].tolist()) for name in points}
    return {"columns": columns, "numbers": [name for name in points if points[name].dtype.kind == "f"]}


def unpack_points(packed: dict[str, Any]) -> pd.DataFrame:
    columns = {}
    for name, values in packed["columns"].items():
        text = not any(isinstance(value, int) for value in values)
        columns[name] = pd.Series(
            values, dtype=float if name in packed["numbers"] else object if text else None
        )
    columns["time"] = pd.to_datetime(columns["time"], format="ISO8601")
    return readings_frame(columns)


@dataclass(frozen=True)
class RunResult:
    """A stored calibration. `id` is None for one that was not stored."""

    record: dict[str, Any]
    id: int | None = None
    created_at: datetime | None = None
    stale: bool = False

    def __post_init__(self) -> None:
        if self.record.get("format") != FORMAT:
            raise StoreError(f"Run {self.id} was made by a newer wallcal. Upgrade wallcal to open it.")

    @property
    def model(self) -> str:
        return str(self.record["request"]["model"])

    @property
    def request(self) -> Request:
        return Request.of(**self.record["request"])

    @property
    def priors(self) -> list[Prior]:
        return [Prior(**prior) for prior in self.record["priors"]]

    @cached_property
    def cases(self) -> list[Case]:
        """As they were fitted, with the fitted parameters at their priors' centres."""
        return [Case.model_validate(entry["case"]) for entry in self.record["cases"]]

    @property
    def warnings(self) -> list[str]:
        stale = ["This run is stale: its case has changed, or gone, since. Calibrate again."]
        return stale * self.stale + list(self.record["warnings"])

    @property
    def poor_fit(self) -> bool:
        return any(not check["passed"] and "misfit" in check["name"] for check in self.record["checks"])

    @property
    def parameters(self) -> pd.DataFrame:
        return pd.DataFrame(self.record["parameters"]).set_index("name")

    def values(self, case_id: str) -> dict[str, float]:
        """The best fit as it applies to one case, with the values that the run held fixed."""
        fitted = {
            own_name(row["name"]): row["value"]
            for row in sorted(self.record["parameters"], key=lambda row: ":" in row["name"])
            if ":" not in row["name"] or row["name"].startswith(f"{case_id}:")
        }
        return self.record["request"]["values"] | fitted

    @property
    def draws(self) -> pd.DataFrame:
        return pd.DataFrame(self.record["draws"], columns=self.parameters.index)

    @property
    def correlations(self) -> pd.DataFrame:
        names = self.parameters.index
        return pd.DataFrame(self.record["correlations"], index=names, columns=names)

    @cached_property
    def points(self) -> pd.DataFrame:
        """Measured, predicted before the fit and predicted after it, as the instruments would read."""
        frames = []
        for entry in self.record["cases"]:
            points = unpack_points(entry["points"]).rename(columns={"value": "measured"})
            points["case"], points["outlier"] = entry["case"]["id"], entry["outlier"]
            points["used"] = points["left_out"].isna()
            points["unit"] = [QUANTITIES[quantity].unit for quantity in points["quantity"]]
            for name in ("predicted", "before"):
                points[name] = pd.Series(entry[name], dtype=float)
            frames.append(points[list(_POINT_KEYS)])
        return pd.concat(frames, ignore_index=True)

    def table(self, name: str) -> pd.DataFrame:
        """One of `residuals`, `sensitivities`, `errors` and `checks`."""
        return pd.DataFrame(self.record[name])

    def rms(self, quantity: str) -> float | None:
        rows = [row for row in self.record["residuals"] if row["quantity"] == quantity]
        count = sum(row["points"] for row in rows)
        return (sum(row["points"] * row["rms"] ** 2 for row in rows) / count) ** 0.5 if count else None

    def summary(self) -> dict[str, Any]:
        """The JSON of `wallcal calibrate`."""
        record = self.record
        return {
            "run": self.id,
            "model": self.model,
            "cases": [entry["case"]["id"] for entry in record["cases"]],
            "stale": self.stale,
            "parameters": self.parameters.to_dict("index"),
            "points": self.points,
            "warnings": self.warnings,
            "assumptions": [text for entry in record["cases"] for text in entry["assumptions"]],
            "correlations": self.correlations.to_dict("index"),
            "tables": {entry["case"]["id"]: entry["tables"] for entry in record["cases"] if entry["tables"]},
            **{key: record[key] for key in ("checks", "residuals", "sensitivities", "errors", "sampling")},
            **{key: record[key] for key in ("request", "versions")},
        }


def load_run(store: Store, run_id: int) -> RunResult:
    stored = store.run(run_id)
    return RunResult(stored.record, stored.id, stored.created_at, stored.stale)
