"""Whatever goes wrong, the database holds the old state or the new."""

import multiprocessing
import os
import random
import shutil
import signal
import sqlite3
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import Engine, event

from casedb.errors import StoreError
from casedb.files.importing import ImportOptions, import_files
from casedb.store import Store, database, maintenance, schema
from casedb.store.location import locate
from tests.casedb.store.sample import PARAMETERS, WALL, add, everything, new_run, put, survey

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs fork, signals and resource limits")
KILLS = 5


class Child:
    """Runs a function in a forked process, which starts at once and has the test's patches."""

    def __init__(self, work):
        context = multiprocessing.get_context("fork")
        self._answers, answer = context.Pipe(duplex=False)

        def run():
            answer.send("started")
            try:
                answer.send(work())
            except StoreError as error:
                answer.send(str(error))

        self.process = context.Process(target=run, daemon=True)
        self.process.start()
        answer.close()
        self._answers.recv()

    def result(self):
        """What the function returned, or the message of its StoreError."""
        assert self._answers.poll(120)
        answer = self._answers.recv()
        self.process.join()
        return answer


def killed_runs(prepare, work):
    """Databases on which `work` finished, was killed just before its commit, and was killed at random."""
    location, seeded = prepare(), random.Random(8)
    child, started = Child(lambda: work(location)), time.perf_counter()
    child.result()
    duration = time.perf_counter() - started
    yield location, "new"

    def die_at_commit():
        event.listen(Engine, "commit", lambda _: os.kill(os.getpid(), signal.SIGKILL))
        work(location)

    location = prepare()
    process = Child(die_at_commit).process
    process.join()
    assert process.exitcode == -signal.SIGKILL
    yield location, "old"

    for slot in range(KILLS):
        location = prepare()
        process = Child(lambda location=location: work(location)).process
        time.sleep(duration * (slot + seeded.random()) / KILLS)
        process.kill()
        process.join()
        yield location, None


def assert_sound(location):
    if locate(location).path:
        with closing(sqlite3.connect(location)) as connection:
            assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            assert connection.execute("PRAGMA foreign_key_check").fetchall() == []


def settle(location):
    """A server may still be committing for the dead client; its lock goes when that is over."""
    if locate(location).server:
        with closing(database.Database(locate(location))) as opened, opened.writing():
            pass


@pytest.fixture
def prepare(new_location, sqlite_file, monkeypatch):
    # So small that unfinished work reaches the file, and has to be undone from the journal.
    monkeypatch.setattr(database, "CACHE_KIB", 40)

    def make():
        location = new_location()
        if locate(location).path:
            shutil.copy(sqlite_file, location)
        else:
            maintenance.copy(sqlite_file, location)
        return location

    return make


def test_an_import_killed_at_any_point(prepare, sqlite_file, tmp_path):
    before, files = everything(sqlite_file), [tmp_path / "added.toml", tmp_path / "survey.csv"]
    files[0].write_text('id = "added"\n[[stages]]\nname = "s1"', encoding="utf-8")
    rows = "".join(f"s1,{row / 200},{row}\n" for row in range(8000))
    files[1].write_text(f"stage,depth_m,displacement_mm\n{rows}", encoding="utf-8")

    def work(location):
        with Store(location) as store:
            import_files(store, files, ImportOptions(case="added"))

    for location, expected in killed_runs(prepare, work):
        settle(location)
        if expected == "old" and locate(location).path:
            assert Path(f"{location}-journal").exists()
            assert Path(location).read_bytes() != sqlite_file.read_bytes()
        with Store(location, read_only=True) as store:
            state = "new" if store.has_case("added") else "old"
            assert state == (expected or state)
            if state == "new":
                assert list(store.readings("added").value) == list(range(8000))
                assert [each.readings for each in store.imports()] == [9, 8000]
            else:
                assert everything(location) == before
        assert_sound(location)


def test_saving_a_run_killed_at_any_point(prepare):
    record = {"samples": list(range(100_000))}

    def work(location):
        with Store(location) as store:
            return store.save_run(new_run(store, "second", record=record))

    for location, expected in killed_runs(prepare, work):
        settle(location)
        with Store(location) as store:
            state = {1: "old", 2: "new"}[len(store.runs())]
            assert state == (expected or state)
            run = store.run(work(location))
            assert (run.cases, run.parameters, run.record) == (("full",), PARAMETERS, record)
            assert len(store.runs()) == 2
        assert_sound(location)


def test_an_upgrade_killed_at_any_point(prepare, sqlite_file, next_release):
    before = everything(sqlite_file)

    def prepare_old():
        next_release()()
        location = prepare()
        next_release()
        return location

    for location, expected in killed_runs(prepare_old, maintenance.upgrade):
        # Had a part of the migration stayed, running it again would fail.
        state = "new" if maintenance.upgrade(location).old_schema == "9000" else "old"
        assert state == (expected or state)
        assert everything(location) == before
        assert_sound(location)


def test_setting_up_killed_at_any_point(new_location, data_folder):
    (data_folder / "one.toml").write_text('id = "one"', encoding="utf-8")
    for location, _ in killed_runs(new_location, lambda location: Store(location).close()):
        with Store(location) as store:
            assert [case.id for case in store.cases()] == ["one"]
        assert_sound(location)


