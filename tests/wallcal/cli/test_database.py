from pathlib import Path

import pytest

from casedb.store import Store, schema
from tests.casedb.store.sample import everything, fill


@pytest.fixture
def site(tmp_path):
    with Store(tmp_path / "site.db", bundled=False) as store:
        fill(store)
    return tmp_path / "site.db"


def test_status(cli, site):
    newest = schema.known_revisions()[-1]
    expected = {"database": str(site), "schema": newest, "cases": 2, "readings": 9, "runs": 1}
    assert cli("--db", site, "db", "status", "--json").json == expected
    assert "cases 2, readings 9, runs 1" in cli("--db", site, "db", "status").out


def test_upgrade_brings_in_bundled_cases_once(cli, site):
    first = cli("--db", site, "db", "upgrade")
    assert "already has the newest schema" in first.out
    assert "Added the bundled case 'walthamstow'" in first.out
    again = cli("--db", site, "db", "upgrade", "--json").json
    assert (again["bundled"], again["backup"], again["old_schema"]) == ([], None, again["schema"])


def test_upgrade_sets_up_a_new_database(cli):
    assert cli("db", "upgrade").out.startswith("Set up")
    assert Store().has_case("walthamstow")


def test_backup(cli, site, tmp_path):
    saved = Path(cli("--db", site, "db", "backup", "--json").json["backup"])
    assert (saved.parent, everything(saved)) == (tmp_path, everything(site))
    refused = cli("--db", site, "db", "backup", saved)
    assert (refused.code, refused.out) == (1, "")
    assert "already there" in refused.err


def test_copy(cli, site, tmp_path):
    assert "readings 9" in cli("--db", site, "db", "copy", tmp_path / "copy.db").out
    assert everything(tmp_path / "copy.db") == everything(site)
    assert "not empty" in cli("--db", site, "db", "copy", tmp_path / "copy.db").err


@pytest.mark.parametrize("command", ["copy", "backup"])
@pytest.mark.parametrize(
    "target", ["postgresql:/me:hush@127.0.0.1/walls", "postgresql://me:hush@127.0.0.1:x/walls"]
)
def test_a_mistyped_target_does_not_show_its_password(cli, site, command, target):
    refused = cli("--db", site, "db", command, target)
    assert (refused.code, "not understood" in refused.err) == (1, True)
    assert "hush" not in refused.out + refused.err


def test_an_extra_argument_is_refused_and_not_repeated(cli, site):
    refused = cli("db", "copy", site, "postgresql://me:hush@127.0.0.1:x/walls")
    assert (refused.code, "--db SOURCE db copy TARGET" in refused.err) == (1, True)
    assert "hush" not in refused.out + refused.err
