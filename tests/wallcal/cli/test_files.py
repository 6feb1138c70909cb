import os
from pathlib import Path

import pytest

from casedb.store import Store

READINGS = "stage,depth_m,displacement_mm\ndig-2,1,1.5\ndig-8,1,3\ndig-8,4,9\ndig-8,5,n/a\n"


def stored(case="north"):
    with Store(os.environ["WALLCAL_DB"]) as store:
        return store.readings(case) if store.has_case(case) else None


@pytest.fixture
def folder(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Store(os.environ["WALLCAL_DB"], bundled=False).close()
    assert cli("template", "north", "-o", "north.toml").code == 0
    Path("r.csv").write_text(READINGS)


@pytest.fixture
def north(cli, folder):
    assert cli("import", "north.toml", "r.csv", "--json").json["stored"] == 3


def test_a_dry_run_shows_and_an_import_tells(cli, folder):
    shown = cli("import", "north.toml", "*.csv", "--dry-run").out
    assert "Read as" in shown and "Would store 3 new readings" in shown and stored() is None
    told = cli("import", "north.toml", "r.csv").out
    assert "row 5: 'n/a'" in told and told.endswith(
        "Stored 3 new readings; 0 replaced, 0 unchanged, 1 skipped.\n"
    )


def test_options_reach_the_reader(cli, north):
    Path("o.csv").write_text("Day;RL;Wobble\n03/04/2026;18;-0,5\n")
    options = [
        "--column",
        "Day=date",
        "--column",
        "wobble=displacement",
        "--unit",
        "level=m",
        "--unit",
        "Wobble=in",
    ]
    options += ["--date-order", "dmy", "--crest-level", "20", "--sign", "-1", "--json"]
    (row,) = cli("import", "o.csv", "--case", "north", *options).json["files"][0]["preview"]
    assert (row["time"], row["depth_m"], row["value"]) == ("2026-04-03T00:00:00", 2, 12.7)


def test_the_base_survey_need_not_be_listed(cli, north):
    for name, tilt in (("base.csv", 0), ("later.csv", 2)):
        Path(name).write_text(f"Depth (m),A0 (mm),A180 (mm)\n1,{tilt},-{tilt}\n1.5,{tilt},-{tilt}\n")
    report = cli(
        "import", "later.csv", "--base", "base.csv", "--case", "north", "--date", "2026-04-07", "--json"
    ).json
    assert [row["value"] for row in report["files"][0]["preview"]] == [4, 2]


def test_a_fault_is_a_sentence_on_standard_error(cli, folder):
    outcome = cli("import", "north.toml", "absent.csv", "--json")
    assert (outcome.code, outcome.out, outcome.err) == (1, "", "Error: There is no file absent.csv.\n")


@pytest.mark.parametrize("options", [["-o", "out"], ["-o", "out/copy.xlsx"], ["--format", "xlsx"]])
def test_export_delete_and_import(cli, north, options):
    files = cli("export", "north", *options, "--json").json["files"]
    assert cli("delete", "north", "--yes").code == 0 and stored() is None
    assert cli("import", *files).code == 0
    assert sorted(stored()["value"]) == [1.5, 3, 9]


def test_files_are_overwritten_only_when_forced(cli, north):
    for command in (["export", "north"], ["template", "-o", "north.toml"]):
        assert "--force" in cli(*command).err
    assert Path("north.toml").read_text().startswith("#") and not Path("north-readings.csv").exists()
    assert cli("export", "north", "--force").code == 0
    assert "Left out" in cli("export", "north", "--format", "ags").out
    assert "wrong ending" in cli("export", "north", "--format", "ags", "-o", "a.xlsx").err


def test_suspect_marks_survive_an_import_until_cleared(cli, north):
    (marked,) = cli(
        "suspect", "north", "--stage", "dig-8", "--depth", "4", "--reason", "kink", "--json"
    ).json["readings"]
    cli("import", "r.csv", "--case", "north")
    assert stored().dropna(subset="suspect")[["value", "suspect"]].to_numpy().tolist() == [[9, "kink"]]
    assert cli("suspect", "north", "--id", marked, "--clear").out == "1 reading no longer suspect.\n"
    assert stored()["suspect"].isna().all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--depth", "4"], "--reason"),
        (["--reason", "x"], "Say which"),
        (["--reason", "x", "--stage", "dig-9"], "Did you mean"),
        (["--reason", "x", "--date", "2026-01-01"], "No reading"),
        (["--reason", "x", "--id", "999"], "no reading 999"),
    ],
)
def test_suspect_refusals(cli, north, options, cause):
    assert cause in cli("suspect", "north", *options).err


def test_deleting_an_import_needs_a_yes(cli, north):
    (record,) = cli("imports", "north", "--json").json
    assert (record["file"], record["readings"]) == ("r.csv", 3) and "r.csv" in cli("imports").out
    assert "--yes" in cli("delete", "--import", record["id"]).err and len(stored()) == 3
    assert "no import '99'" in cli("delete", "--import", 99, "--yes").err
    assert cli("delete", "--import", record["id"], "--yes", "--json").json["readings"] == 3
    assert stored().empty
