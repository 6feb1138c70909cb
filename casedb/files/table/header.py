"""Where a table's headings, units and rows are, and which role each column has."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from casedb.errors import InputError
from casedb.files.cells.sheet import Sheet
from casedb.files.job.extract import Job
from casedb.files.job.report import TablePreview
from casedb.files.notation import dates
from casedb.files.notation.headings import MEASURED_ROLES, Heading, folded, read_heading, role_named
from casedb.files.notation.numbers import is_number
from casedb.files.notation.units import find_unit

_OTHER_MEASURE = re.compile(r"increment\w*|settlement|checksum|\bB[ -]axis|axis B\b", re.IGNORECASE)
RULE = re.compile(r"[-=_+: ]{3,}")


def _is_data(row: list[str]) -> bool:
    return any(is_number(text) or dates.meanings(text) for text in row if text[:1] and not text.isalpha())


@dataclass
class Header:
    grid: Sheet
    job: Job
    headings: list[Heading]
    heading_row: int | None  # its position in the grid
    start: int  # the position of the first row of data
    subheadings: tuple[str, ...] = ()  # those under a row of dates or stages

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

    @property
    def other_measure(self) -> str | None:
        """Words of a title or the sheet's name that say its lengths are not the wall's displacement."""
        found = _OTHER_MEASURE.search(" ".join([self.grid.sheet or "", *map(" ".join, self.titles)]))
        return found[0] if found else None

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


def find_header(grid: Sheet, job: Job) -> Header:
    at = _heading_row(grid, job)
    if at is None:
        start = next((at for at, row in grid.top.items() if _is_data(row)), 0)
        texts = below = [""] * len(grid.columns)
    else:
        texts, below, start = grid.top[at], [""] * len(grid.columns), at + 1
        for position, row in grid.top.items():
            if position > at and all(RULE.fullmatch(text) for text in row if text):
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
    subheadings = _lift_dates(headings, grid.top.get(at - 1, []), job) if at else ()
    return Header(grid, job, _mapped(headings, job), at, start, subheadings)


def _lift_dates(headings: list[Heading], above: list[str], job: Job) -> tuple[str, ...]:
    """Dates or stages over one heading repeated, such as "Deflection (mm)", become the headings."""
    stages = job.names("stages")
    dated = [at for at, text in enumerate(above) if dates.meanings(text) or folded(text) in stages]
    under = {headings[at].text for at in dated}
    if len(dated) < 2 or len(under) > 1:
        return ()
    first = headings[dated[0]]
    if first.text and first.role not in MEASURED_ROLES and not find_unit(first.text):
        return ()
    for at, heading in enumerate(headings):
        if heading.text == first.text and above[at] and (at in dated or first.text):
            headings[at] = Heading(
                above[at],
                above[at],
                None,
                first.text.strip("()[] ") if find_unit(first.text) else heading.unit,
            )
    return (first.text,)


def _is_units_row(row: list[str]) -> bool:
    units = [text for text in row if text != "-" and find_unit(text)]
    return bool(units) and not _is_data(row)


def _heading_row(grid: Sheet, job: Job) -> int | None:
    """The row that names the most roles; failing that, the text just above the first numbers."""
    filled = {at: [text for text in row if text] for at, row in grid.top.items()}
    widths = Counter(len(row) for row in filled.values() if _is_data(row))
    usual = widths.most_common(1)[0][0] if widths else 0
    least = max(2, usual // 2)
    wanted = {folded(name) for name in job.options.columns if not name.isdecimal()}
    stages = job.names("stages")

    def score(at: int) -> tuple[int, int]:
        row = filled[at][:40]
        headings = [read_heading(text) for text in row if not is_number(text)]
        roles = {each.role or each.text for each in headings if each.role or folded(each.text) in wanted}
        names = [read_heading(text).name for text in row[1:]]
        dated = any(dates.meanings(name) or folded(name) in stages for name in (*names, *row[1:]))
        deep = sum(map(is_number, names)) >= 2 and not dated
        if "\\" in row[0] or "/" in row[0]:
            roles |= {read_heading(part).role or "" for part in re.split(r"[\\/]", row[0])} - {""}
        placed, timed = bool(roles & {"depth", "level"}), bool(roles & {"date", "stage"})
        wide = (dated and placed) or (deep and timed)
        # A corner may name what runs across instead, but so may a line of the title.
        if (
            not wide
            and _is_data(row)
            and not ((dated or deep) and len(filled[at]) >= max(3, usual) and (placed or timed))
        ):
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
