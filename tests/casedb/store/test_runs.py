import datetime as dt

import pytest

from casedb.errors import InputError
from casedb.store import Store
from tests.casedb.store.sample import PARAMETERS, RECORD, add, new_run, survey


def test_a_run_comes_back_and_is_stored_once(filled):
    with Store(filled) as store:
        run = store.run(1)
        assert (run.model, run.cases, run.parameters, run.stale) == ("msd", ("full",), PARAMETERS, False)
        assert (run.fingerprint, repr(run.record)) == ("first", repr(RECORD))
        assert abs(dt.datetime.now(dt.UTC) - run.created_at) < dt.timedelta(minutes=30)
        assert store.save_run(new_run(store, record={"other": 1})) == store.find_run("first") == 1
        assert (store.run(1), store.find_run("second")) == (run, None)
        for absent in (2, -1, 10**30):
            with pytest.raises(InputError, match=f"no run {absent}"):
                store.run(absent)


def test_runs_are_listed_newest_first_and_go_stale(filled):
    with Store(filled) as store:
        store.save_run(new_run(store, "both", ("wall", "full")))
        store.save_run(new_run(store, "none", ()))
        add(store, survey())
        listed = [(run.id, run.cases, run.stale) for run in store.runs()]
        assert listed == [(3, (), False), (2, ("wall", "full"), True), (1, ("full",), False)]
        assert store.runs("wall") == store.runs()[1:2]
        assert store.runs("other") == []


def test_a_record_must_be_json(store):
    with pytest.raises(ValueError, match="JSON"):
        store.save_run(new_run(store, cases=(), record={"misfit": float("nan")}))
    assert store.runs() == []
