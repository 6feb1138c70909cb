import pickle

import numpy as np
import pandas as pd
import pytest

from casedb.errors import InputError, StoreError
from casedb.readings import COLUMNS, KEY, readings_frame
from casedb.store import Added, ConflictError, bulk
from casedb.store.reading_rows import KEY_COLUMNS, key_ranks
from tests.casedb.store.sample import CASE, READINGS, WALL, add, put, survey


@pytest.fixture
def store(store):
    put(store, WALL)
    return store


def test_readings_come_back_exactly_and_in_order(store):
    put(store, CASE)
    assert add(store, readings_frame(READINGS[::-1]), "full", "é.csv") == Added(1, 9, 0, 0)
    case, found, revision = store.snapshot("full")
    assert (case, revision) == (CASE, store.revision("full"))
    assert list(found) == [*COLUMNS, "id", "file", "sha256"]
    pd.testing.assert_frame_equal(found[list(COLUMNS)], readings_frame(READINGS), check_exact=True)
    assert set(zip(found.file, found.sha256, strict=True)) == {("é.csv", "hash of é.csv")}
    assert list(store.readings("full", ["prop_load", "moment"]).value) == [120]
    assert store.readings("full", []).dtypes.equals(found.dtypes)
    assert store.readings("wall").dtypes.equals(found.dtypes)
    with pytest.raises(InputError, match="Did you mean 'moment'"):
        store.readings("full", ["moments"])

    assert add(store, readings_frame(READINGS), "full", replace=True) == Added(None, 0, 9, 0)
    assert add(store, readings_frame(), "full") == Added(None, 0, 0, 0)
    assert (store.revision("full"), len(store.imports())) == (revision, 1)


def test_random_imports_agree_with_a_dictionary(store, monkeypatch):
    monkeypatch.setattr(bulk, "_ROWS_IN_MEMORY", 150)
    random, expected = np.random.default_rng(1), {}
    choices = {
        "instrument": ["I1", "I2"],
        "quantity": ["strain", "pore_pressure"],
        "stage": [None, "s1", "s2"],
        "time": [None, pd.Timestamp("1960-01-01"), pd.Timestamp("2026-01-01")],
        "depth_m": [None, 0.0, 1.5],
        "x": [None, 0.0],
        "step": [0, 1],
    }
    for number, size in enumerate([1, 5, 600, 2, 40, 600]):
        keys = [
            tuple(choices[name][random.integers(len(choices[name]))] for name in KEY) for _ in range(size)
        ]
        given = {key: float(random.integers(2)) for key in keys}
        frame = readings_frame([dict(zip(KEY, key, strict=True), value=given[key]) for key in keys])
        new = given.keys() - expected.keys()
        changed = {key for key in given.keys() - new if given[key] != expected[key][0]}
        added = add(store, frame, file=str(number), replace=True)
        assert (added.stored, added.replaced) == (len(new), len(changed))
        assert added.unchanged == size - len(new) - len(changed)
        expected |= {key: (given[key], str(number)) for key in new | changed}
    found = store.readings("wall").astype(object)
    rows = found.where(found.notna(), None).to_dict("records")
    assert {tuple(row[name] for name in KEY): (row["value"], row["file"]) for row in rows} == expected
    assert len(rows) == len(expected) == store.cases()[0].readings
    assert {each.file: each.readings for each in store.imports() if each.readings} == dict(
        found.file.value_counts()
    )


def test_keys_with_too_many_combinations_for_one_integer_still_sort():
    random = np.random.default_rng(2)
    columns = {name: random.integers(0, 3000, 5000).astype(float) for name in KEY_COLUMNS}
    assert np.array_equal(np.argsort(key_ranks(columns)), np.lexsort(list(columns.values())[::-1]))


def test_rounding_makes_neither_a_new_reading_nor_a_conflict(store):
    add(store, survey([0.3, 1.0], depth_m=[4.0, 0.0]))
    assert add(store, survey([0.1 + 0.2, 1.0], depth_m=[25.3 - 21.3 + 1e-14, -0.0])) == Added(None, 0, 2, 0)


def test_conflicts_are_reported_and_replace_only_when_asked(store):
    add(store, survey())
    before, revision = store.readings("wall"), store.revision("wall")
    corrected = survey([1.0, 2.000001, 30.0, 4.0], row=[2, 3, 4, 5])
    with pytest.raises(
        ConflictError, match=r"(?s)2 readings.*--replace.*row 4\) is stored as 3, not 30"
    ) as raised:
        add(store, corrected)
    conflicts = pickle.loads(pickle.dumps(raised.value)).conflicts
    assert list(conflicts) == [*KEY, "stored", "value", "row"]
    assert conflicts[["stored", "value", "row"]].to_numpy().tolist() == [[2, 2.000001, 3], [3, 30, 4]]
    assert store.revision("wall") == revision

    assert add(store, corrected, file="new.csv", replace=True) == Added(2, 1, 1, 2)
    after = store.readings("wall")
    assert (list(after.value), list(after.id[:3])) == ([1, 2.000001, 30, 4], list(before.id))
    assert [(each.file, each.readings) for each in store.imports("wall")] == [
        ("survey.csv", 1),
        ("new.csv", 3),
    ]
    assert store.revision("wall") != revision


