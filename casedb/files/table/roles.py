"""Roles that no heading settles alone: those shown by a table's other headings, or by a column's cells."""

import re
import unicodedata

from casedb.files.notation import clues, dates
from casedb.files.notation.headings import MEASURED_ROLES, Heading, read_heading, role_named, suits
from casedb.files.notation.numbers import is_number
from casedb.files.notation.units import dimension_of, find_unit, is_foreign
from casedb.files.table import wide
from casedb.files.table.header import Header
from casedb.quantities import GROUND_QUANTITIES

_NEEDS_DEPTH = ("displacement", "moment", "strain")
_DEPTH = re.compile(
    r"(?:(?<![a-z])(?P<word>depth|[dz]|rl|el|elev|elevation|level)[\s_=:.]*)?"
    r"(?P<number>(?:(?<![a-z\d])-)?(?<![\d.,])\d+(?:[.,p]\d+)?)[\s_]?"
    r"(?P<unit>(?:m|ft)(?: ?(?:a?od|bgl|rl))?)(?![a-z\d/])",
    re.IGNORECASE,
)
# 2_5m may be 2.5 m, or sensor 2 at 5 m; T75m may be anything.
_UNCLEAR_DEPTH = re.compile(
    r"(?:(?<![a-z\d.])\d+[_-]|(?<![a-z])(?![abdxyz]\d|depth|rl|el)[a-z]+)\d+(?:m|ft)(?![a-z])", re.I
)
_FILLER = ("axis", "dir", "direction", "at", "cum", "cumulative", "sensor", "node", "horizontal", "lateral")


def settle_roles(header: Header) -> Header:
    _drop_outranked(header)
    _settle_ground(header)
    wide.read_corner(header)
    _find_date(header)
    _read_sensors(header)
    _choose_axis_column(header)
    return header


def _drop_outranked(header: Header) -> None:
    """A loose heading, or one whose unit or cells belie it, gives way to a sound one."""

    def sound(at: int, heading: Heading) -> bool:
        if heading.chosen:
            return True
        if heading.role == "date":
            return not heading.loose and any(map(dates.meanings, header.sample(at)))
        return not heading.loose and (heading.role not in MEASURED_ROLES or suits(heading.role, heading.unit))

    firm = {each.role for at, each in enumerate(header.headings) if sound(at, each)}
    firm |= {*MEASURED_ROLES} if firm & {*MEASURED_ROLES, "value"} else set()
    for at, each in enumerate(header.headings):
        clock = each.role != "time" or all(dates.clock_time(text) is not None for text in header.sample(at))
        if each.role and not sound(at, each) and (each.role in firm or (not clock and "date" in firm)):
            header.assign(at, None)


def _settle_ground(header: Header) -> None:
    """Beside a wall's profile, a settlement is its casing's.

    A distance belongs to the ground's points alone.
    """
    if "displacement" in header.roles and {"depth", "level"} & header.roles.keys():
        for at, each in enumerate(header.headings):
            if each.role in GROUND_QUANTITIES and not each.chosen:
                header.assign(at, None)
    of_ground = {*header.roles, wide.stated_role(header)} & {*GROUND_QUANTITIES} or "quantity" in header.roles
    for at, each in enumerate(header.headings):
        if each.role == "distance" and not (of_ground or each.chosen):
            header.assign(at, None)


def _find_date(header: Header) -> None:
    """Where nothing else says when, the one column of dates does, whatever its heading."""
    options = header.job.options
    if {"date", "stage"} & header.roles.keys() or options.date or options.stage or header.titled("date"):
        return
    if header.heading_row is None or any(dates.meanings(each.name) for each in header.headings):
        return
    if "time" in header.roles and any(map(dates.meanings, header.sample(header.roles["time"]))):
        return
    found = [
        at
        for at, each in enumerate(header.headings)
        if each.role is None
        and not re.search("install|calib|base|initial|zero|print|export|issue", each.text, re.IGNORECASE)
        and header.holds_dates(at)
    ]
    if len(found) == 1:
        header.assign(found[0], "date")
        header.job.notes.append(f"{header.grid.where}: column {header.label(found[0])} is read as the date.")


