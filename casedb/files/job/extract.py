"""What every reader is given, and what it gives back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from casedb.case import Case
from casedb.files.faults import Faults, some
from casedb.files.job.options import ImportOptions
from casedb.files.job.report import ColumnUse, Skipped
from casedb.files.notation import dates
from casedb.files.notation.headings import folded

Keys = dict[str, Any]  # a column of casedb.readings -> a value for each row, or one for all
# These stand in for a cell already reported, so that its row's other faults are still found, and it is not
# reported again as empty. An import with a fault stores nothing.
FAULTY_DEPTH = np.inf
FAULTY_TIME = np.datetime64("1700-01-01", "us")


@dataclass
class Job:
    """One import: the case its readings go to, and what has been found wrong or worth saying."""

    case: Case
    options: ImportOptions
    faults: Faults = field(default_factory=Faults)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    used_options: set[str] = field(default_factory=set)  # the --column and --unit names that met a column
    created: set[str] = field(default_factory=set)  # instruments
    recalled_units: set[str] = field(default_factory=set)  # these give way to what a file says

    def aside(self, options: ImportOptions) -> "Job":
        """For a reading that may be thrown away; `absorb` keeps what it found."""
        return Job(self.case, options, recalled_units=options.units.keys() - self.options.units.keys())

    def absorb(self, other: "Job") -> None:
        self.notes += other.notes
        self.warnings += other.warnings
        self.used_options |= other.used_options
        with self.faults.gathering():
            other.faults.raise_any()

    def names(self, *groups: str) -> set[str]:
        """The names of the case's stages, instruments or props, folded for comparing."""
        return {folded(each.name) for group in groups for each in getattr(self.case, group)}


@dataclass(frozen=True)
class Outline:
    """Enough of a file or a sheet to tell whether it is laid out like another."""

    sheet: str | None
    shape: str  # its format, or its number of columns
    rows: list[list[str]]  # the first ones
    words: set[str]  # their cells, folded
    other_sheets: list[str]  # those of its workbook that are left out


@dataclass(eq=False)
class Survey:
    """One pass down a casing on one axis. Each face is the lateral offset over one interval, in mm."""

    file: str
    instrument: str | None
    time: np.datetime64 | None
    stage: str | None
    probe: str | None
    depth_m: np.ndarray
    face_0: np.ndarray
    face_180: np.ndarray
    rows: np.ndarray
    interval_m: float
    site: str | None = None

    @property
    def label(self) -> str:
        return (
            self.stage or self.file if self.time is None else dates.written(self.time.astype("datetime64[s]"))
        )

    @property
    def deviation(self) -> pd.Series:
        offsets = pd.Series((self.face_0 - self.face_180) / 2, index=np.round(self.depth_m, 4))
        return offsets.sort_index()


@dataclass
class Extract:
    """The readings of one table or file, before they are given instruments and stages of the case.

    Each piece has some of the columns of `casedb.readings`, and `row` for messages.
    """

    where: str
    pieces: list[pd.DataFrame] = field(default_factory=list)
    instruments: dict[str, dict[str, Any]] = field(default_factory=dict)  # what the file says of each
    surveys: list[Survey] = field(default_factory=list)
    columns: list[ColumnUse] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    verbatim: bool = False  # in wallcal's own form, so taken exactly as it stands
    exported: bool = False  # written by wallcal, so nothing remembered applies to it
    options: ImportOptions = field(default_factory=ImportOptions)  # those that it was read with
    title: str = ""  # the instrument that a line above the table names
    unnamed_sheet: bool = False  # one of several sheets, with nothing to say whose it is
    unsettled: list[int] = field(default_factory=list)  # positions of the columns that stop the import
    # These are by the name that the file gives an instrument, which is "" for none.
    bases: dict[str, Survey] = field(default_factory=dict)
    matched: dict[tuple[str, str], str] = field(default_factory=dict)  # with a quantity -> the case's name

    def skip(self, rows: Any, reason: str) -> None:
        if len(rows):
            distinct = np.unique(rows)
            listed = some(distinct[:6]) + (", …" if len(distinct) > 6 else "")
            self.skipped.append(
                Skipped(len(rows), f"{self.where}, row{'s' * (len(distinct) > 1)} {listed}: {reason}")
            )


def place_of(extracts: list[Extract], reading: Any) -> str:
    """Where a placed reading stands in its file. Those inside a case file have no row."""
    where = extracts[reading["part"]].where
    return f"{where}, row {reading['row']}" if reading["row"] else where
