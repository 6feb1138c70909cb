"""Uploading files: see how they are read, put that right, and only then store them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import pandas as pd
import streamlit as st

from casedb.errors import WallcalError
from casedb.files.exporting import case_template
from casedb.files.faults import counted
from casedb.files.importing import (
    ROLES,
    ImportOptions,
    ImportReport,
    TablePreview,
    import_files,
    preview_tables,
)
from casedb.files.job.options import CHOICES
from casedb.files.notation.headings import MEASURED_ROLES
from dashboard import database, display, pickers
from dashboard.controls import CONTROLS
from wallcal.figures.tables import readable

Upload = tuple[str, bytes]
# Each option of an import, and what it is for.
_OPTIONS = {
    "instrument": "The instrument that took the readings",
    "stage": "The stage of readings that name none",
    "date": "The date of readings that have none, as 2026-03-02",
    "quantity": "What the values of a wide table are",
    "date_order": "How to read 03/04/2026",
    "decimal": "A point or a comma",
    "sign": "−1 if the file's positive is away from the dig",
    "depth_offset_m": "Added to depths: −0.5 if they start 0.5 m above the crest",
    "crest_level_m": "Turns levels into depths",
    "spacing_m": "Between props or piles, for loads in kN",
    "gauge_separation_m": "Between the strain gauges of a pair",
    "base": "The file name, date or stage of the base survey; by default the earliest",
    "axis": "The inclinometer axis that points to the dig; by default A",
    "probe_constant": "For raw readings of K sin(tilt)",
    "cell_pressure_kPa": "A triaxial test's effective cell pressure",
    "drainage": "A triaxial test's drainage",
    "repeats": "Which to keep if a file gives a reading twice",
    "sheet": "Read only this sheet",
    "encoding": "The code page of text, such as cp1250",
}
_NUMBERS = ("_m", "_kPa", "_constant")
_PER_ROW = 6
_MOST_COLUMNS = 18  # that get boxes without being asked for


def _options(key: str) -> dict[str, Any]:
    given: dict[str, Any] = {}
    choices = CHOICES | {"quantity": MEASURED_ROLES}
    for number, (name, words) in enumerate(_OPTIONS.items()):
        if number % 5 == 0:
            columns = st.columns(5)
        label = CONTROLS["--" + name.removesuffix("_m").removesuffix("_kPa").replace("_", "-")]
        place, own = columns[number % 5], f"{key}-{name}"
        if name in choices:
            given[name] = place.selectbox(label, choices[name], None, key=own, help=words, placeholder="")
        elif name.endswith(_NUMBERS):
            given[name] = place.number_input(label, value=None, format="%g", key=own, help=words)
        else:
            given[name] = place.text_input(label, key=own, help=words).strip() or None
    return {name: value for name, value in given.items() if value is not None}


def _role_label(role: str) -> str:
    return "Not read" if role == "ignore" else role.replace("_", " ").capitalize()


def _mapping(table: TablePreview, key: str, columns: dict[str, str], units: dict[str, str]) -> None:
    """Boxes for each column's role and unit. What the user changes goes into `columns` and `units`."""
    titles = [f"{number}: {heading}".rstrip(": ") for number, heading in enumerate(table.headings, 1)]
    shown = list(range(min(len(titles), _MOST_COLUMNS)))
    if len(titles) > _MOST_COLUMNS:
        rest = range(_MOST_COLUMNS, len(titles))
        shown += st.multiselect(
            "Other columns to change", rest, format_func=titles.__getitem__, key=f"{key}-more"
        )
    for position, index in enumerate(shown):
        if position % _PER_ROW == 0:
            places = st.columns(_PER_ROW)
        heading, found = table.headings[index], table.roles[index] or "ignore"
        name = (
            heading
            if heading and table.headings.count(heading) == 1 and not heading.isdigit()
            else "0" * (str(index + 1) in table.headings) + str(index + 1)  # unlike any heading
        )
        roles = list(dict.fromkeys([*ROLES, found]))
        unsettled = index in table.unsettled  # even "Not read" has to be chosen
        with places[position % _PER_ROW], st.container(border=True):
            st.markdown(f"**{display.escaped(titles[index])}**")
            own = f"{key}-{index}-{heading}"
            role = st.selectbox(
                CONTROLS["--column"],
                roles,
                None if unsettled else roles.index(found),
                _role_label,
                key=f"{own}-role-{found}",
            )
            unit = st.text_input(
                CONTROLS["--unit"], key=f"{own}-unit", placeholder=table.units[index] or ""
            ).strip()
        if role is not None and (unsettled or role != found):
            columns[name] = role
        if unit:
            units[heading if name == heading else role or name] = unit