def _parts(text: str, unit: str | None) -> tuple[str | None, str | None, str | None, str]:
    """The role, axis, unit and remaining name in a heading such as "T7_x_mm" or "Deflection A"."""
    role, axis, name = None, None, []
    for token in re.findall(r"[^\s_()\[\]@,;:=]+", re.sub(r"(?<![\w])-|-(?![\d])", " ", text)):
        known = role_named(token)
        if token.casefold() in ("z", "dz"):
            axis = "Z"
        elif clues.axis_named(token):
            axis = clues.axis_named(token)
        elif token.casefold() in _FILLER:
            continue
        elif find_unit(token) or (len(token) > 1 and is_foreign(token)):
            unit = token
        elif known in MEASURED_ROLES:
            role = known
        else:
            name.append(token)
    return role, axis, unit, " ".join(name)


def _read_sensors(header: Header) -> None:
    """In-place inclinometers and shape arrays have a column for each sensor, headed by its depth."""
    if {"depth", "level"} & header.roles.keys() or any(each.place for each in header.headings):
        return
    texts = {
        at: unicodedata.normalize("NFKC", each.text)
        for at, each in enumerate(header.headings)
        if not each.chosen and each.role != "ignore" and not clues.is_bystander(each.text)
    }
    found = {at: match for at, text in texts.items() if (match := _DEPTH.search(text))}
    if all(is_number(wide.number_in(header.headings[at].name)) for at in found) or any(
        _UNCLEAR_DEPTH.search(texts[at]) for at in found
    ):
        return
    if not {"date", "time", "stage"} & header.roles.keys():
        return
    sensors = {}
    for at, match in found.items():
        rest = f"{texts[at][: match.start()]} {texts[at][match.end() :]}"
        below = header.headings[at].unit if header.headings[at].unit != read_heading(texts[at]).unit else None
        role, axis, unit, name = _parts(rest, below)
        by_unit = {"length": "displacement", "ratio": "strain"}.get(dimension_of(unit) or "")
        role = role or wide.stated_role(header) or (by_unit if unit not in ("mm/m", "%") else None)
        if role not in _NEEDS_DEPTH or not suits(role, unit):
            continue
        if clues.OTHER_MEASURE(rest) or axis not in (None, header.job.options.dig_axis):
            header.assign(at, "ignore")
            continue
        level = (match["word"] or "").casefold().startswith(("rl", "el", "level")) and match["unit"] in (
            "m",
            "ft",
        )
        place = float(re.sub("[,pP]", ".", match["number"])), match["unit"] + " RL" * level
        sensors[at] = (role, unit, place, name)
    names = [name for *_, name in sensors.values()]
    # Names that differ at every depth are the sensors' own, and not their instrument's.
    shared = len(set(names)) < len(names) or len({each[2] for each in sensors.values()}) < len(names)
    for at, (role, unit, place, name) in sensors.items():
        header.assign(at, role, unit=unit, place=place, instrument=(name or None) if shared else None)
    if sensors and not shared and len(set(names)) > 1:
        header.job.notes.append(f"{header.grid.where}: its sensors are read as one instrument.")


def _choose_axis_column(header: Header) -> None:
    """Of "Displacement X" and "Displacement Y", the one on the axis that points to the dig."""
    axes = {}
    for at, each in enumerate(header.headings):
        if each.role in (None, "displacement", "x") and not each.chosen and not each.place:
            role, axis, unit, name = _parts(
                each.text, None if clues.axis_named(each.unit or "") else each.unit
            )
            moves = role == "displacement" or (
                re.search("axis|cum", each.text, re.IGNORECASE) and dimension_of(unit) == "length"
            )
            if axis and moves and not name:
                axes[at] = axis, unit
    plain = [at for at, each in enumerate(header.headings) if each.role == "displacement" and at not in axes]
    wanted = header.job.options.dig_axis
    if not plain and "a0" not in header.roles and any(axis == wanted for axis, _ in axes.values()):
        for at, (axis, unit) in axes.items():
            header.assign(at, "displacement" if axis == wanted else "ignore", unit=unit)
    elif wanted == "A":
        for at in (at for at, (axis, _) in axes.items() if axis != wanted):
            header.assign(at, "ignore")
