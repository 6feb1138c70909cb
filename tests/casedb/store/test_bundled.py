import pytest

from casedb.case import Case
from casedb.errors import InputError
from casedb.files.cases.case_file import read_case_file
from casedb.resources import resource_folder
from casedb.store import Store, bundled, maintenance
from tests.casedb.store.sample import add, put, survey


def publish(folder, id, values="[1.0, 2.0]", comment=""):
    (folder / f"{id}.toml").write_text(
        f'# {comment}\nid = "{id}"\n[[stages]]\nname = "s1"\n[[instruments]]\nname = "I1"\n[[readings]]\n'
        f'quantity = "displacement"\ninstrument = "I1"\nstage = "s1"\n'
        f"depth_m = [1.0, 0.0]\nvalue = {values}\n",
        encoding="utf-8",
    )


def test_a_new_database_gets_the_real_bundled_cases(location, monkeypatch):
    monkeypatch.setattr(bundled, "resource_folder", resource_folder)
    files = [read_case_file(path) for path in resource_folder("data").glob("*.toml")]
    with Store(location) as store:
        listed = {case.id: (case.bundled, case.readings) for case in store.cases()}
        assert "walthamstow" in listed
        assert listed == {case.id: (True, len(readings)) for case, readings in files}
        for case, readings in files:
            assert store.case(case.id) == case
            assert sorted(store.readings(case.id).value) == sorted(readings.value)
        assert store.refresh_bundled() == []


def test_new_data_arrives_and_never_undoes_a_users_work(location, data_folder):
    touched = ["deleted", "edited", "marked", "surveyed"]
    for id in [*touched, "reworded", "untouched"]:
        publish(data_folder, id)
    with Store(location) as store:
        put(store, store.case("edited").model_copy(update={"name": "Mine"}))
        put(store, Case(id="own"))
        add(store, survey([5.0], depth_m=9.0), "surveyed")
        with store.writing() as writer:
            writer.delete_case("deleted")
            writer.mark_suspect("marked", writer.readings("marked").id[:1], "kinked")
        before = {case.id: case for case in store.cases()}
        assert len(store.refresh_bundled()) == len(touched)

        for id in [*touched, "untouched", "own", "added"]:
            publish(data_folder, id, "[10.0, 20.0]")
        publish(data_folder, "reworded", comment="only a comment")
        sentences = maintenance.upgrade(location).bundled
        starts = [
            "Added the bundled case 'added'",
            "Left out 'deleted'",
            "Kept 'edited' as you changed it. There is newer data",
            "Kept 'marked'",
            "Kept your own case 'own'",
            "Kept 'surveyed'",
            "Updated the bundled case 'untouched'",
        ]
        assert [sentence[: len(start)] for sentence, start in zip(sentences, starts, strict=True)] == starts
        after = {case.id: case for case in store.cases()}
        assert {id for id in before | after if before.get(id) != after.get(id)} == {"added", "untouched"}
        assert list(store.readings("untouched").value) == [20, 10]
        assert (after["untouched"].bundled, after["own"].bundled) == (True, False)
        assert store.refresh_bundled() == sentences[1:-1]


def test_a_database_is_set_up_whole_or_not_at_all(location, data_folder):
    publish(data_folder, "first")
    publish(data_folder, "second", values='"none"')
    with pytest.raises(InputError):
        Store(location)
    publish(data_folder, "second")
    with Store(location) as store:
        assert [case.id for case in store.cases()] == ["first", "second"]
