"""Where and when each row of a table was read: its instrument, stage, time and depth."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from casedb.files.job.extract import FAULTY_DEPTH, FAULTY_TIME, Keys
from casedb.files.notation import dates
from casedb.files.notation.headings import date_order_in, folded, role_named
from casedb.files.table import columns as cells
from casedb.files.table import measures
from casedb.files.table.columns import Column
from casedb.files.table.data_rows import DataRows


def row_keys(body: DataRows, live: np.ndarray, *, needs_depth: bool, among_sheets: bool) -> Keys:
    """For the `live` rows. The others hold no reading, so what they say is not checked."""
    roles = body.layout.roles
    keys: Keys = {}
    for role in ("instrument", "prop", "stage"):
        if role in roles:
            keys[role] = body.names(_filled_down(body, role).only(live))
    if "date" in roles or "time" in roles:
        keys["time"] = _times(body, live)
    if "prop" in keys:
        _name_load_cells(body, keys)
    if "depth" in roles or "level" in roles:
        _add_depths(body, live, keys, needs_depth)
    _add_from_titles(body, keys, among_sheets)
    return keys


def _filled_down(body: DataRows, role: str) -> Column:
    """A name written once above its rows, as merged cells leave it, stands for them all."""
    column = body.take(role)
    both = {"stage", "date"} <= body.layout.roles.keys() and role in ("stage", "date")
    blank = column.where_word(lambda text: not text)
    repeated = (column.codes[1:] == column.codes[:-1]) & ~blank[1:]
    if body.extract.verbatim or not len(blank) or blank[0] or blank.mean() < 0.5 or repeated.any():
        return column
    if (
        both
        and body.columns[body.layout.roles["date" if role == "stage" else "stage"]]
        .where_cell(bool)[blank]
        .any()
    ):
        return column
    body.job.notes.append(f"{column.where}: each empty {role} cell takes the {role} above it.")
    source = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
    return replace(column, codes=column.codes[source])


def _times(body: DataRows, live: np.ndarray) -> np.ndarray:
    roles = body.layout.roles
    role = "date" if "date" in roles else "time"
    column = _filled_down(body, role).only(live)
    times, faulty = cells.times(column, body.job, body.layout.headings[roles[role]].date_order)
    times[faulty] = FAULTY_TIME
    if role == "date" and "time" in roles:
        clock = cells.times_of_day(body.take("time").only(live), body.job)
        times = np.where(clock.astype(bool) & ~faulty, times.astype("datetime64[D]") + clock, times)
    return times


def _name_load_cells(body: DataRows, keys: Keys) -> None:
    props, case = keys.pop("prop"), body.job.case
    if "instrument" not in keys:
        cell_of = {}
        for name in pd.unique(props):
            on_it = [
                each.name for each in case.instruments if name and folded(each.prop or "") == folded(name)
            ]
            cell_of[name] = on_it[0] if len(on_it) == 1 else name
        keys["instrument"] = np.array([cell_of[name] for name in props], dtype=object)
    known = {folded(prop.name): prop.name for prop in case.props}
    for instrument, name in set(zip(keys["instrument"], props, strict=True)):
        if instrument and name and folded(name) in known:
            body.extract.instruments.setdefault(instrument, {})["prop"] = known[folded(name)]


def _add_depths(body: DataRows, live: np.ndarray, keys: Keys, needs_depth: bool) -> None:
    layout, job = body.layout, body.job
    role = "depth" if "depth" in layout.roles else "level"
    at = layout.roles[role]
    unit = layout.unit(at, role)
    place = f"{body.extract.where}, column {layout.label(at)}"
    column = body.columns[at].only(live)
    values, faulty = cells.numbers(column, job, body.mark, unit)
    given = ~np.isnan(values)
    owners = keys.get("instrument", np.full(len(values), ""))
    # A logger gives its own depth once, on its first row.
    once = not (needs_depth or body.extract.verbatim or given.all()) and pd.Index(owners[given]).is_unique
    if once and unit is None:
        if given.any():
            job.warnings.append(
                f"{place}: the instrument's {role} has no unit, and is left out. Give --unit {role}=m or ft."
            )
        return
    body.take(role, unit)
    keys["depth_m"] = np.full(len(values), FAULTY_DEPTH)
    with job.faults.gathering(f"{place}: "):
        depths = measures.as_depths(role, values, unit, job, body.extract.where, body.extract.verbatim)
        keys["depth_m"] = np.where(faulty, FAULTY_DEPTH, depths)
        if once:
            del keys["depth_m"]
            for owner, depth in zip(owners[given], depths[given], strict=True):
                body.extract.instruments.setdefault(str(owner or ""), {})["depth_m"] = float(depth)


def _add_from_titles(body: DataRows, keys: Keys, among_sheets: bool) -> None:
    """What the columns leave out may be in the sheet's name or a line above the table."""
    layout, job = body.layout, body.job
    sheet = (layout.grid.sheet or "").strip()
    instruments = job.names("instruments")
    undated = not ({"stage", "time"} & keys.keys() or job.options.stage or job.options.date)
    undated &= not any(dates.meanings(heading.name) for heading in layout.headings)
    sheet_is_stage = folded(sheet) in job.names("stages")
    sheet_is_date = bool(dates.meanings(sheet)) and not sheet.isdecimal()
    if "instrument" not in keys:
        named = layout.titled("instrument")
        nameless = role_named(sheet) or re.fullmatch(r"(sheet|tabelle|feuil|hoja|data) ?\d*", folded(sheet))
        if folded(sheet) in instruments:
            keys["instrument"] = sheet
        elif named and (folded(named[1]) in instruments or not instruments):
            keys["instrument"] = named[1]
        elif among_sheets and not (nameless or sheet_is_stage or sheet_is_date):
            keys["instrument"] = sheet
        elif named and not job.options.instrument:
            job.warnings.append(
                f"{body.extract.where}: its title names '{named[1]}', which the case lacks. If that is a "
                "new instrument, give --instrument."
            )
    if not undated:
        return
    stage = layout.titled("stage") or (("", sheet) if sheet_is_stage else None)
    date = layout.titled("date") or (("", sheet) if sheet_is_date else None)
    if stage:
        keys["stage"] = stage[1]
    elif date:
        found = dates.parse_dates([date[1]], date_order_in(date[0]) or job.options.date_order)
        keys["time"] = FAULTY_TIME if found.problems else found.times[0]
        for problem in found.problems.values():
            job.faults.add(f"{body.extract.where}, above the table: {problem}")
    if stage or (date and keys["time"] != FAULTY_TIME):
        when = stage[1] if stage else dates.written(keys["time"])
        job.notes.append(f"{body.extract.where}: the readings are for {when}, as its title says.")
