import shutil

import pytest

from casedb.store import Store, bundled, schema
from tests.casedb.store import sample

# On SQLite each batch drops its table and makes it again.
NEXT_MIGRATION = """
import sqlalchemy as sa
from alembic import op

revision, down_revision = "9000", "{last}"

def upgrade():
    recreate = "always" if op.get_bind().dialect.name == "sqlite" else "auto"
    with op.batch_alter_table("cases", recreate=recreate) as batch:
        batch.add_column(sa.Column("client", sa.Text()))
    counted = dict(sqlite_autoincrement=True)
    with op.batch_alter_table("imports", recreate=recreate, table_kwargs=counted) as batch:
        batch.add_column(sa.Column("author", sa.Text()))
    op.execute("UPDATE cases SET client = 'unknown'")
    {then}
"""


@pytest.fixture(autouse=True)
def data_folder(tmp_path, monkeypatch):
    """Stands in for the bundled data, and starts empty."""
    folder = tmp_path / "data"
    folder.mkdir()
    monkeypatch.setattr(bundled, "resource_folder", lambda _: folder)
    return folder


@pytest.fixture
def filled(location):
    with Store(location) as store:
        sample.fill(store)
    return location


@pytest.fixture
def sqlite_file(tmp_path):
    path = tmp_path / "files" / "site.db"
    path.parent.mkdir()
    with Store(path) as store:
        sample.fill(store)
    return path


@pytest.fixture
def next_release(tmp_path, monkeypatch):
    """Call it to give the program one more migration. It returns a function that takes that away again."""
    folder = shutil.copytree(schema.migrations_folder(), tmp_path / "100% migrations")
    monkeypatch.setattr(schema, "migrations_folder", lambda: folder)
    last, script = schema.known_revisions()[-1], folder / "versions" / "9000_next.py"

    def install(then="pass"):
        script.write_text(NEXT_MIGRATION.format(last=last, then=then), encoding="utf-8")
        return script.unlink

    return install
