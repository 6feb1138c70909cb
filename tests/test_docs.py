"""The manual's examples are run as written."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from benchmarks.synthetic import true_profiles
from benchmarks.tutorial_data import TRUE_VALUES
from calibration.models import registry
from casedb.files.cases.case_file import read_case_file

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    found = re.findall(rf"^( *)```{language}\n(.*?)^ *```", text, re.S | re.M)
    return [re.sub(f"(?m)^{indent}", "", block) for indent, block in found]


def test_the_tutorial_goes_from_a_spreadsheet_to_a_forecast(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "docs" / "tutorial", tmp_path / "tutorial"))
    for line in "".join(blocks("tutorial.md", "console")).splitlines():
        if line.startswith("$ wallcal "):
            outcome = cli(*shlex.split(line)[2:])
            assert outcome.code == 0, outcome.err
        else:
            # Each line shown is part of a line printed, with columns left out at the wide gaps.
            assert re.search(".*".join(map(re.escape, re.split(r"  +", line))), outcome.out), line
    assert "synthetic" in Path("tutorial.html").read_text(encoding="utf-8")

    truth = true_profiles(read_case_file(Path("wall.toml"))[0], TRUE_VALUES)["dig-9"][1].max()
    peak = cli("--db", "tutorial.db", "forecast", 1, "--json").json["stages"][-1]["max_displacement_mm"]
    assert peak["low"] < truth < peak["high"] and truth == pytest.approx(15.3, abs=0.05)
    assert [peak[key] for key in ("value", "low", "high")] == pytest.approx([14.7, 13.9, 15.6], abs=0.2)
    for name, row in cli("--db", "tutorial.db", "runs", 1, "--json").json["parameters"].items():
        assert row["low"] < TRUE_VALUES[name] < row["high"]


def test_the_python_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(blocks("python.md", "python")[0], {})
    assert "fixed by the data" in capsys.readouterr().out and Path("ashford.html").exists()


def test_the_example_of_a_new_model_works_through_the_registry(cli, monkeypatch):
    example = {}
    exec(blocks("architecture.md", "python")[0], example)
    monkeypatch.setattr(
        "calibration.models.walls.wall.AtRestCantilever", example["AtRestCantilever"], raising=False
    )
    monkeypatch.setitem(registry._ADAPTERS, "at-rest-cantilever", "walls.wall:AtRestCantilever")
    try:
        run = cli(
            "calibrate", "walthamstow", "--model", "at-rest-cantilever", "--prior", "K0=0.6,3", "--json"
        ).json
    finally:
        registry.get_model.cache_clear()
    assert run["parameters"]["K0"]["value"] == pytest.approx(1000 / (20 * 8**3 / 6), rel=0.01)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
