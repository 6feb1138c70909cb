"""Reviews of stored walls."""

import datetime as dt
import hashlib
import json
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from calibration import runs
from calibration.batch import Workers, run_jobs
from calibration.fitting.record import RunResult, load_run
from calibration.fitting.request import Progress, Request, silent, within
from calibration.forecasting.site import Site
from calibration.movement.known import stage_number
from calibration.provenance import versions
from calibration.review import review as reviews
from calibration.review.members import fit_members, member_jobs
from calibration.review.results import FORMAT, LeftOut, Review
from casedb.errors import InputError, StoreError, WallcalError, unknown
from casedb.plain import plain
from casedb.store import CaseSummary, Store


@cache
def _reader() -> TypeAdapter[Review]:
    return TypeAdapter(Review)


def _loaded(review_id: int, record: dict[str, Any], revision: str | None) -> Review:
    if record["format"] > FORMAT:
        raise StoreError(f"Review {review_id} was made by a newer wallcal. Upgrade wallcal to open it.")
    return _reader().validate_python(record | {"id": review_id, "stale": record["revision"] != revision})


def _fingerprint(case_id: str, revision: str | None, request: Request) -> str:
    inputs = plain([case_id, revision, request.until, request.as_of, versions()])
    return hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()


def stored_reviews(store: Store, case_id: str) -> list[Review]:
    """Oldest first."""
    revision = store.revision(case_id)
    return [_loaded(*each, revision) for each in store.reviews(case_id)]


class Snapshot:
    """A wall and its readings as they are stored now, and the fits that a review of it needs."""

    def __init__(self, store: Store, case_id: str, request: Request) -> None:
        self.case, readings, self.revision = store.snapshot(case_id)
        if self.case.kind != "wall":
            raise InputError(f"Case '{case_id}' is not a monitored wall, so it has no triggers or stages.")
        if request.until:
            stage_number(self.case, request.until)
        self._store, self.request, self.readings = store, request, readings.drop(columns="id")
        self.site = Site.now(self.case, self.case, self.readings)

    def jobs(self) -> tuple[dict[str, runs.Job], list[LeftOut]]:
        return member_jobs(self.case, self.readings, self.request, self.revision)

    def fitted(
        self, jobs: dict[str, runs.Job], force: bool = False, progress: Progress = silent
    ) -> tuple[dict[str, RunResult], list[LeftOut]]:
        def fit(job: runs.Job, own: Progress) -> RunResult:
            stored = None if force else runs.already_run(self._store, job)
            return stored or runs.keep(self._store, job, job.fit(own), force)

        return fit_members(jobs, fit, progress)


def _current(store: Store, case_id: str, request: Request) -> Review | None:
    revision = store.revision(case_id)
    found = store.find_review(_fingerprint(case_id, revision, request))
    return found and _loaded(*found, revision)


def review(
    store: Store,
    case_id: str,
    until: str | None = None,
    as_of: dt.date | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Review:
    """With nothing new, the stored review comes back at once."""
    request = Request(until=until, as_of=as_of)
    if (current := _current(store, case_id, request)) and not force:
        return current
    wall = Snapshot(store, case_id, request)
    jobs, refused = wall.jobs()
    fitted, failed = wall.fitted(jobs, force, progress)
    found = reviews.review(wall.site, request, fitted, refused + failed, stored_reviews(store, case_id))
    if store.read_only:
        return found
    fingerprint = _fingerprint(case_id, wall.revision, request) + f"-{uuid.uuid4().hex}" * bool(current)
    kept = store.save_review(case_id, fingerprint, plain(found) | {"revision": wall.revision})
    return _loaded(*kept, store.revision(case_id))


def basis(store: Store, review: Review) -> tuple[Site, dict[str, RunResult]]:
    """The readings and the runs that a review was made from."""
    request = Request(until=review.until, as_of=review.as_of)
    wall = Snapshot(store, review.case, request)
    if review.id and review.id not in {
        each.id for each in stored_reviews(store, review.case) if not each.stale
    }:
        raise InputError(f"'{review.case}' has changed since review {review.id}. Review it again.")
    kept = {model.name: load_run(store, model.run) for model in review.models if model.run}
    unstored = {model.name for model in review.models} - set(kept)
    jobs = {name: job for name, job in wall.jobs()[0].items() if name in unstored} if unstored else {}
    found = kept | wall.fitted(jobs)[0]
    return wall.site.open_to(request), {model.name: found[model.name] for model in review.models}


def as_it_stands(store: Store, case_id: str) -> Review:
    """With no fitting: the review of the readings stored now, or else those against the triggers alone."""
    stored = stored_reviews(store, case_id)
    whole = [each for each in stored if not (each.stale or each.until or each.as_of)]
    if whole:
        return whole[-1]
    return replace(
        reviews.review(Snapshot(store, case_id, Request()).site, Request(), {}, (), stored), stale=True
    )


def newest(store: Store, since: dt.datetime | None) -> Review | None:
    """Of all the reviews that still hold, if it was made after this time."""
    walls = (case.id for case in store.cases() if case.kind == "wall")
    current = [each for wall in walls for each in stored_reviews(store, wall) if not each.stale]
    found = max(current, key=lambda each: (not (each.until or each.as_of), each.id or 0), default=None)
    return found if found and (since is None or found.created_at > since) else None


def own_walls(store: Store, job: str | None = None) -> list[CaseSummary]:
    """The user's walls, and not the published ones."""
    walls = [case for case in store.cases() if case.kind == "wall" and not case.bundled]
    if job is None:
        return walls
    jobs = {case.id: store.case(case.id).job for case in walls}
    if job not in jobs.values():
        raise unknown("job named", job, filter(None, jobs.values()))
    return [case for case in walls if jobs[case.id] == job]


@dataclass(frozen=True)
class Section:
    """One wall of a batch: its review, or why it has none."""

    case: str
    review: Review | None
    error: str | None = None


def review_all(
    store: Store,
    case_ids: Sequence[str],
    until: str | None = None,
    as_of: dt.date | None = None,
    force: bool = False,
    workers: Workers | None = None,
    progress: Progress = silent,
) -> list[Section]:
    """One that fails does not stop the rest. Each fit is stored as it ends, so a batch resumes."""
    request, found = Request(until=until, as_of=as_of), []

    def jobs_of(case_id: str) -> list[runs.Job]:
        try:
            return (
                []
                if _current(store, case_id, request)
                else list(Snapshot(store, case_id, request).jobs()[0].values())
            )
        except InputError:
            return []  # its review says why

    if not (force or store.read_only):
        jobs = (job for case_id in case_ids for job in jobs_of(case_id))
        run_jobs(store, jobs, 4 * len(case_ids), workers, within(progress, 0.0, 0.9, "Fitting"))
    for number, case_id in enumerate(case_ids):
        progress(0.9 + 0.1 * number / len(case_ids), f"Reviewing {case_id}")
        try:
            found.append(Section(case_id, review(store, case_id, until, as_of, force)))
        except StoreError:
            raise
        except WallcalError as error:
            found.append(Section(case_id, None, str(error)))
    return found
