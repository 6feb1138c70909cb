"""The report of a run or of a review, as one HTML file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from calibration.fitting.record import RunResult
from calibration.forecasting.pooling import gives_displacements
from calibration.forecasting.site import Site
from calibration.review.results import Review
from calibration.review.review import of_one_run
from casedb.case import Trigger
from casedb.errors import InputError
from casedb.files.exporting import write_files
from casedb.store import Store
from wallcal.jobs import forecasting, reviewing
from wallcal.report.page import front
from wallcal.report.review import render_review
from wallcal.report.run import render_run

Levels = Mapping[str, float] | Sequence[float]  # of displacement in mm, with or without names


def _watched(site: Site, levels: Mapping[str, float]) -> Site:
    own = {each.level for each in site.case.triggers if each.quantity == "displacement" and not each.stage}
    more = [Trigger(name=name, level=level) for name, level in levels.items() if level not in own]
    return replace(site, case=site.case.model_copy(update={"triggers": (*site.case.triggers, *more)}))


def report(store: Store | None, run: RunResult, triggers_mm: Levels = ()) -> str:
    """A wall's first page holds its own triggers, and these, against the readings stored now."""
    named = (
        triggers_mm
        if isinstance(triggers_mm, Mapping)
        else {f"Trigger {n}": level for n, level in enumerate(sorted(triggers_mm), 1)}
    )
    forecasts, fronts = {}, []
    for position, entry in enumerate(run.record.cases):
        if gives_displacements(entry):
            members = forecasting.members_of(run)
            forecasts[entry.case.id] = forecasting.forecast(
                store, run, list(named.values()), entry.case.id, members=members
            )
            site = _watched(forecasting.site_now(store, run, position), named)
            alone = {run.model: run} if len(run.cases) == 1 else {}
            fronts.append(front(site, of_one_run(site, members, position), alone))
    return render_run(run, forecasts, named, fronts)


def review_file_name(review: Review) -> str:
    return f"{review.case}-review-{review.id or 'unstored'}.html"


def review_report(store: Store, review: Review) -> str:
    site, runs = reviewing.basis(store, review)
    return render_review(site, review, runs)


def _write(path: Path, html: str) -> None:
    if path.exists() and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path} exists and is not an HTML file, so it is kept. Give another name.")
    write_files({path: html.encode("utf-8")}, overwrite=True)


def write_report(store: Store, run: RunResult, path: Path, triggers_mm: Levels = ()) -> None:
    _write(path, report(store, run, triggers_mm))


def write_review_report(store: Store, review: Review, path: Path) -> None:
    _write(path, review_report(store, review))
