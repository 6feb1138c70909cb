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
    """A sentence for each case whose file is new or has changed since it was loaded."""
    loaded = {row.case_key: row for row in connection.execute(select(BundledRow.__table__))}
    hashes = {row.sha256 for row in loaded.values()}
    writer, sentences = Writer(connection), []
    for path in bundled_files():
        sha256 = hashlib.sha256(path.read_bytes()).hexdigest()
        if sha256 in hashes:
            continue
        from casedb.files.case_file import read_case_file

        case, readings = read_case_file(path)
        before, revision = loaded.get(case.id), case_revision(connection, case.id)
        if before is None and revision is not None:
            sentences.append(f"Kept your own case '{case.id}'; the bundled case of that id was not added.")
        elif before is not None and revision is None:
            sentences.append(f"Left out '{case.id}', which you deleted.")
        elif before is not None and revision != before.revision:
            sentences.append(f"Kept '{case.id}' as you changed it; its newer bundled data was not loaded.")
        else:
            if before is None or not _already_holds(writer, case, readings):
                if before is not None:
                    writer.delete_case(case.id)
                writer.put_case(case)
                writer.add_readings(case.id, readings, file=path.name, sha256=sha256)
                sentences.append(f"{'Added' if before is None else 'Updated'} the bundled case '{case.id}'.")
            _record(connection, case.id, sha256)
    return sentences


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
