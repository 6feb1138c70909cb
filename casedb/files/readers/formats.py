"""Opens a file and tells what kind it is by what it holds, whatever its name."""

import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from casedb.case import Case
from casedb.errors import InputError, unknown
from casedb.files import limits
from casedb.files.cases.case_file import read_case_text
from casedb.files.cases.case_sheet import is_case_sheet, read_case_sheet
from casedb.files.cells.delimited import read_text_table
from casedb.files.cells.sheet import Sheet
from casedb.files.cells.text import decode, read_bytes
from casedb.files.cells.workbooks import XLS_MARK, XLSX_MARK, read_workbook
from casedb.files.job.extract import Extract, Job
from casedb.files.job.options import ImportOptions
from casedb.files.notation.headings import MEASURED_ROLES, folded
from casedb.files.readers import probes
from casedb.files.readers.ags import is_ags, read_ags
from casedb.files.readers.monitoring import PAIR, no_readings_error, read_values
from casedb.files.readers.triaxial import read_curves
from casedb.files.table import wide
from casedb.files.table.data_rows import DataRows
from casedb.files.table.header import Header, find_header

_FACES = {"a0", "a180", "b0", "b180"}
File = Path | str | tuple[str, bytes]


@dataclass
class Source:
    name: str
    sha256: str
    format: str = "table"
    warnings: list[str] = field(default_factory=list)
    case: Case | None = None
    readings: pd.DataFrame | None = None  # those written inside a case file
    grids: list[Sheet] = field(default_factory=list)
    document: Any = None  # the text of an AGS file, or the root of an XML one


def open_source(file: File, options: ImportOptions) -> Source:
    name, data = file if isinstance(file, tuple) else (Path(file).name, read_bytes(Path(file)))
    name = name.encode(errors="replace").decode()  # a file system's names need not be Unicode
    limits.check_bytes(name, len(data), limits.FILE_BYTES)
    source = Source(name, hashlib.sha256(data).hexdigest())
    if data.startswith((XLSX_MARK, XLS_MARK)):
        _open_workbook(source, data, options)
        return source
    if data.startswith(b"%PDF"):
        raise InputError(f"{name} is a PDF. Ask for the readings as CSV, xlsx or AGS4.")
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", data[:200], re.IGNORECASE)
    text, source.warnings = decode(
        name, data, options.encoding or (declared[1].decode() if declared else None)
    )
    head = text[:5000]
    if name.lower().endswith(".toml") or re.search(r"^\s*id\s*=\s*[\"']", head, re.MULTILINE):
        source.format = "case file"
        source.case, source.readings = read_case_text(name, text, options.date_order)
    elif is_ags(name, head):
        source.format, source.document = "AGS4", text
    elif re.match(r"\s*<[?!a-zA-Z]", head):
        source.format, source.document = "Sisgeo XML", probes.parse_xml(name, text)
    else:
        source.grids = [read_text_table(name, text)]
        if probes.is_dux(source.grids[0]):
            source.format = "dux"
        elif probes.is_rst(source.grids[0]):
            source.format = "RST CSV"
    return source


def _open_workbook(source: Source, data: bytes, options: ImportOptions) -> None:
    source.format = "workbook"
    grids = read_workbook(source.name, data)
    if options.sheet is not None:
        chosen = [grid for grid in grids if folded(grid.sheet) == folded(options.sheet)]
        if not chosen:
            raise InputError(
                f"{source.name}: {unknown('sheet', options.sheet, [str(each.sheet) for each in grids])}"
            )
        grids, chosen[0].hidden = chosen, False
    for grid in grids:
        if source.case is None and is_case_sheet(grid):
            source.case = read_case_sheet(grid, options.date_order)
        elif grid.top:
            source.grids.append(grid)
    if not source.grids and source.case is None:
        raise InputError(f"{source.name} is empty.")


def layouts(source: Source, job: Job) -> list[Header]:
    return [wide.with_corner_read(find_header(grid, job)) for grid in source.grids]


def read_source(source: Source, job: Job) -> list[Extract]:
    """The file's readings. Faults go to the job, or are raised when nothing more can be read."""
    if source.readings is not None:
        return [
            Extract(source.name, [source.readings.assign(row=0)] * bool(len(source.readings)), verbatim=True)
        ]
    if source.format == "AGS4":
        return [read_ags(source.name, source.document, job)]
    if source.format == "Sisgeo XML":
        return [probes.read_sisgeo(source.name, source.document, job)]
    if source.format == "dux":
        return [probes.read_dux(source.grids[0], job)]
    found = layouts(source, job)
    source.grids = []
    tables = [each for each in found if holds_readings(each) and not each.grid.hidden]
    if not tables and source.case is None:
        if all(each.grid.hidden for each in found):
            raise InputError(f"{source.name}: only hidden sheets hold anything. Name one with --sheet.")
        for layout in found:
            job.faults.add(str(no_readings_error(layout)))
        return []
    extracts = []
    for layout in found:
        if any(layout is each for each in tables):
            with job.faults.gathering():
                extracts.append(read_table(layout, among_sheets=len(tables) > 1))
        else:
            why = (
                "is hidden; --sheet reads it"
                if layout.grid.hidden
                else "has no column known to hold readings"
            )
            extracts.append(Extract(layout.grid.where))
            extracts[-1].skip(layout.grid.rows, f"the sheet {why}")
    return extracts


def holds_readings(layout: Header) -> bool:
    valued = {*MEASURED_ROLES, *PAIR, *_FACES, "value", "deviator_stress"}
    return bool(valued & layout.roles.keys() or wide.across(layout))


def read_table(layout: Header, among_sheets: bool) -> Extract:
    roles = layout.roles
    extract = Extract(layout.grid.where, verbatim={"quantity", "value", "status"} <= roles.keys())
    body = DataRows(layout, extract)
    if not len(body.rows) and not layout.grid.ragged:
        raise InputError(f"{extract.where} has headings but no rows of readings.")
    if "deviator_stress" in roles:
        read_curves(body, among_sheets)
    elif _FACES & roles.keys() and "displacement" not in roles:
        probes.read_survey_table(body, among_sheets)
    else:
        read_values(body, among_sheets)
    body.report_columns()
    return extract
