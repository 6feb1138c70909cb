"""Tables whose headings are dates, stages, depths or instruments, above values of one quantity."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from casedb.errors import InputError
from casedb.files.job.extract import FAULTY_TIME, Keys
from casedb.files.notation import dates
from casedb.files.notation.headings import MEASURED_ROLES, Heading, folded, read_heading, role_named
from casedb.files.notation.numbers import number_meanings
from casedb.files.notation.units import find_unit
from casedb.files.table import columns as cells
from casedb.files.table import measures
from casedb.files.table.data_rows import DataRows
from casedb.files.table.header import Header

_UNITS_LINE = re.compile(r"(?:^units?|readings|values)\W+(?:are )?(?:in )?([^\s().,]+)", re.IGNORECASE)
_BY_DIMENSION = {
    "moment per length": "moment",
    "moment": "moment",
    "force per length": "prop_load",
    "force": "prop_load",
    "pressure": "pore_pressure",
}


@dataclass
class ValueColumn:
    at: int
    role: str
    unit: str | None
    keys: Keys = field(default_factory=dict)  # what its heading says of all its readings


def with_corner_read(layout: Header) -> Header:
    """The corner of a wide table may name what runs down, what runs across, or both: "Date \\ Depth (m)"."""
    first = next((at for at, each in enumerate(layout.headings) if each.text), 0)
    corner = layout.headings[first]
    others = [each.name for each in layout.headings[first + 1 :] if each.text]
    dates_across = bool(others) and all(dates.meanings(name) for name in others)
    depths_across = bool(others) and not dates_across and all(number_meanings(name) for name in others)
    parts = [read_heading(part) for part in re.split(r"[\\/]", corner.text)]
    below = next((row[first] for at, row in layout.grid.top.items() if at >= layout.start), "")
    if not corner.role and len(parts) == 2 and all(part.role for part in parts):
        down = next((part for part in parts if (part.role in ("depth", "level")) != depths_across), parts[0])
        layout.headings[first] = replace(down, text=corner.text)
        layout.assign(first, str(down.role))
    elif corner.role in ("depth", "level") and depths_across and not number_meanings(below):
        layout.assign(first, "date" if dates.meanings(below) else "stage")
    elif corner.role == "date" and dates_across and not dates.meanings(below):
        layout.assign(first, "depth")
    return layout


def across(layout: Header) -> tuple[str, list[int]] | None:
    """What the headings with no role are, if the table is a wide one, and their columns."""
    roles, options = layout.roles, layout.job.options
    free = {at: each for at, each in enumerate(layout.headings) if each.text and each.role is None}
    placed, timed = bool({"depth", "level"} & roles.keys()), bool({"date", "time", "stage"} & roles.keys())
    told = bool(options.quantity) or any(role_named(name) in MEASURED_ROLES for name in options.units)
    rows = [row for at, row in layout.grid.top.items() if at >= layout.start]
    numeric = [at for at in free if any(number_meanings(row[at]) for row in rows)]
    if not timed and (placed or {"instrument", "prop"} & roles.keys()):
        dated = [at for at, each in free.items() if dates.meanings(each.name)]
        if dated:
            # A heading that starts like a date is a mistyped one, not a column to leave out.
            return "time", sorted({*dated, *(at for at in numeric if free[at].name[:1].isdigit())})
        stages = layout.job.names("stages")
        staged = [at for at, each in free.items() if folded(each.name) in stages]
        unnamed = not (stages or options.stage or options.date) and len(numeric) >= (1 if told else 2)
        if staged or unnamed:
            return "stage", sorted({*staged, *numeric})
    if timed and not placed:
        deep = [at for at, each in free.items() if number_meanings(_number_in(each.name))]
        if deep:
            return "depth_m", deep
    if timed and "instrument" not in roles and numeric:
        known = layout.job.names("instruments", "props")
        ours = [at for at in numeric if folded(free[at].name) in known]
        if told or ours:
            return "instrument", numeric if told else ours
    return None


def _number_in(name: str) -> str:
    return re.sub(r"^(depth|level|elevation|z)[\s_=:]*", "", name, flags=re.IGNORECASE)


def wide_columns(body: DataRows, what: str, positions: list[int]) -> list[ValueColumn]:
    layout, job = body.layout, body.job
    headings = [layout.headings[at] for at in positions]
    titled = _titled(layout, MEASURED_ROLES)
    units = [None if what == "depth_m" else each.unit for each in headings]
    if what == "depth_m":
        # A unit under a depth, and not beside it, is the values'.
        units = [each.unit if read_heading(each.text).unit is None else None for each in headings]
    units = [unit or (titled.unit if titled else None) or _unit_in_titles(layout) for unit in units]
    if what == "time":
        keys = list(_heading_times(body, positions))
    elif what == "depth_m":
        keys = list(_heading_depths(body, headings))
    else:
        keys = [each.name for each in headings]
    columns = []
    for at, unit, key in zip(positions, units, keys, strict=True):
        role = value_role(layout, unit, placed=what != "instrument" or "depth" in layout.roles)
        layout.headings[at] = replace(layout.headings[at], unit=unit)
        columns.append(ValueColumn(at, role, layout.unit(at, role), {what: key}))
    kind = {"time": "date", "depth_m": "depth"}.get(what, what)
    job.notes.append(f"{body.extract.where}: read as a wide table, with a column for each {kind}.")
    return columns


def _unit_in_titles(layout: Header) -> str | None:
    """From a line such as "All readings in mm" or "Units: mm"."""
    found = (_UNITS_LINE.search(" ".join(row)) for row in layout.titles)
    return next((each[1] for each in found if each and find_unit(each[1])), None)


def value_role(layout: Header, unit: str | None, placed: bool) -> str:
    """The quantity of values whose heading does not name it: from an option, a title, or their unit."""
    options = layout.job.options
    titled = _titled(layout, MEASURED_ROLES)
    from_units = [role for name in options.units if (role := role_named(name)) in MEASURED_ROLES]
    found = find_unit(unit or "")
    from_unit = None
    if found and not layout.other_measure:
        from_unit = (
            "displacement" if placed and found.name in ("mm", "in") else _BY_DIMENSION.get(found.dimension)
        )
    role = (
        role_named(options.quantity or "")
        or (titled.role if titled and not layout.other_measure else None)
        or next(iter(from_units), from_unit)
    )
    if role is None:
        title = f"its title says '{layout.other_measure}', which is not read"
        raise InputError(
            f"{layout.grid.where}: "
            f"{title if layout.other_measure else 'nothing says what the values are'}. If they are "
            "wanted, give their quantity and unit, as in --unit displacement=mm."
        )
    return role


def _titled(layout: Header, roles: tuple[str, ...]) -> Heading | None:
    """A role and its unit from the corner, a title such as "I1: displacement (mm)", or the sheet's name."""
    corner = next((each.text for each in layout.headings if each.text), "")
    texts = [
        *re.split(r"[\\/]", corner)[1:],
        *(text for row in layout.titles for text in row),
        *layout.subheadings,
        corner,
    ]
    found = []
    for text in [*texts, layout.grid.sheet or ""]:
        words = text.split()[:30]
        spans = [" ".join(words[at : at + size]) for size in (5, 4, 3, 2, 1) for at in range(len(words))]
        found += [each for span in spans if len(span) > 4 and (each := read_heading(span)).role in roles]
    found = [each for each in found if find_unit(each.unit or "")] or found
    return found[0] if len({each.role for each in found}) == 1 else None


