"""Where a table's headings, units and rows are, and which role each column has."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from casedb.errors import InputError
from casedb.files import cells, dates
from casedb.files.cells import Column
from casedb.files.extract import Extract, Job
from casedb.files.faults import some
from casedb.files.grid import Grid
from casedb.files.headings import Heading, folded, read_heading, role_named
from casedb.files.report import ColumnUse, TablePreview
from casedb.files.units import find_unit

_RULE = re.compile(r"[-=_+: ]{3,}")
_SUMMARY = re.compile(r"(totals?|sum|averages?|avg|mean|max(imum)?|min(imum)?|count)[.:]?", re.IGNORECASE)
_TEXT_ROLES = ("instrument", "prop", "stage", "date", "time", "quantity", "unit", "status", "suspect", "note")


def _is_number(text: str) -> bool:
    return bool(cells.number_meanings(text))


def _is_data(row: list[str]) -> bool:
    return any(_is_number(text) or dates.meanings(text) for text in row if text[:1] and not text.isalpha())


@dataclass
class Layout:
    grid: Grid
    job: Job
    headings: list[Heading]
    heading_row: int | None  # its position in the grid
    start: int  # the position of the first row of data

    @cached_property
    def titles(self) -> list[list[str]]:
        end = self.start if self.heading_row is None else self.heading_row
        return [[text for text in row if text] for at, row in self.grid.top.items() if at < end]

    @cached_property
    def roles(self) -> dict[str, int]:
        """The first column with each role."""
        found = [
            (each.role, at) for at, each in enumerate(self.headings) if each.role not in (None, "ignore")
        ]
        return {str(role): at for role, at in reversed(found)}

    def assign(self, at: int, role: str) -> None:
        self.headings[at] = replace(self.headings[at], role=role)
        vars(self).pop("roles", None)

    def label(self, at: int) -> str:
        return f"'{self.headings[at].text}'" if self.headings[at].text else str(at + 1)

    def titled(self, role: str) -> tuple[str, str] | None:
        """The label and value of a line above the table, such as "Date: 2 March 2026"."""
        for row in self.titles:
            parts = [part.strip() for text in row for part in re.split(r"(?<=[^\d])[:=]", text, maxsplit=1)]
            parts = [part for part in parts if part]
            for label, value in pairwise(parts):
                if read_heading(label).role == role:
                    return label, value
        return None

    def unit(self, at: int, role: str, written: str | None = None) -> str | None:
        """The column's unit, from the file or else from an option."""
        heading = self.headings[at]
        own = written or heading.unit
        for name, given in self.job.options.units.items():
            if role_named(name) == role or (role == heading.role and _names_column(name, at, heading)):
                self.job.used_options.add(f"--unit {name}")
                if own and find_unit(own) not in (None, find_unit(given)):
                    raise InputError(
                        f"{self.grid.where}, column {self.label(at)}: the file says {own}, and --unit says "
                        f"{given}. Leave the option out, or correct the file."
                    )
                return given
        return own

    def preview(self, rows: int) -> TablePreview:
        shown = [row for at, row in self.grid.top.items() if at >= self.start][:rows]
        texts, roles, units = (
            [getattr(each, key) for each in self.headings] for key in ("text", "role", "unit")
        )
        return TablePreview(self.grid.sheet, texts, roles, units, shown)


def find_layout(grid: Grid, job: Job) -> Layout:
    at = _heading_row(grid, job)
    if at is None:
        start = next((at for at, row in grid.top.items() if _is_data(row)), 0)
        texts = below = [""] * len(grid.columns)
    else:
        texts, below, start = grid.top[at], [""] * len(grid.columns), at + 1
        for position, row in grid.top.items():
            if position > at and all(_RULE.fullmatch(text) for text in row if text):
                start = position + 1
            elif position > at and not any(below) and _is_units_row(row):
                below, start = row, position + 1
            elif position > at:
                break
    stages = job.names("stages")
    headings = [
        # A stage's name is taken whole, whatever unit or role it seems to hold.
        Heading(text, text, None, under.strip("()[] ") or None)
        if folded(text) in stages
        else read_heading(text, under)
        for text, under in zip(texts, below, strict=True)
    ]
    return Layout(grid, job, _mapped(headings, job), at, start)


def _is_units_row(row: list[str]) -> bool:
    units = [text for text in row if text != "-" and find_unit(text)]
    return bool(units) and not _is_data(row)


