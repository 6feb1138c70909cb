"""The real server on loopback, and a real browser."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

import dashboard

QUIET = [
    "--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic",
    "--disable-gpu", "--no-first-run",
]  # fmt: skip
NAME = "**North** <b>wall</b> :smile: :red[a] $x$ www.wall.test [l](x) a -> b_c_"
PATIENCE_MS = 180_000


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def served(command, folder, **variables):
    """Starts the command, with PORT in it replaced, in a folder that is not the checkout."""
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    with (folder / "log").open("w") as log:
        arguments = [sys.executable, *(word.replace("PORT", str(port)) for word in command)]
        process = subprocess.Popen(arguments, cwd=folder, env=os.environ | variables, stdout=log, stderr=log)
    try:
        while not answers(port):
            assert process.poll() is None, (folder / "log").read_text()
            time.sleep(0.1)
        yield port
    finally:
        process.terminate()
        process.wait(60)
    assert not answers(port)


def listeners(port):
    """The addresses listening on a port, as Linux lists them."""
    tables = [path for path in map(Path, ("/proc/net/tcp", "/proc/net/tcp6")) if path.exists()]
    rows = [line.split() for table in tables for line in table.read_text().splitlines()[1:]]
    return [row[1].split(":")[0] for row in rows if row[3] == "0A" and row[1].endswith(f":{port:04X}")]


DASHBOARD = ["-c", "from wallcal.cli.main import run; run()", "dashboard", "--port=PORT", "--no-browser"]
SCRIPT = str(Path(dashboard.__file__).with_name("app.py"))


@pytest.mark.skipif(sys.platform != "linux", reason="reads the listening sockets from /proc")
@pytest.mark.parametrize(
    "command", [DASHBOARD, ["-m", "streamlit", "run", SCRIPT, "--server.port=PORT", "--server.headless=true"]]
)
def test_it_listens_on_loopback_only_and_ends_when_told(command, store, tmp_path):
    with served(command, tmp_path) as port:
        assert listeners(port) == ["0100007F"]


def test_a_port_in_use_is_a_sentence(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("dashboard", "--port", taken.getsockname()[1])
    assert outcome.code == 1 and "in use" in outcome.err


def test_the_database_is_passed_in_the_environment_and_statistics_are_off(cli, store, monkeypatch):
    from streamlit import net_util

    calls = []
    monkeypatch.setattr("streamlit.web.cli.main", lambda arguments, **_: calls.append(arguments))
    monkeypatch.setattr(net_util, "get_external_ip", net_util.get_external_ip)
    monkeypatch.setenv("WALLCAL_ALLOW_WRITES", "1")
    monkeypatch.delenv("WALLCAL_DB")
    assert "http://127.0.0.1:" in cli("--db", store.url, "dashboard", "--no-browser").out
    assert {"--server.address=127.0.0.1", "--browser.gatherUsageStats=false"} <= set(calls[0])
    assert store.url not in " ".join(calls[0])
    assert (os.environ["WALLCAL_DB"], os.environ["WALLCAL_ALLOW_WRITES"]) == (store.url, "0")


@pytest.fixture
def browser():
    path = (
        os.environ.get("WALLCAL_TEST_BROWSER") or shutil.which("chromium") or shutil.which("chromium-browser")
    )
    if not path:
        pytest.skip("needs Chromium on PATH, or its path in WALLCAL_TEST_BROWSER")
    api = pytest.importorskip("playwright.sync_api")
    api.expect.set_options(timeout=PATIENCE_MS)
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


def test_from_upload_through_calibration_to_the_report(browser, store, tutorial, tmp_path):
    from playwright.sync_api import expect

    context = browser.new_context(viewport={"width": 1366, "height": 768}, reduced_motion="reduce")
    context.set_default_timeout(PATIENCE_MS)
    requests, faults = [], []
    context.on("request", lambda request: requests.append(request.url))
    context.on("weberror", lambda fault: faults.append(fault.error))
    files = {
        "wall.toml": tutorial["wall.toml"].replace("Tutorial wall", NAME),
        "readings.csv": tutorial["readings.csv"].replace("displacement_mm", "Wobble (mm)"),
    }
    page, report = context.new_page(), tmp_path / "report.html"
    with served(DASHBOARD, tmp_path) as port:
        home = f"http://127.0.0.1:{port}"
        page.goto(f"{home}/add_data")
        page.locator("input[type=file]").set_input_files(
            [
                {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
                for name, text in files.items()
            ]
        )
        expect(page.get_by_text("no column is known to hold readings")).to_be_visible()
        page.get_by_role("combobox", name="Read as").nth(2).click()
        page.keyboard.press("ControlOrMeta+a")
        page.keyboard.type("Displacement")
        page.get_by_role("option", name="Displacement", exact=True).click()
        page.get_by_role("button", name="Store", exact=True).click()
        page.get_by_role("link", name="Calibrate it").click()
        expect(page.get_by_role("heading", name="Unstored run")).to_be_visible()
        page.get_by_role("button", name="Calibrate", exact=True).click()
        page.wait_for_url("**run=1*")

        page.goto(f"{home}/?run=1")
        title = page.get_by_role("heading", name="Run 1")
        assert title.inner_text().replace("\u2060", "").strip() == f"Run 1: winkler on {NAME} (synthetic)"
        assert title.locator("b, strong, em, a[href]:visible, .katex").count() == 0
        expect(page.get_by_text("winkler, best fit").first).to_be_visible()
        assert page.get_by_text("Deploy", exact=True).count() == 0
        with page.expect_download() as table:
            page.get_by_role("button", name="CSV").filter(visible=True).first.click()
        assert (
            Path(table.value.path()).read_text(encoding="utf-8-sig").startswith("Parameter,Best fit,5%,95%")
        )
        with page.expect_download() as download:
            page.get_by_role("button", name="Download the report").click()
        download.value.save_as(report)
        page.close()
    assert (len(store.readings("tutorial")), download.value.suggested_filename) == (148, "wallcal-run-1.html")

    context.set_offline(True)
    page = context.new_page()
    page.goto(report.as_uri())
    expect(page.locator("h1")).to_have_text(f"Back-analysis of {NAME} (synthetic)")
    assert page.locator(".plot").count() >= 6
    expect(page.locator(".plot:has(svg.main-svg)")).to_have_count(page.locator(".plot").count())
    assert page.pdf(format="A4").startswith(b"%PDF")
    assert [url for url in requests if not url.startswith((home, "file:", "data:", "blob:"))] == []
    assert faults == []
