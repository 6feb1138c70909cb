"""Stores a small database of the newest schema, and what was put in it, for later programs to upgrade.

After adding a migration, run `python -m tests.casedb.store.keep_schema` and commit the two new files.
"""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

from casedb.plain import plain
from casedb.store import Store, schema
from tests.casedb.store import sample

KEPT = Path(__file__).parent / "schemas"


def main():
    path = KEPT / f"{schema.known_revisions()[-1]}.db"
    if path.exists():
        raise SystemExit(f"{path} is already there, and stands for users' databases. It is never made again.")
    with Store(path, bundled=False) as store:
        sample.fill(store)
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript("PRAGMA page_size = 512; VACUUM")
    given = {
        "case": sample.CASE,
        "readings": sample.READINGS,
        "parameters": sample.PARAMETERS,
        "record": sample.RECORD,
    }
    path.with_suffix(".json").write_text(json.dumps(plain(given)) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
