"""Calibrating stored cases, and keeping and repeating their runs."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

from calibration.fitting.priors import Prior
from calibration.fitting.record import RunResult, load_run, unpack_points, versions
from calibration.fitting.request import Progress, Request, silent
from calibration.fitting.selection import Subject, select
from casedb.plain import plain
from casedb.store import NewRun, RunParameter, Store


@dataclass(frozen=True)
class Job:
    """A calibration ready to run anywhere, and what it will be stored under."""

    request: Request
    priors: list[Prior]
    subjects: list[Subject]
    revisions: dict[str, str]

    @property
    def fingerprint(self) -> str:
        inputs = plain([self.request, self.priors, list(self.revisions.items()), versions()])
        return hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()

    def fit(self, progress: Progress = silent) -> RunResult:
        from calibration.fitting.calibrate import fit_selected  # lmfit is slow to load, and often not needed

        return RunResult(fit_selected(self.request, self.priors, self.subjects, progress))


def prepare(store: Store, case_ids: Sequence[str], request: Request) -> Job:
    snapshots = [store.snapshot(case_id) for case_id in case_ids]
    stored = [(case, readings.drop(columns="id")) for case, readings, _ in snapshots]
    return Job(*select(request, stored), {case.id: revision for case, _, revision in snapshots})


def already_run(store: Store, job: Job) -> RunResult | None:
    run_id = store.find_run(job.fingerprint)
    return None if run_id is None else load_run(store, run_id)


def keep(store: Store, job: Job, result: RunResult) -> RunResult:
    """Store the run, unless the database was opened read-only."""
    if store.read_only:
        return result
    keys = ("name", "value", "low", "high", "unit", "verdict")
    parameters = [RunParameter(**{key: row[key] for key in keys}) for row in result.record["parameters"]]
    run = NewRun(result.model, job.revisions, job.fingerprint, parameters, result.record)
    return load_run(store, store.save_run(run))


def calibrate(
    store: Store, case_ids: Sequence[str], request: Request, progress: Progress = silent
) -> RunResult:
    """Fit one case, or several jointly. The same request on unchanged cases gives back the stored run."""
    job = prepare(store, case_ids, request)
    return already_run(store, job) or keep(store, job, job.fit(progress))


def job_of(run: RunResult) -> Job:
    """A run's inputs, from its record alone."""
    entries = run.record["cases"]
    subjects = [
        Subject(case, unpack_points(entry["points"])) for case, entry in zip(run.cases, entries, strict=True)
    ]
    return Job(run.request, run.priors, subjects, {})


def repeat(run: RunResult, progress: Progress = silent) -> tuple[RunResult, float]:
    """The run made again, and the largest change in any value or interval, as a share of that interval."""
    again = replace(job_of(run).fit(progress), id=run.id, stale=run.stale)
    before, after = (each.parameters[["value", "low", "high"]] for each in (run, again))
    width = (before["high"] - before["low"]).clip(lower=1e-300)
    return again, float((after - before).abs().div(width, axis=0).max(axis=None))