def _heading_row(grid: Grid, job: Job) -> int | None:
    """The row that names the most roles; failing that, the text just above the first numbers."""
    filled = {at: [text for text in row if text] for at, row in grid.top.items()}
    widths = Counter(len(row) for row in filled.values() if _is_data(row))
    least = max(2, widths.most_common(1)[0][0] // 2 if widths else 0)
    wanted = {folded(name) for name in job.options.columns if not name.isdecimal()}
    stages = job.names("stages")

    def score(at: int) -> tuple[int, int]:
        row = filled[at][:40]
        headings = [read_heading(text) for text in row if not _is_number(text)]
        roles = {each.role or each.text for each in headings if each.role or folded(each.text) in wanted}
        names = [read_heading(text).name for text in row[1:]]
        dated = any(dates.meanings(name) or folded(name) in stages for name in (*names, *row[1:]))
        deep = sum(map(_is_number, names)) >= 2 and not dated
        if "\\" in row[0] or "/" in row[0]:
            roles |= {read_heading(part).role or "" for part in re.split(r"[\\/]", row[0])} - {""}
        wide = (dated and bool(roles & {"depth", "level"})) or (deep and bool(roles & {"date", "stage"}))
        if not wide and _is_data(row):
            return 0, 0
        return len(roles) + 2 * wide, len(filled[at])

    last_data = max((at for at, row in filled.items() if _is_data(row)), default=len(grid.rows))
    candidates = [at for at, row in filled.items() if len(row) >= least and at <= last_data]
    best = max(candidates, key=score, default=None)
    if best is not None and score(best)[0]:
        return best
    first = next((at for at in candidates if _is_data(filled[at])), None)
    if first is not None and all(dates.meanings(text) for text in grid.top[first][1:] if text):
        return first
    above = [at for at in candidates if (first is None or at < first) and not _is_units_row(filled[at])]
    return above[-1] if above else None


def _names_column(name: str, at: int, heading: Heading) -> bool:
    return name.strip() == str(at + 1) or folded(name) in (folded(heading.text), folded(heading.name))


def _mapped(headings: list[Heading], job: Job) -> list[Heading]:
    chosen: dict[int, str | None] = {}
    for name, role in job.options.columns.items():
        exact = [at for at, each in enumerate(headings) if folded(each.text) == folded(name)]
        for at in exact or [at for at, each in enumerate(headings) if _names_column(name, at, each)]:
            chosen[at] = role_named(role)
            job.used_options.add(f"--column {name}")
    return [
        replace(
            each, role=chosen.get(at, "ignore" if each.role in chosen.values() and each.role else each.role)
        )
        for at, each in enumerate(headings)
    ]


class Body:
    """A table's rows of data, less blank rows, comments, totals and repeats of the headings."""

    def __init__(self, layout: Layout, extract: Extract) -> None:
        self.layout, self.extract, self.job = layout, extract, layout.job
        grid = layout.grid
        rows = grid.rows[layout.start :]
        whole = [
            Column.of(grid.where, layout.label(at), rows, column[layout.start :])
            for at, column in enumerate(grid.columns)
        ]
        keep = self._data_rows(whole, rows)
        self.rows = rows[keep]
        self.columns = [column.only(keep) for column in whole]
        numeric = zip(self.columns, layout.headings, strict=True)
        self.mark = cells.decimal_mark(column for column, each in numeric if each.role not in _TEXT_ROLES)
        self._used: dict[int, tuple[str, str | None]] = {}
        self._check_strays()

    def _data_rows(self, columns: list[Column], rows: np.ndarray) -> np.ndarray:
        layout = self.layout
        blank = np.ones(len(rows), dtype=bool)
        for column in columns:
            if blank.any():
                blank[blank] = column.only(blank).where_cell(lambda text: not text)
        if self.extract.verbatim or blank.all():
            return ~blank
        lead = next((at for at, each in enumerate(layout.headings) if each.text), 0)
        own = self.job.names("stages", "instruments")

        def is_aside(text: str) -> bool:
            if text[:1].isdigit():
                return False
            marked = (
                re.match(r"#(?!\d|[A-Z/0]+[!?]?$)|//", text)
                or _RULE.fullmatch(text)
                or _SUMMARY.fullmatch(text)
            )
            return (
                bool(text)
                and (text == layout.headings[lead].text or bool(marked))
                and folded(text) not in own
            )

        aside = columns[lead].where_cell(is_aside)
        self.extract.skip(rows[aside], "a comment, a total or the headings again")
        ragged = np.isin(rows, list(layout.grid.ragged)) & ~aside
        cause = "its cells do not line up with the columns. Write n/a in each empty cell."
        self.job.faults.add_each(rows[ragged], lambda row: f"{layout.grid.where}, row {row}: {cause}")
        return ~(blank | aside | ragged)

    def _check_strays(self) -> None:
        """In text, a number past the last heading means that a row's cells have moved."""
        headed = [at for at, each in enumerate(self.layout.headings) if each.text or each.role]
        if self.layout.grid.sheet is None and self.layout.heading_row is not None:
            cause = "'{}' is past the last heading. Look for a decimal comma or a stray separator in the row."
            for column in self.columns[headed[-1] + 1 :]:
                strays = {at: cause.format(cell) for at, cell in enumerate(column.cells) if _is_number(cell)}
                column.blame(self.job, strays)

    def use(self, at: int, role: str, unit: str | None = None) -> Column:
        self._used[at] = (role, unit)
        return self.columns[at]

    def take(self, role: str, unit: str | None = None) -> Column:
        """The one column with this role."""
        twins = [at for at, each in enumerate(self.layout.headings) if each.role == role]
        if len(twins) > 1 and role != "note":
            listed = " and ".join(f"{at + 1} ({self.layout.label(at)})" for at in twins[:4])
            raise InputError(
                f"{self.extract.where}: columns {listed} could each be the {role}. "
                f"Choose one, as in --column {twins[0] + 1}={role}."
            )
        return self.use(twins[0], role, unit)

    def names(self, column: Column) -> np.ndarray:
        return cells.names(column, self.extract.verbatim and self.layout.grid.sheet is None)

    def report_columns(self) -> None:
        unread = []
        for at, heading in enumerate(self.layout.headings):
            filled = any(cell != "" for cell in self.columns[at].cells)
            if heading.text or filled:
                role, unit = self._used.get(at, (None, None))
                self.extract.columns.append(
                    ColumnUse(self.layout.grid.sheet, at + 1, heading.text, role, unit)
                )
                unread += [self.layout.label(at)] * (role is None and filled)
        if unread:
            self.job.notes.append(f"{self.extract.where}: columns not read: {some(unread, 12)}.")