def test_a_suspect_mark_survives_the_same_import(store):
    add(store, survey())
    ids, revision = store.readings("wall").id.to_numpy(), store.revision("wall")
    with store.writing() as writer:
        assert writer.mark_suspect("wall", ids[:2], "kinked") == 2
        assert writer.mark_suspect("wall", ids[1:], None) == 1
    marked = store.revision("wall")
    with store.writing() as writer:
        assert writer.mark_suspect("wall", ids[:1], "kinked") == 0
    assert add(store, survey()) == Added(None, 0, 3, 0)
    assert list(store.readings("wall").suspect) == ["kinked", None, None]
    assert store.revision("wall") == marked != revision

    assert add(store, survey(uncertainty=[None, None, 0.5]), replace=True) == Added(2, 0, 1, 2)
    assert list(store.readings("wall").suspect) == [None] * 3


def test_only_the_cases_own_readings_can_be_marked(store):
    put(store, CASE)
    add(store, survey())
    with store.writing() as writer:
        with pytest.raises(InputError, match=f"no reading with id 1, {10**30}"):
            writer.mark_suspect("full", [1, 10**30], "why")
        with pytest.raises(InputError, match="reason"):
            writer.mark_suspect("wall", [1], " ")
    assert store.readings("wall").suspect.isna().all()


def test_every_fault_is_listed_and_nothing_is_stored(store):
    faults = {
        "no instrument 'I9'": {"instrument": "I9"},
        "instrument is missing": {"instrument": None},
        "no stage 's9'": {"stage": "s9"},
        "no quantity 'tilt'": {"quantity": "tilt"},
        "no status 'guessed'": {"status": "guessed"},
        "not a finite number": {"value": np.nan},
        "depth_m is needed": {"depth_m": None},
        "x is infinite": {"x": np.inf},
        "uncertainty is negative": {"uncertainty": -1},
        "note holds a character": {"note": "a\0b"},
    }
    good = {"quantity": "displacement", "instrument": "I1", "depth_m": 1.0, "value": 1.0}
    with store.writing() as writer:
        with pytest.raises(InputError) as raised:
            writer.add_readings(
                "wall", readings_frame([good | bad for bad in faults.values()]), file="", sha256=""
            )
        with pytest.raises(InputError, match=r"(?s)given twice.*row 2\) is 1, but .*row 4\) is 3"):
            writer.add_readings("wall", survey(depth_m=[5, 6, 5], row=[2, 3, 4]), file="", sha256="")
    assert [fault for fault in faults if fault not in str(raised.value)] == []
    assert store.readings("wall").empty
    assert store.imports() == []


def test_deleting_an_import_removes_its_readings_and_frees_no_id(store):
    add(store, survey())
    second = add(store, survey([9.0, 2.0, 3.0, 4.0]), replace=True).import_id
    revision, highest = store.revision("wall"), store.readings("wall").id.max()
    with store.writing() as writer:
        assert writer.delete_import(second) == 2
        for absent in (second, 10**30):
            with pytest.raises(InputError, match=f"no import {absent}"):
                writer.delete_import(absent)
    assert (list(store.readings("wall").value), store.cases()[0].readings) == ([2, 3], 2)
    assert store.revision("wall") != revision
    assert add(store, survey([5.0])).import_id > second
    assert store.readings("wall").id[0] > highest


@pytest.mark.parametrize(
    ("columns", "complaint"),
    [
        ("case_id, import_id, instrument_id, 'prop_load'", "(?i)unique"),
        ("case_id, import_id, 1 + (SELECT max(id) FROM instruments), 'strain'", "(?i)foreign key"),
        ("case_id, import_id, (SELECT max(id) FROM instruments), 'strain'", "(?i)foreign key"),
    ],
    ids=["same key with its parts null", "no such instrument", "another case's instrument"],
)
def test_the_database_itself_holds_the_keys(store, columns, complaint):
    put(store, CASE)
    add(store, survey([1.0], quantity="prop_load", stage=None, depth_m=None))
    with pytest.raises(StoreError, match=complaint), store._database.writing() as connection:
        connection.exec_driver_sql(
            "INSERT INTO readings (case_id, import_id, instrument_id, quantity, step, value, status) "
            f"SELECT {columns}, step, value, status FROM readings"
        )


def test_a_new_survey_fetches_none_of_the_old(store, monkeypatch):
    add(store, survey(stage=None, time="2026-03-01"))
    add(store, survey())
    fetched, fetch = [], bulk.fetch
    monkeypatch.setattr(bulk, "fetch", lambda *query: fetched.append(fetch(*query)) or fetched[-1])
    assert add(store, survey(stage=None, time="2026-03-02")).stored == 3
    assert [len(columns["id"]) for columns in fetched] == [0]
