import os
import uuid

import pytest
from sqlalchemy import make_url

from casedb.store import Store


@pytest.fixture
def new_postgres():
    """Makes empty PostgreSQL databases and gives their URLs. They are dropped after the test."""
    admin = os.environ.get("WALLCAL_TEST_POSTGRES")
    if not admin:
        pytest.skip("needs WALLCAL_TEST_POSTGRES, the URL of a throwaway server; see .ci/postgres")
    import psycopg

    names = []

    def as_admin(statement):
        with psycopg.connect(admin, autocommit=True) as connection:
            connection.execute(statement)

    def make():
        names.append(f"wallcal_test_{uuid.uuid4().hex}")
        as_admin(f"CREATE DATABASE {names[-1]}")
        return make_url(admin).set(database=names[-1]).render_as_string(hide_password=False)

    yield make
    for name in names:
        as_admin(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")


@pytest.fixture(params=["sqlite", "postgresql"])
def new_location(request, tmp_path):
    """Gives the path or URL of another empty database at each call, on each engine in turn."""
    if request.param == "postgresql":
        return request.getfixturevalue("new_postgres")
    return lambda: str(tmp_path / f"{uuid.uuid4().hex}.db")


@pytest.fixture
def location(new_location):
    return new_location()


@pytest.fixture
def store(location):
    with Store(location, bundled=False) as opened:
        yield opened
