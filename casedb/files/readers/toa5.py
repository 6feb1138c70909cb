"""Campbell Scientific's TOA5: a row about the logger, then rows of names, units and processing."""

import re
from dataclasses import replace

from casedb.errors import InputError
from casedb.files.cells.sheet import Sheet
from casedb.files.job.extract import Job
from casedb.files.notation.headings import Heading, read_heading
from casedb.files.table.header import Header, with_chosen_roles

_SUFFIX = re.compile(r"_(Avg|Smp)(?=(\(\d+\))?$)", re.IGNORECASE)


def _first_row(grid: Sheet) -> int | None:
    return next(
        (at for at, row in list(grid.top.items())[:6] if next(filter(None, row)).upper() == "TOA5"), None
    )


def is_toa5(grid: Sheet) -> bool:
    return _first_row(grid) is not None


def toa5_header(grid: Sheet, job: Job) -> Header:
    first = _first_row(grid) or 0
    rows = [at for at in grid.top if at > first][:3]
    if len(rows) < 3:
        raise InputError(
            f"{grid.where} lacks some of the four heading rows of a TOA5 file. Collect it again."
        )
    names, units, processing = (grid.top[at] for at in rows)
    start = rows[2] + 1
    if any(re.match(r"-?\d", text) for text in processing):  # that row was empty
        start, processing = rows[2], [""] * len(names)
    headings = [_heading(*each) for each in zip(names, units, processing, strict=True)]
    header = Header(grid, job, with_chosen_roles(headings, job), rows[0], start)
    header.titles = [["Instrument", station] for station in [*filter(None, grid.top[first])][1:2]]
    return header


def _heading(name: str, unit: str, processing: str) -> Heading:
    # The number in Pressure(2) is a sensor's place in an array.
    plain = re.sub(r"\((\d+)\)$", r" \1", _SUFFIX.sub("", name))
    heading = replace(read_heading(plain, "" if unit in ("TS", "RN") else unit), text=name)
    # The extremes and totals of an interval are not readings at its time.
    return heading if processing.casefold() in ("", "smp", "avg") else replace(heading, role="ignore")
