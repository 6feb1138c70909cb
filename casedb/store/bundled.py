"""Loads the bundled cases, and keeps them up to date without ever undoing what a user did."""

import hashlib
from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, delete, insert, select, update

from casedb.case import Case
from casedb.resources import resource_folder
from casedb.store.case_rows import case_revision
from casedb.store.tables import BundledRow, CaseRow
from casedb.store.writer import Writer

if TYPE_CHECKING:
    import pandas as pd


def bundled_files() -> list[Path]:
    return sorted(resource_folder("data").glob("*.toml"))


def refresh(connection: Connection) -> list[str]:
    """A sentence for each bundled case, but for those that are up to date and as they came."""
    loaded = {row.case_key: row for row in connection.execute(select(BundledRow.__table__))}
    keys = {row.sha256: key for key, row in loaded.items()}
    sentences = []
    for path in bundled_files():
        sha256 = hashlib.sha256(path.read_bytes()).hexdigest()
        contents = None if sha256 in keys else _read(path)
        key = contents[0].id if contents else keys[sha256]
        before, revision = loaded.get(key), case_revision(connection, key)
        if before is None and revision is not None:
            sentences.append(f"Kept your own case '{key}', in place of the bundled case of that id.")
        elif before is not None and revision is None:
            sentences.append(f"Left out '{key}', which you deleted. To have it back, import {path}.")
        elif before is not None and revision != before.revision:
            newer = f" There is newer data for it in {path}." if contents else ""
            sentences.append(f"Kept '{key}' as you changed it.{newer}")
        elif contents:
            if _load(Writer(connection), *contents, path.name, sha256):
                sentences.append(f"{'Added' if before is None else 'Updated'} the bundled case '{key}'.")
            _record(connection, key, sha256)
    return sentences


def _read(path: Path) -> tuple[Case, "pd.DataFrame"]:
    from casedb.files.cases.case_file import read_case_file

    return read_case_file(path)


def _load(writer: Writer, case: Case, readings: "pd.DataFrame", file: str, sha256: str) -> bool:
    """Whether anything changed."""
    if writer.has_case(case.id):
        if _already_holds(writer, case, readings):
            return False
        writer.delete_case(case.id)
    writer.put_case(case)
    writer.add_readings(case.id, readings, file=file, sha256=sha256)
    return True


def _already_holds(writer: Writer, case: Case, readings: "pd.DataFrame") -> bool:
    """If so only the file's layout or comments changed, and runs on the case need not go stale."""
    from casedb.readings import COLUMNS, KEY

    stored, given = (
        frame[list(COLUMNS)].sort_values(KEY, ignore_index=True)
        for frame in (writer.readings(case.id), readings)
    )
    return writer.case(case.id) == case and stored.equals(given)


def _record(connection: Connection, key: str, sha256: str) -> None:
    connection.execute(update(CaseRow).where(CaseRow.key == key).values(bundled=True))
    connection.execute(delete(BundledRow).where(BundledRow.case_key == key))
    connection.execute(
        insert(BundledRow).values(case_key=key, sha256=sha256, revision=case_revision(connection, key))
    )
