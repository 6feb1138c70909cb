"""Runs to their rows, and back. A run is written once and never changed."""

import datetime as dt
import json
from collections import defaultdict
from dataclasses import asdict

from sqlalchemy import ColumnElement, Connection, insert, select

from casedb.errors import InputError
from casedb.plain import plain
from casedb.store.case_rows import insert_row
from casedb.store.records import NewRun, RunParameter, RunSummary, StoredRun
from casedb.store.tables import LARGEST_ID, CaseRow, RunCaseRow, RunParameterRow, RunRow


def find_run(connection: Connection, fingerprint: str) -> int | None:
    return connection.scalar(select(RunRow.id).where(RunRow.fingerprint == fingerprint))


def save_run(connection: Connection, run: NewRun) -> int:
    if (run_id := find_run(connection, run.fingerprint)) is not None:
        return run_id
    # SQLite would take a NaN that PostgreSQL refuses, and the database could then not be copied.
    json.dumps(run.record, allow_nan=False)
    now = dt.datetime.now(dt.UTC).replace(tzinfo=None)
    head = {"created_at": now, "model": run.model, "fingerprint": run.fingerprint, "record": run.record}
    run_id = insert_row(connection, RunRow.__table__, head | {"purpose": run.purpose})
    cases = [{"case_key": key, "revision": revision} for key, revision in run.cases.items()]
    parameters = [plain(asdict(parameter)) for parameter in run.parameters]
    for table, rows in ((RunCaseRow.__table__, cases), (RunParameterRow.__table__, parameters)):
        if rows:
            placed = [row | {"run_id": run_id, "position": position} for position, row in enumerate(rows)]
            connection.execute(insert(table), placed)
    return run_id


def load_run(connection: Connection, run_id: int) -> StoredRun:
    found = _summaries(connection, RunRow.id == run_id) if 0 < run_id <= LARGEST_ID else []
    if not found:
        raise InputError(f"There is no run {run_id}. `wallcal runs` lists them.")
    row = connection.execute(select(RunRow.fingerprint, RunRow.record).where(RunRow.id == run_id)).one()
    return StoredRun(**vars(found[0]), fingerprint=row.fingerprint, record=row.record)


def list_runs(connection: Connection, case_key: str | None, purpose: str) -> list[RunSummary]:
    if case_key is None:
        return _summaries(connection, RunRow.purpose == purpose)
    of_case = select(RunCaseRow.run_id).where(RunCaseRow.case_key == case_key).correlate(None)
    return _summaries(connection, RunRow.id.in_(of_case) & (RunRow.purpose == purpose))


def _summaries(connection: Connection, wanted: ColumnElement[bool]) -> list[RunSummary]:
    cases, parameters, stale = defaultdict(list), defaultdict(list), set()
    used = (
        select(RunCaseRow.run_id, RunCaseRow.case_key, RunCaseRow.revision, CaseRow.revision.label("now"))
        .join(RunRow, RunRow.id == RunCaseRow.run_id)
        .outerjoin(CaseRow, CaseRow.key == RunCaseRow.case_key)
    )
    for row in connection.execute(used.where(wanted).order_by(RunCaseRow.position)):
        cases[row.run_id].append(row.case_key)
        if row.revision != row.now:
            stale.add(row.run_id)
    fitted = select(RunParameterRow.__table__).join(RunRow).where(wanted).order_by(RunParameterRow.position)
    for each in connection.execute(fitted):
        parameters[each.run_id].append(
            RunParameter(each.name, each.value, each.low, each.high, each.unit, each.verdict)
        )
    heads = (
        select(RunRow.id, RunRow.created_at, RunRow.model, RunRow.purpose)
        .where(wanted)
        .order_by(RunRow.id.desc())
    )
    return [
        RunSummary(
            id,
            created_at.replace(tzinfo=dt.UTC),
            model,
            tuple(cases[id]),
            parameters[id],
            id in stale,
            purpose,
        )
        for id, created_at, model, purpose in connection.execute(heads)
    ]