def test_four_writers_and_a_reader_start_on_a_new_database_at_once(location, data_folder, tmp_path):
    (data_folder / "one.toml").write_text('id = "one"', encoding="utf-8")
    start, rounds = multiprocessing.get_context("fork").Barrier(5), 4

    def write(number):
        start.wait(60)
        with Store(location) as store:
            for turn in range(rounds):
                with store.writing() as writer:
                    # Read, then write: an update is lost unless the lock covers both.
                    count = int(writer.case("wall").name) if writer.has_case("wall") else 0
                    writer.put_case(WALL.model_copy(update={"name": str(count + 1)}))
                    writer.add_readings(
                        "wall", survey(range(50), step=number * rounds + turn), file="", sha256=""
                    )
                store.save_run(new_run(store, f"the same for all, {turn}", ("wall",)))

    def read():
        start.wait(60)
        with Store(location) as store:
            seen, deadline = 0, time.monotonic() + 100
            while seen < 4 * rounds and time.monotonic() < deadline:
                if store.has_case("wall"):
                    case, readings, _ = store.snapshot("wall")
                    assert len(readings) == 50 * int(case.name)
                    if not seen:
                        saved = maintenance.backup(location, tmp_path / "saved.db")
                    seen = int(case.name)
                time.sleep(0.005)
        case, readings, _ = Store(saved).snapshot("wall")
        assert len(readings) == 50 * int(case.name)
        return seen

    children = [Child(lambda number=number: write(number)) for number in range(4)] + [Child(read)]
    assert [child.result() for child in children] == [None] * 4 + [16]
    with Store(location) as store:
        assert [(case.id, case.readings) for case in store.cases()] == [("one", 0), ("wall", 800)]
        assert (len(store.imports()), len(store.runs())) == (16, rounds)
    assert_sound(location)


def test_threads_share_one_store(store):
    put(store, WALL)

    def work(step):
        return add(store, survey(step=step)).stored, len(store.readings("wall")) % 3

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(work, range(6))) == [(3, 0)] * 6
    assert store.cases()[0].readings == 18


def test_a_writer_kept_waiting_says_so(store, location, monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT_S", 0.05)
    with Store(location) as other, store.writing(), pytest.raises(StoreError, match="kept busy by another"):
        put(other, WALL)


def test_a_full_disk(sqlite_file, next_release):
    import resource

    before, content = everything(sqlite_file), sqlite_file.read_bytes()

    def with_room(room, work):
        def limited():
            signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
            return work()

        return Child(limited).result()

    spare, short = len(content) + 50_000, len(content) // 2
    store = Store(sqlite_file)
    messages = [
        with_room(spare, lambda: add(store, survey(range(5000)))),
        with_room(spare, lambda: store.save_run(new_run(store, "large", record={"text": "x" * 200_000}))),
        with_room(short, lambda: maintenance.backup(sqlite_file)),
    ]
    go_back = next_release()
    messages.append(with_room(short, lambda: maintenance.upgrade(sqlite_file)))
    go_back()
    for message in messages:
        assert "disk may be full" in message
    assert everything(sqlite_file) == before
    assert sqlite_file.read_bytes() == content
    assert list(sqlite_file.parent.iterdir()) == [sqlite_file]


def test_sqlites_own_report_of_a_full_disk(sqlite_file):
    before = everything(sqlite_file)
    with pytest.raises(StoreError, match=r"is full.*Free some space"), Store(sqlite_file).writing() as writer:
        writer._connection.exec_driver_sql("PRAGMA max_page_count = 1")
        writer.add_readings("wall", survey(range(5000)), file="", sha256="")
    assert everything(sqlite_file) == before


@pytest.mark.parametrize(("file_mode", "folder_mode"), [(0o444, 0o777), (0o666, 0o555), (0o444, 0o555)])
def test_a_read_only_file_or_folder_can_be_read_and_says_why_not_written(sqlite_file, file_mode, folder_mode):
    # Not in pytest's folder, which another user cannot enter.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(shutil.copy(sqlite_file, folder))
        migrations = shutil.copytree(schema.migrations_folder(), Path(folder) / "migrations")
        path.chmod(file_mode)
        path.parent.chmod(folder_mode)
        before = everything(sqlite_file)

        def as_a_user():
            schema.migrations_folder = lambda: migrations
            if os.getuid() == 0:  # to whom nothing is read-only
                os.setuid(65534)
            assert everything(path) == before
            return add(Store(path), survey())

        assert "site.db is read-only. Nothing was changed" in Child(as_a_user).result()
        assert path.read_bytes() == sqlite_file.read_bytes()


def test_a_server_that_drops_the_connection(new_postgres):
    with Store(new_postgres()) as store:
        with pytest.raises(StoreError, match=r"connection to .* was lost"), store.writing() as writer:
            writer.put_case(WALL)
            writer._connection.exec_driver_sql("SELECT pg_terminate_backend(pg_backend_pid())")
        assert store.cases() == []


def test_a_server_that_allows_only_reading(new_postgres):
    url = new_postgres()
    Store(url).close()
    with Store(f"{url}?options=-c%20default_transaction_read_only%3Don") as store:
        assert store.cases() == []
        with pytest.raises(StoreError, match=r"read-only.*Nothing was changed"):
            put(store, WALL)
