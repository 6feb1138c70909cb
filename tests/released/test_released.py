"""What is released keeps working: its names may be added to, never changed, and its databases open whole."""

import gzip
import json
import lzma

import pytest

from tests.released import keep

RELEASES = [path.name.removesuffix(".db.xz") for path in keep.HERE.glob("*.db.xz")]
# Sentences, and the weights of laws that are fitted afresh for each forecast.
REWORDED = {"warnings", "spring_laws"}


def kept(name):
    return json.loads(gzip.decompress((keep.HERE / f"{name}.json.gz").read_bytes()))


def differences(then, now, path=""):
    if isinstance(then, dict):
        keys = set(then) - REWORDED
        return [
            each for key in keys for each in differences(then[key], now.get(key, "gone"), f"{path}/{key}")
        ]
    if isinstance(then, list) and len(then) == len(now):
        return [each for old, new in zip(then, now, strict=True) for each in differences(old, new, path)]
    same = now == (pytest.approx(then, rel=1e-9) if isinstance(then, float) else then)
    return [] if same else [(path, then, now)]


@pytest.mark.parametrize("release", RELEASES)
def test_flags_json_keys_and_arguments_are_all_still_there(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    then, now = kept(f"{release}-surface"), keep.surface(tmp_path)
    for part in ("flags", "json"):
        lost = {name: gone for name, old in then[part].items() if (gone := set(old) - set(now[part][name]))}
        assert lost == {}
    for name, old in then["python"].items():
        assert now["python"][name][: len(old)] == old, name


@pytest.mark.parametrize("release", RELEASES)
def test_a_database_that_a_release_made_opens_whole_with_its_own_numbers(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site.db").write_bytes(lzma.decompress((keep.HERE / f"{release}.db.xz").read_bytes()))
    keep.printed("db upgrade")
    for line, then in kept(f"{release}-printed").items():
        assert differences(then, keep.printed(line)) == [], line
    assert "another version" in keep.printed("runs 1")["warnings"][0]
    assert keep.printed("report 1")["run"] == 1