def _heading_times(body: DataRows, positions: list[int]) -> np.ndarray:
    layout, job = body.layout, body.job
    found = dates.parse_dates([layout.headings[at].name for at in positions], job.options.date_order)
    row = layout.grid.rows[layout.heading_row or 0]
    ambiguous = [index for index, problem in found.problems.items() if "--date-order" in problem]
    for index, problem in found.problems.items():
        found.times[index] = FAULTY_TIME
        if index not in ambiguous[1:]:
            job.faults.add(f"{body.extract.where}, row {row}, column {positions[index] + 1}: {problem}")
    job.notes += [f"{body.extract.where}: {remark}" for remark in found.remarks]
    return found.times


def _heading_depths(body: DataRows, headings: list[Heading]) -> np.ndarray:
    layout, job = body.layout, body.job
    titled = _titled(layout, ("depth", "level"))
    given = {role_named(name): name for name in job.options.units}
    own = {read_heading(each.text).unit for each in headings} - {None}
    if len(own) > 1:
        raise InputError(f"{body.extract.where}: the depths across the top are in more than one unit.")
    unit = next(iter(own), titled.unit if titled else None)
    as_levels = read_heading(f"depth ({unit})").role == "level" or re.match(
        "level|elev", folded(headings[0].name)
    )
    role = "level" if as_levels or "level" in given or (titled and titled.role == "level") else "depth"
    if role in given:
        job.used_options.add(f"--unit {given[role]}")
        unit = unit or job.options.units[given[role]]
    rows = np.full(len(headings), layout.grid.rows[layout.heading_row or 0])
    column = cells.Column.of(
        body.extract.where, "headings", rows, [_number_in(each.name) for each in headings]
    )
    values, _ = cells.numbers(column, job, "." if layout.grid.sheet else body.mark)
    try:
        return measures.as_depths(role, values, unit, job, body.extract.where)
    except InputError as error:
        raise InputError(f"{body.extract.where}, row {rows[0]}: {error}") from None
