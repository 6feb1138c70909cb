"""A run's report, as one HTML file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from calibration.fitting.record import RunResult
from calibration.forecasting.pooling import gives_displacements
from calibration.review.results import Review
from casedb.errors import InputError
from casedb.files.exporting import write_files
from casedb.store import Store
from wallcal.jobs.forecasting import forecast
from wallcal.report import render_report

Levels = Mapping[str, float] | Sequence[float]  # of displacement in mm, with or without names


def report(store: Store | None, run: RunResult, triggers_mm: Levels = ()) -> str:
    named = (
        triggers_mm
        if isinstance(triggers_mm, Mapping)
        else {f"Trigger {n}": level for n, level in enumerate(sorted(triggers_mm), 1)}
    )
    forecasts = {
        entry.case.id: forecast(store, run, list(named.values()), entry.case.id)
        for entry in run.record.cases
        if gives_displacements(entry)
    }
    return render_report(run, forecasts, named)


def write_report(store: Store, run: RunResult, path: Path, triggers_mm: Levels = ()) -> None:
    if path.exists() and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path} exists and is not an HTML file, so it is kept. Give another --output.")
    write_files({path: report(store, run, triggers_mm).encode("utf-8")}, overwrite=True)


def write_review_report(store: Store, review: Review, path: Path) -> None:
    raise NotImplementedError