def _tables(files: Sequence[Upload], options: ImportOptions, key: str) -> ImportOptions:
    """Each table as it stands in its file. Tables with the same headings share one mapping."""
    columns: dict[str, str] = {}
    units: dict[str, str] = {}
    seen: set[tuple[str, ...]] = set()
    for file in files:
        found = []
        with suppress(WallcalError):  # the trial import says what is wrong
            found = preview_tables(file, options, rows=5, store=database.store())
        for table in found:
            if tuple(table.headings) in seen:
                continue
            seen.add(tuple(table.headings))
            width = len(table.headings)
            rows = [[*row, *[""] * width][:width] for row in table.rows]
            frame = pd.DataFrame(rows, columns=[f"{n}: {text}" for n, text in enumerate(table.headings, 1)])
            title = f"The top of {file[0]}" + (f", sheet {table.sheet}" if table.sheet else "")
            display.table(title, frame, str(len(seen)))
            _mapping(table, f"{key}-{len(seen)}", columns, units)
    return replace(options, columns=columns, units=units)


def outcome(report: ImportReport) -> str:
    cases = "; ".join(f"case '{each.id}' {each.action}" for each in report.cases)
    others = f"{report.replaced:,} replaced, {report.unchanged:,} unchanged, {report.skipped:,} skipped"
    return f"{counted(report.stored, 'new reading')} ({others}); {cases}."


def cautions(report: ImportReport) -> list[str]:
    skipped = [(file.file, each) for file in report.files for each in file.skipped]
    return [
        *report.warnings,
        *(f"{name}: {each.count:,} skipped, as {each.reason}" for name, each in skipped),
    ]


def _trial(report: ImportReport) -> None:
    st.info(display.escaped(f"Nothing is stored yet. This would give {outcome(report)}"))
    display.warn(cautions(report))
    if said := [*report.notes, *(change for case in report.cases for change in case.changes)]:
        st.markdown(display.bullets(said))
    left, right = st.columns(2, gap="large")
    with left:
        series = [{"file": file.file} | asdict(each) for file in report.files for each in file.series]
        display.table("What was found", readable(series), figures=4)
    with right:
        first = [row for file in report.files for row in file.preview[:5]][:10]
        shown = pd.DataFrame(first).drop(columns=["step", "status"], errors="ignore")
        display.table("The first readings, as they would be stored", readable(shown), figures=5)


def _upload() -> None:
    store, key = database.store(), f"upload-{st.session_state.get('uploads', 0)}"
    left, right = st.columns([3, 2], gap="large")
    uploaded = left.file_uploader("A case file, readings, or both", accept_multiple_files=True, key=key)
    with right:
        case_id = st.selectbox(
            CONTROLS["--case"],
            [case.id for case in pickers.in_order(store.cases())],
            None,
            accept_new_options=True,
            placeholder="Choose one, or type a new id",
            help="The case that the readings belong to. A case file names its own.",
            key=f"{key}-case",
        )
        overwrite = st.checkbox(CONTROLS["--replace"], key=f"{key}-replace")
    with st.expander("What the files do not say"):
        given = _options(key)
    if not uploaded:
        st.markdown(
            "Readings may be CSV, Excel, AGS or logger files, or raw inclinometer surveys. The "
            "plainest is a table of "
            "`stage, depth_m, displacement_mm`, where `date` may stand for `stage`. You see how each file "
            "is read, and can correct it, before anything is stored."
        )
        display.download("A case file to start from", case_template, "my-wall.toml", "template")
        return
    files = [(each.name, each.getvalue()) for each in uploaded]
    options = _tables(files, ImportOptions(case=case_id, replace=overwrite, **given), key)
    st.header("How it is read")
    with st.spinner("Reading"):
        _trial(import_files(store, files, replace(options, dry_run=True)))
    if st.button("Store", type="primary", width=160):
        report = import_files(store, files, options)
        st.session_state["uploads"] = st.session_state.get("uploads", 0) + 1
        display.finish(f"Stored {outcome(report)}", report.cases[0].id)


@st.fragment
def show_upload() -> None:
    with display.sentences():
        _upload()
