"""What every reader is given, and what it gives back."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from casedb.case import Case
from casedb.files.faults import Faults, some
from casedb.files.headings import folded
from casedb.files.options import ImportOptions
from casedb.files.report import ColumnUse, Skipped

if TYPE_CHECKING:
    from casedb.files.surveys import Survey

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

    def names(self, *groups: str) -> set[str]:
        """The names of the case's stages, instruments or props, folded for comparing."""
        return {folded(each.name) for group in groups for each in getattr(self.case, group)}


@dataclass
class Extract:
    """The readings of one table or file, before they are given instruments and stages of the case.

    Each piece has some of the columns of `casedb.readings`, and `row` for messages.
    """

    where: str
    pieces: list[pd.DataFrame] = field(default_factory=list)
    instruments: dict[str, dict[str, Any]] = field(default_factory=dict)  # what the file says of each
    surveys: list["Survey"] = field(default_factory=list)
    columns: list[ColumnUse] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    verbatim: bool = False  # in wallcal's own form, so taken exactly as it stands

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
