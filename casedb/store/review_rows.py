"""Reviews and scenarios to their rows, and back. A review is written once and never changed."""

import datetime as dt
import json
from typing import Any

from sqlalchemy import Connection, delete, insert, select

from casedb.store.case_rows import insert_row, require_case
from casedb.store.tables import ReviewRow, ScenarioRow

Stored = tuple[int, dict[str, Any]]


def find_review(connection: Connection, fingerprint: str) -> Stored | None:
    row = connection.execute(
        select(ReviewRow.id, ReviewRow.record).filter_by(fingerprint=fingerprint)
    ).first()
    return (row.id, row.record) if row else None


def save_review(connection: Connection, case_key: str, fingerprint: str, record: dict[str, Any]) -> Stored:
    if found := find_review(connection, fingerprint):
        return found
    json.dumps(record, allow_nan=False)
    now = dt.datetime.now(dt.UTC).replace(tzinfo=None)
    row = {"created_at": now, "case_key": case_key, "fingerprint": fingerprint, "record": record}
    return insert_row(connection, ReviewRow.__table__, row), record


def list_reviews(connection: Connection, case_key: str) -> list[Stored]:
    query = select(ReviewRow.id, ReviewRow.record).filter_by(case_key=case_key).order_by(ReviewRow.id)
    return [(row.id, row.record) for row in connection.execute(query)]


def list_scenarios(connection: Connection, case_key: str) -> dict[str, dict[str, Any]]:
    query = select(ScenarioRow.name, ScenarioRow.changes).filter_by(
        case_id=require_case(connection, case_key)
    )
    return {row.name: row.changes for row in connection.execute(query.order_by(ScenarioRow.name))}


def put_scenario(connection: Connection, case_key: str, name: str, changes: dict[str, Any] | None) -> None:
    key = {"case_id": require_case(connection, case_key), "name": name}
    connection.execute(delete(ScenarioRow).filter_by(**key))
    if changes is not None:
        connection.execute(insert(ScenarioRow).values(**key, changes=changes))
