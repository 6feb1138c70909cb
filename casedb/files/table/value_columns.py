"""Which of a table's columns hold readings, and what each one's heading says of them."""

import re

import numpy as np

from casedb.errors import InputError
from casedb.files.faults import some
from casedb.files.notation import clues, dates
from casedb.files.notation.headings import MEASURED_ROLES, folded
from casedb.files.notation.numbers import is_number, number_meanings
from casedb.files.notation.units import dimension_of, find_unit, is_foreign
from casedb.files.table import measures, wide
from casedb.files.table.data_rows import DataRows
from casedb.files.table.header import Header
from casedb.files.table.wide import ValueColumn

PAIR = {"strain_front", "strain_back"}


def no_readings_error(layout: Header) -> InputError:
    headings = [f"'{each.text}'" for each in layout.headings if each.text]
    found = f"The headings are {some(headings, 10)}." if headings else "No row of headings was found."
    return InputError(f"{layout.grid.where}: no column is known to hold readings. {found} {_advice(layout)}")


def _advice(layout: Header) -> str:
    """What the table's own shape shows to be missing."""
    free = {at: each for at, each in enumerate(layout.headings) if each.role is None and layout.sample(at)}
    stages = layout.job.names("stages")
    timed = [at for at, each in free.items() if dates.meanings(each.name) or folded(each.name) in stages]
    deep = [at for at, each in free.items() if is_number(each.name) and at not in timed]
    if across := timed or deep:
        role = "depth" if timed else "date"
        before = [at for at in free if at < across[0]]
        likely = [at for at in before if not clues.is_bystander(free[at].text)] or before
        if likely:
            return f"Say which column gives the {role}, as in {layout.option(likely[-1], role)}."
    numeric = [
        at
        for at, each in free.items()
        if any(map(is_number, layout.sample(at)))
        and not clues.is_bystander(each.text)
        and not is_foreign(each.unit)
    ]
    if not numeric:
        return "Use headings such as stage,depth_m,displacement_mm, or give --column HEADING=ROLE."
    at = numeric[-1]
    role = wide.BY_DIMENSION.get(dimension_of(free[at].unit) or "", "displacement")
    advice = f"Give each column's role by its heading or number, as in {layout.option(at, role)}."
    if len(numeric) > 1 and {"date", "time", "stage"} & layout.roles.keys():
        advice += " If each column is an instrument, say what they read with --quantity or --unit."
    return advice


def value_columns(body: DataRows) -> list[ValueColumn]:
    layout, job = body.layout, body.job
    roles = dict(layout.roles)
    if len(PAIR & roles.keys()) == 1:
        (missing,) = PAIR - roles.keys()
        raise InputError(
            f"{body.extract.where}: one gauge of a pair is missing. Give --column HEADING={missing}."
        )
    _check_pressure(body)
    named = [role for role in (*MEASURED_ROLES, *sorted(PAIR, reverse=True)) if role in roles]
    if "water_level" in named and len(named) > 1:
        no_crest = measures.known_crest(job) is None
        if no_crest or "water_depth" in named:
            named.remove("water_level")
            if no_crest:
                job.notes.append(f"{body.extract.where}: the water's level is read only with --crest-level.")
    if named:
        return [column for role in named for column in _named_columns(body, role)]
    if "value" in roles:
        body.take("value")
        at, role = roles["value"], "value"
        if "quantity" not in roles:
            role = wide.value_role(layout, layout.headings[at].unit, bool({"depth", "level"} & roles.keys()))
        return [ValueColumn(at, role, layout.unit(at, role))]
    found = wide.across(layout)
    if found is None:
        raise no_readings_error(layout)
    return wide.wide_columns(body, *found)


def _check_pressure(body: DataRows) -> None:
    """A heading that says only "Pressure" may be a jack's, or the air's."""
    layout, at = body.layout, body.layout.roles.get("pore_pressure")
    if at is None or layout.headings[at].chosen or clues.words(layout.headings[at].name) != "pressure":
        return
    values = [min(number_meanings(text).values()) for text in layout.sample(at) if is_number(text)]
    air = find_unit(layout.headings[at].unit or "") == find_unit("mbar") and all(
        900 < each < 1100 for each in values
    )
    if air or {"prop", "prop_load"} & layout.roles.keys():
        body.stop(
            at, f"may be {'the air' if air else 'a jack'}'s pressure", layout.option(at, "pore_pressure")
        )


def _named_columns(body: DataRows, role: str) -> list[ValueColumn]:
    """The column with this role; or several, where each is a sensor or is chosen by an option."""
    layout = body.layout
    headings = {at: each for at, each in enumerate(layout.headings) if each.role == role}
    placed = all(each.place for each in headings.values())
    distinct = len({folded(each.name) for each in headings.values() if each.name and each.chosen})
    if not placed and not 1 < len(headings) == distinct:
        body.take(role)
    columns = [ValueColumn(at, role, layout.unit(at, role)) for at in headings]
    for column, heading in zip(columns, headings.values(), strict=True):
        along_one = placed and role in ("displacement", "moment", "strain")
        name = heading.instrument if along_one or len(columns) == 1 else heading.name
        column.keys |= {"instrument": name} if name else {}
    for unit in {each.place[1] for each in headings.values() if each.place}:
        alike = [
            (c, h.place[0])
            for c, h in zip(columns, headings.values(), strict=True)
            if h.place and h.place[1] == unit
        ]
        depths = measures.as_depths(
            "depth", np.array([z for _, z in alike]), unit, body.job, body.extract.where
        )
        for (column, _), depth in zip(alike, depths, strict=True):
            column.keys["depth_m"] = depth
    return columns


def check_title(body: DataRows, columns: list[ValueColumn]) -> None:
    """A title may say that lengths are not the wall's whole movement towards the dig."""
    layout, job = body.layout, body.job
    headings = [layout.headings[each.at] for each in columns if each.role == "displacement"]
    said = layout.other_measure or (layout.other_axis and f"{layout.other_axis} axis")
    if not headings or not said or job.options.quantity or any(each.chosen for each in headings):
        return
    text = f"{layout.title} {headings[0].text}".casefold()
    if said.casefold().startswith("inc"):
        doubtful = "cum" not in text
    elif re.match("check|devia|tilt", said, re.IGNORECASE) or not layout.other_measure:
        doubtful = not headings[0].role  # a heading of its own outranks these
    else:
        doubtful = not clues.WALL_MOVEMENT(text)
    if doubtful:
        cure = "--quantity displacement" if layout.other_measure else f"--axis {layout.other_axis}"
        raise InputError(
            f"{body.extract.where}: its title says '{said}', which is not read. If its values are the wall's "
            f"whole displacement towards the dig, give {cure}."
        )
    job.warnings.append(
        f"{body.extract.where}: its title says '{said}', and it is read as the wall's whole displacement "
        "towards the dig."
    )


def give_depths(body: DataRows, columns: list[ValueColumn]) -> None:
    """A column that is one of the case's instruments is at that instrument's depth."""
    known = {folded(each.name): each.depth_m for each in body.job.case.instruments}
    for column in columns:
        if "depth_m" not in column.keys and column.role in ("displacement", "moment", *PAIR):
            depth = known.get(folded(column.keys.get("instrument", "")))
            if depth is None:
                raise InputError(
                    f"{body.extract.where}: no column gives the depth. Name it, as in --column "
                    "HEADING=depth; "
                    "or give a sensor's own, in metres, as in "
                    f"{body.layout.option(column.at, column.role + '@DEPTH')}."
                )
            column.keys["depth_m"] = depth
