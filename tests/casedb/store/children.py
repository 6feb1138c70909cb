"""For tests that need other processes."""

import multiprocessing
import sqlite3
from contextlib import closing

from casedb.errors import StoreError
from casedb.store.location import locate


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


def assert_sound(location):
    if locate(location).path:
        with closing(sqlite3.connect(location)) as connection:
            assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            assert connection.execute("PRAGMA foreign_key_check").fetchall() == []
