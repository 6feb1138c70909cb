import json
import re
import shutil
from html.parser import HTMLParser
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

import dashboard
from casedb.store import Store

APP = Path(dashboard.__file__).with_name("app.py")
TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial"


class _Rows(HTMLParser):
    def __init__(self):
        super().__init__()
        self.rows = []

    def handle_starttag(self, tag, _attributes):
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")

    def handle_data(self, data):
        self.rows[-1][-1] += data


class Page:
    """A page of the dashboard, read as a user would read it."""

    def __init__(self, name, **address):
        self.app = AppTest.from_file(str(APP), default_timeout=300).switch_page(f"views/{name}.py")
        self.app.query_params.update({key: str(value) for key, value in address.items()})
        self.run()

    def run(self):
        self.app.run()
        assert not self.app.exception
        assert not any("unexpectedly" in text for text in self.said("error"))
        return self

    def said(self, *kinds):
        """The text of these kinds of element, as Markdown would show it."""
        values = [element.value for kind in kinds for element in getattr(self.app, kind)]
        return [re.sub(r"\\(.)", r"\1", value).replace("\u2060", "") for value in values]

    @property
    def text(self):
        kinds = ("title", "header", "subheader", "markdown", "caption", "info", "warning", "error", "success")
        return "\n".join([*self.said(*kinds), *(" | ".join(row) for table in self.tables for row in table)])

    @property
    def tables(self):
        found = []
        for element in self.app.get("html"):
            if element.proto.body.startswith("<table"):
                parser = _Rows()
                parser.feed(element.proto.body)
                found.append(parser.rows)
        return found

    def rows(self, *headings):
        """The rows of the first plain table that has these headings."""
        head, *body = next(table for table in self.tables if set(headings) <= set(table[0]))
        return [dict(zip(head, row, strict=True)) for row in body]

    def figure(self, key):
        return json.loads(
            next(each for each in self.app.get("plotly_chart") if each.proto.id.endswith(key)).proto.spec
        )

    def traces(self, key, name):
        return [trace for trace in self.figure(key)["data"] if name in (trace.get("name") or "")]

    def widget(self, kind, label, number=0):
        return [each for each in getattr(self.app, kind) if each.label.replace("\\", "").startswith(label)][
            number
        ]

    def set(self, kind, label, value, number=0):
        self.widget(kind, label, number).set_value(value)
        return self.run()

    def press(self, label):
        self.widget("button", label).click()
        return self.run()


@pytest.fixture(autouse=True)
def _no_component_search(monkeypatch):
    """Each AppTest would search every installed package for custom components, which takes half its time."""
    search = "streamlit.components.v2.manifest_scanner.scan_component_manifests"
    monkeypatch.setattr(search, lambda *_, **__: [], raising=False)


@pytest.fixture(scope="session")
def new_database(tmp_path_factory):
    path = tmp_path_factory.mktemp("dashboard") / "new.db"
    Store(path).close()
    return path


@pytest.fixture
def look(new_database, monkeypatch):
    """Opens a page on a new database that tests share, and so must not change."""
    monkeypatch.setenv("WALLCAL_DB", str(new_database))
    monkeypatch.setenv("WALLCAL_ALLOW_WRITES", "1")
    before = new_database.read_bytes()
    yield Page
    assert new_database.read_bytes() == before


@pytest.fixture
def store(new_database, tmp_path):
    """A new database of the test's own, which the command line and `visit` also use."""
    with Store(shutil.copy(new_database, tmp_path / "wallcal.db")) as opened:
        yield opened


@pytest.fixture
def visit(store, monkeypatch):
    monkeypatch.setenv("WALLCAL_ALLOW_WRITES", "1")
    return Page


@pytest.fixture
def tutorial():
    return {name: (TUTORIAL / name).read_text(encoding="utf-8") for name in ("wall.toml", "readings.csv")}


@pytest.fixture
def load(store):
    """Imports files given as texts by name."""
    from casedb.files.importing import ImportOptions, import_files

    def imported(texts, **options):
        import_files(store, [(name, text.encode()) for name, text in texts.items()], ImportOptions(**options))

    return imported
