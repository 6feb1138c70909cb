"""Tables whose headings are dates, stages, depths or instruments, above values of one quantity."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from casedb.errors import InputError
from casedb.files.faults import some
from casedb.files.job.extract import FAULTY_TIME, Keys
from casedb.files.notation import clues, dates
from casedb.files.notation.headings import MEASURED_ROLES, Heading, folded, read_heading, role_named, suits
from casedb.files.notation.numbers import no_reading, number_meanings
from casedb.files.notation.units import dimension_of, find_unit
from casedb.files.table import columns as cells
from casedb.files.table import measures
from casedb.files.table.data_rows import DataRows
from casedb.files.table.header import Header
from casedb.quantities import GROUND_QUANTITIES

BY_DIMENSION = {
    "moment per length": "moment",
    "moment": "moment",
    "force per length": "prop_load",
    "force": "prop_load",
    "pressure": "pore_pressure",
}
_READS = {
    "load-cell": ("prop_load", "strain"),
    "strain-gauge": ("strain", "moment", "prop_load"),
    **dict.fromkeys(("piezometer", "standpipe"), ("pore_pressure", "water_depth", "water_level")),
}


@dataclass
class ValueColumn:
    at: int
    role: str
    unit: str | None
    keys: Keys = field(default_factory=dict)  # what its heading says of all its readings


def read_corner(layout: Header) -> None:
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


def across(layout: Header) -> tuple[str, list[int]] | None:
    """What the headings with no role are, if the table is a wide one, and their columns."""
    roles, options = layout.roles, layout.job.options
    free = {at: each for at, each in enumerate(layout.headings) if each.text and each.role is None}
    placed, timed = (
        bool({"depth", "level", "distance"} & roles.keys()),
        bool({"date", "time", "stage"} & roles.keys()),
    )
    told = bool(options.quantity) or any(role_named(name) in MEASURED_ROLES for name in options.units)
    told |= stated_role(layout) in GROUND_QUANTITIES
    numeric = [at for at in free if any(map(number_meanings, layout.sample(at)))]
    if not timed and (placed or {"instrument", "prop"} & roles.keys()):
        dated = [at for at, each in free.items() if dates.meanings(each.name)]
        if dated:
            # A heading that starts like a date is a mistyped one, not a column to leave out.
            return "time", sorted({*dated, *(at for at in numeric if free[at].name[:1].isdigit())})
        stages = layout.job.names("stages")
        staged = [at for at, each in free.items() if folded(each.name) in stages]
        numeric = [at for at in numeric if not _stands_by(free[at], stated_role(layout))]
        unnamed = not (stages or options.stage or options.date) and len(numeric) >= (1 if told else 2)
        if staged or unnamed:
            return "stage", sorted({*staged, *numeric})
    if timed and not placed:
        deep = [at for at, each in free.items() if number_meanings(number_in(each.name))]
        if deep:
            return "x" if stated_role(layout) in GROUND_QUANTITIES else "depth_m", deep
    if (
        timed
        and not {"instrument", "distance"} & roles.keys()
        and (found := _instrument_columns(layout, numeric, told))
    ):
        return "instrument", found
    return None


def is_guess(layout: Header) -> bool:
    """Whether a table is wide only for want of any other way to read it, as any table of numbers would be."""
    what, positions = across(layout) or ("", [])
    known = layout.job.names("stages", "instruments", "props")
    headings = [layout.headings[at] for at in positions]
    evident = any(folded(each.name) in known or re.search(r"\d", each.name) for each in headings)
    return what in ("stage", "instrument") and not evident and not _titled(layout, MEASURED_ROLES)


def _stands_by(heading: Heading, role: str | None) -> bool:
    """Beside stages. Clerical words show nothing here: a stage may be called "Week 3"."""
    return bool(clues.AMBIENT(heading.text)) or not suits(role, heading.unit)


def _sensor(heading: Heading) -> tuple[str, str | None]:
    """The instrument and the role in a heading such as "PZ1 pressure"."""
    tokens = re.split(r"[\s_]+", heading.name)
    for name, rest in ((tokens[0], tokens[1:]), (tokens[-1], tokens[:-1])):
        if re.search(r"\d", name) and (role := role_named(" ".join(rest))) in MEASURED_ROLES:
            return heading.name if name.isdecimal() else name, role
    role = role_named(re.sub(r"[\d()]+$", "", heading.name))
    if clues.PIEZOMETER(heading.name) and dimension_of(heading.unit) == "pressure":
        role = "pore_pressure"
    return heading.name, role if role in MEASURED_ROLES and role != heading.role else None


def _instrument_name(layout: Header, at: int) -> str:
    heading = layout.headings[at]
    return heading.name if folded(heading.name) in layout.job.names("instruments") else _sensor(heading)[0]


def _instrument_columns(layout: Header, numeric: list[int], told: bool) -> list[int]:
    """What a column says of itself, or the case says of it, outranks an option that is for them all."""
    role, case = stated_role(layout), layout.job.case
    kinds = {folded(each.name): "load-cell" for each in case.props}
    kinds |= {folded(each.name): each.kind for each in case.instruments}
    in_lengths = not any(dimension_of(unit) == "pressure" for unit in layout.job.options.units.values())
    ours, others = [], []
    for at in numeric:
        heading = layout.headings[at]
        kind, own = kinds.get(folded(_instrument_name(layout, at))), _sensor(heading)[1]
        fits = suits(own or (role if told else None), heading.unit)
        if role == "pore_pressure" and not own and dimension_of(heading.unit) == "length":
            fits = in_lengths or bool(kind or clues.PIEZOMETER(heading.name))
        if kind in _READS and told and not heading.unit:
            fits = role in _READS[kind]
        if fits and (kind or layout.own_unit_option(at)):
            ours.append(at)
        elif (
            fits
            and (told or own)
            and not clues.is_bystander(heading.text)
            and ((own or role) in GROUND_QUANTITIES or not clues.OTHER_MEASURE(heading.text))
        ):
            others.append(at)
    return sorted(ours + others) if told else ours or others


def _check_instruments(body: DataRows, positions: list[int]) -> None:
    """A column that is named unlike the instruments beside it, and has no unit, may be anything."""
    layout, known = body.layout, body.job.names("instruments", "props")
    names = {at: layout.headings[at].name for at in positions}
    sure = {at for at in positions if folded(names[at]) in known or layout.own_unit_option(at)}
    sure |= {at for at in positions if layout.headings[at].unit or _sensor(layout.headings[at])[1]}
    numbered = {at for at in positions if re.search(r"\d", names[at])}
    if sure or numbered:
        for at in sorted(names.keys() - sure - numbered):
            unit = layout.unit(at, stated_role(layout) or "") or "UNIT"
            cure = f"{layout.option(at, unit, '--unit')} if it is one"
            body.stop(at, "is not named like the instruments beside it", cure)
    families = {at: re.sub(r"[\d\W_].*", "", folded(names[at])) for at in sure | numbered}
    if len(set(families.values())) > 1 and numbered - sure:
        body.job.warnings.append(
            f"{body.extract.where}: {some(names.values(), 12)} are all read as instruments of one kind. "
            "Give --column HEADING=ignore for any that is not."
        )


def number_in(name: str) -> str:
    return re.sub(r"^(depth|level|elevation|z)[\s_=:]*", "", name, flags=re.IGNORECASE)


def _check_gaps(body: DataRows, positions: list[int], kind: str) -> None:
    """Values among the others, under a heading that is lost or spoilt."""
    layout = body.layout
    for at in range(min(max(layout.roles.values()) + 1, positions[0]), positions[-1]):
        heading = layout.headings[at]
        spoilt = no_reading(heading.text) or folded(heading.text) == "inf" or re.search(r"\d", heading.text)
        if (
            at not in positions
            and heading.role is None
            and spoilt
            and any(map(number_meanings, layout.sample(at)))
        ):
            body.stop(at, f"has values, and its heading is not a {kind}", f"it its {kind}")


def wide_columns(body: DataRows, what: str, positions: list[int]) -> list[ValueColumn]:
    layout, job = body.layout, body.job
    headings = [layout.headings[at] for at in positions]
    titled = _titled(layout, MEASURED_ROLES)
    units = [None if what in ("depth_m", "x") else each.unit for each in headings]
    if what in ("depth_m", "x"):
        # A unit under a depth, and not beside it, is the values'.
        units = [each.unit if read_heading(each.text).unit is None else None for each in headings]
    units = [unit or (titled.unit if titled else None) or layout.title_unit for unit in units]
    if what == "time":
        keys = list(_heading_times(body, positions))
    elif what == "depth_m":
        keys = list(_heading_depths(body, headings))
    elif what == "x":
        keys = list(_heading_distances(body, headings))
    else:
        keys = [
            _instrument_name(layout, at) if what == "instrument" else layout.headings[at].name
            for at in positions
        ]
    if what == "instrument":
        _check_instruments(body, positions)
    elif what != "stage":
        _check_gaps(body, positions, "date" if what == "time" else "depth")
    columns = []
    for at, unit, key in zip(positions, units, keys, strict=True):
        own = _sensor(layout.headings[at])[1] if what == "instrument" else None
        role = own or value_role(layout, unit, placed=what != "instrument" or "depth" in layout.roles)
        layout.headings[at] = replace(layout.headings[at], unit=unit)
        columns.append(ValueColumn(at, role, layout.unit(at, role, yielding=not all(units)), {what: key}))
    kind = {"time": "date", "depth_m": "depth", "x": "distance"}.get(what, what)
    job.notes.append(f"{body.extract.where}: read as a wide table, with a column for each {kind}.")
    return columns


def stated_role(layout: Header) -> str | None:
    """The quantity of values whose heading does not name it, if an option or a title does."""
    options, titled = layout.job.options, _titled(layout, MEASURED_ROLES)
    from_units = (role for name in options.units if (role := role_named(name)) in MEASURED_ROLES)
    return role_named(options.quantity or "") or (titled.role if titled else None) or next(from_units, None)


def value_role(layout: Header, unit: str | None, placed: bool) -> str:
    """As `stated_role`, or else from the values' unit."""
    found = find_unit(unit or "")
    role = stated_role(layout)
    if role is None and found:
        role = "displacement" if placed and found.name in ("mm", "in") else BY_DIMENSION.get(found.dimension)
        role = role or {"level": "water_level", "depth": "water_depth"}.get(found.datum or "")
    if role is None:
        example = "displacement=mm" if placed else "pore_pressure=kPa"
        cure = f"--quantity {example.partition('=')[0]}" if found else f"--unit {example}"
        raise InputError(
            f"{layout.grid.where}: nothing says what the values are. If they are wanted, give their "
            f"quantity, as in {cure}."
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


def _heading_numbers(body: DataRows, headings: list[Heading]) -> np.ndarray:
    layout, job = body.layout, body.job
    rows = np.full(len(headings), layout.grid.rows[layout.heading_row or 0])
    column = cells.Column.of(
        body.extract.where, "headings", rows, [number_in(each.name) for each in headings]
    )
    values, _ = cells.numbers(column, job, "." if layout.grid.sheet else body.mark)
    return values


def _heading_distances(body: DataRows, headings: list[Heading]) -> np.ndarray:
    job, titled = body.job, _titled(body.layout, ("distance",))
    given = next((name for name in job.options.units if role_named(name) == "distance"), None)
    job.used_options |= {f"--unit {given}"} if given else set()
    otherwise = job.options.units[given] if given else titled.unit if titled else None
    try:
        sizes = [
            measures.scale("distance", read_heading(each.text).unit or otherwise, job) for each in headings
        ]
    except InputError as error:
        raise InputError(
            f"{body.extract.where}: its headings are taken as distances from the wall, and {error}"
        ) from None
    return measures.rounded(_heading_numbers(body, headings) * sizes)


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
    values = _heading_numbers(body, headings)
    try:
        return measures.as_depths(role, values, unit, job, body.extract.where)
    except InputError as error:
        raise InputError(
            f"{body.extract.where}, row {layout.grid.rows[layout.heading_row or 0]}: {error}"
        ) from None
