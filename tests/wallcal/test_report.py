import json
import re
from dataclasses import replace
from html import unescape

import pytest
from pytest import approx

from calibration.fitting.request import Request
from calibration.runs import job_for
from casedb.files.cases.case_file import read_case_file
from casedb.resources import resource_folder
from wallcal.jobs import reporting

MARKUP = "</script><b>{{ 7 * 7 }}</b>"


def bundled(name):
    return read_case_file(resource_folder("data") / f"{name}.toml")


def fitted(*stored, **request):
    return job_for(Request(**request), stored).fit()


def prose(report):
    return unescape(re.sub(r"<(script|style).*?</\1>|<[^>]+>", " ", report, flags=re.DOTALL))


def figures(report):
    return [
        json.loads(text) for text in re.findall(r'<script type="application/json">(.*?)</script>', report)
    ]


@pytest.fixture(scope="module")
def run():
    return fitted(bundled("bell-common"), model="msd")


def test_it_holds_inputs_assumptions_method_results_warnings_and_versions(run):
    report, case = reporting.report(None, run), run.cases[0]
    text = prose(report)
    assert re.findall("<h2>(.*?)</h2>", report) == [
        "Results",
        "Checks on the fit",
        "Method",
        "Inputs",
        "Assumptions",
        "Versions",
    ]
    expected = [*run.record.cases[0].assumptions, *run.record.versions.values()]
    expected += [note.text for note in case.notes] + [source.citation for source in case.sources]
    assert all(each in text for each in expected)
    assert text.index("left out: suspect") < text.index("Results")
    assert f"{float(f'{run.parameters.value.G_star:.3g}'):,.0f}" in text
    assert "This run is stale" in prose(reporting.report(None, replace(run, stale=True)))


def test_the_figures_are_in_the_instruments_datum(run):
    traces = [trace for figure in figures(reporting.report(None, run)) for trace in figure["data"]]
    read = next(trace for trace in traces if trace.get("name") == "inclinometer: measured")
    best = [
        trace for trace in traces if trace.get("name") == "msd, best fit" and trace["xaxis"] == read["xaxis"]
    ][-1]
    assert max(read["x"]) == 18.4 and (best["y"][-1], best["x"][-1]) == approx((20, 0))


def test_it_refers_to_nothing_outside_itself(run):
    report = reporting.report(None, run)
    markup = re.sub(r"(<script[^>]*>).*?</script>", r"\1", report, flags=re.DOTALL)
    assert not re.search(r"\b(src|href)=|url\(|@import", markup) and "default-src 'none'" in markup


def test_users_text_stays_text():
    case, readings = bundled("walthamstow")
    layers = tuple(
        layer.model_copy(update={"name": f"{MARKUP}{number}"}) for number, layer in enumerate(case.layers)
    )
    case = case.model_copy(update={"name": MARKUP, "description": MARKUP, "layers": layers})
    report = reporting.report(None, fitted((case, readings), model="msd"))
    assert MARKUP not in report and f"Back-analysis of {MARKUP}" in prose(report) and figures(report)


def test_trigger_levels(run):
    assert "Over 25 mm" in prose(reporting.report(None, run, {"Red": 25.0}))


@pytest.mark.parametrize(
    ("names", "settings", "expected"),
    [
        (["rowe-peaker-loose"], {}, "Test by test"),
        (["rowe-peaker-dense"], {"model": "saran"}, "η_h"),
        (["bransby-milligan-dense"], {}, "Back-analysed m_h"),
        (["rowe-peaker-loose", "rowe-peaker-dense"], {}, "Inputs: Rowe and Peaker, dense"),
    ],
)
def test_other_kinds_of_run(names, settings, expected):
    report = reporting.report(None, fitted(*map(bundled, names), **settings))
    assert expected in prose(report)
    assert any(
        "best fit" in (trace.get("name") or "") for figure in figures(report) for trace in figure["data"]
    )


def test_the_command(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "no run to report on" in cli("report").err
    for name in ("rowe-peaker-loose", "rowe-peaker-dense"):
        cli("calibrate", name)
    assert cli("report", "--json").json == {"run": 2, "file": str(tmp_path / "wallcal-run-2.html")}
    assert cli("report", 1, "--output", "out/a.html").code == 0
    assert "loose sand</h1>" in (tmp_path / "out" / "a.html").read_text(encoding="utf-8")
    assert "no run 9" in cli("report", 9).err
    assert "is kept" in cli("report", "--output", "wallcal.db").err and cli("runs").code == 0
