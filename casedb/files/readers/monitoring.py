"""A table of monitoring readings, long or wide."""

from typing import Any

import numpy as np
import pandas as pd

from casedb.errors import InputError, unknown
from casedb.files.cells.sheet import cell_text
from casedb.files.faults import some
from casedb.files.job.extract import Keys
from casedb.files.notation.headings import MEASURED_ROLES, folded, role_named
from casedb.files.table import columns as cells
from casedb.files.table import measures, wide
from casedb.files.table.data_rows import DataRows
from casedb.files.table.header import Header
from casedb.files.table.row_keys import row_keys
from casedb.files.table.wide import ValueColumn
from casedb.quantities import QUANTITIES
from casedb.readings import STATUSES

PAIR = {"strain_front", "strain_back"}


def no_readings_error(layout: Header) -> InputError:
    headings = [f"'{each.text}'" for each in layout.headings if each.text]
    found = f"The headings are {some(headings, 10)}." if headings else "No row of headings was found."
    return InputError(
        f"{layout.grid.where}: no column is known to hold readings. {found} Use headings such as "
        "stage,depth_m,displacement_mm, or give each column's role by its heading or number, as in "
        "--column 3=displacement."
    )


def _value_columns(body: DataRows) -> list[ValueColumn]:
    layout, job = body.layout, body.job
    roles = dict(layout.roles)
    if len(PAIR & roles.keys()) == 1:
        (missing,) = PAIR - roles.keys()
        raise InputError(
            f"{body.extract.where}: one gauge of a pair is missing. Give --column HEADING={missing}."
        )
    named = [role for role in (*MEASURED_ROLES, *sorted(PAIR, reverse=True)) if role in roles]
    if "water_level" in named and len(named) > 1:
        no_crest = job.options.crest_level_m is None and job.case.wall.crest_level_m is None
        if no_crest or "water_depth" in named:
            named.remove("water_level")
            if no_crest:
                job.notes.append(f"{body.extract.where}: the water's level is read only with --crest-level.")
    if named:
        if "displacement" in named and layout.other_measure:
            job.warnings.append(
                f"{body.extract.where}: its title says '{layout.other_measure}', and it is read as the "
                "wall's whole displacement towards the dig."
            )
        for role in named:
            body.take(role)
        return [ValueColumn(roles[role], role, layout.unit(roles[role], role)) for role in named]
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


def read_values(body: DataRows, among_sheets: bool) -> None:
    job, extract = body.job, body.extract
    columns = _value_columns(body)
    parsed = [
        cells.numbers(body.use(each.at, each.role, each.unit), job, body.mark, each.unit) for each in columns
    ]
    present = [~np.isnan(values) | faulty for values, faulty in parsed]
    live = np.logical_or.reduce(present)
    cells.skip_empty(
        extract, [body.columns[each.at].only(~there) for each, there in zip(columns, present, strict=True)]
    )
    needs_depth = any(each.role in ("displacement", "moment", *PAIR) for each in columns)
    if needs_depth and not {"depth", "level"} & body.layout.roles.keys() and "depth_m" not in columns[0].keys:
        raise InputError(
            f"{extract.where}: no column gives the depth. Name it, as in --column HEADING=depth."
        )
    keys = row_keys(
        body, live, needs_depth=needs_depth or "quantity" in body.layout.roles, among_sheets=among_sheets
    )
    keys |= _annotations(body, live) | {"row": body.rows[live]}
    pieces: list[tuple[Keys, np.ndarray]] = []
    strains: dict[str, tuple[Any, np.ndarray]] = {}
    for column, (values, _), there in zip(columns, parsed, present, strict=True):
        prefix = (
            f"{extract.where}: "
            if column.keys
            else f"{extract.where}, column {body.layout.label(column.at)}: "
        )
        # A value at fault stays as NaN, so that the rest of its row is still checked.
        piece = (
            keys | column.keys | {"quantity": _stored_as(column.role), "value": np.full(live.sum(), np.nan)}
        )
        with job.faults.gathering(prefix):
            piece |= _converted(body, column, values[live], live, alone=len({c.role for c in columns}) == 1)
        if column.role in PAIR:
            strains[column.role] = (piece["value"], there[live])
        else:
            pieces.append((piece, there[live]))
    if strains:
        with job.faults.gathering(f"{extract.where}: "):
            pieces.append(_moments(body, keys, strains))
    for piece, there in pieces:
        frame = pd.DataFrame({key: _as_column(value, len(there)) for key, value in piece.items()}, copy=False)
        extract.pieces.append(frame if there.all() else frame[there])


def _as_column(value: Any, length: int) -> pd.Series:
    array = (
        value
        if isinstance(value, np.ndarray)
        else np.full(length, value, dtype=object if isinstance(value, str) else None)
    )
    return pd.Series(array, dtype=array.dtype, copy=False)


def _stored_as(role: str) -> str:
    return "water_depth" if role == "water_level" else role


def _converted(
    body: DataRows, column: ValueColumn, values: np.ndarray, live: np.ndarray, alone: bool
) -> Keys:
    roles, job = body.layout.roles, body.job
    piece: Keys = {}
    size: Any
    if column.role == "value" or ("unit" in roles and column.unit is None):
        piece["quantity"], size = _row_scales(body, column, live)
    else:
        size = measures.scale(column.role, column.unit, job)
    piece["value"] = values * size
    if column.role == "water_depth":
        piece["value"] += job.options.depth_offset_m
    elif column.role == "water_level":
        piece["value"] = measures.rounded(measures.crest_level(job) - piece["value"])
    if "uncertainty" in roles and alone and column.role not in PAIR:
        unit = body.layout.unit(roles["uncertainty"], "uncertainty")
        spread = body.take("uncertainty", unit or column.unit).only(live)
        numbers, _ = cells.numbers(spread, job, body.mark, unit)
        spread.blame(job, dict.fromkeys(spread.codes[numbers < 0], "an uncertainty cannot be negative."))
        piece["uncertainty"] = numbers * (
            measures.scale(column.role, unit, job) if unit and column.role != "value" else size
        )
    return piece


def _row_scales(body: DataRows, column: ValueColumn, live: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's quantity and conversion, where columns give them row by row."""
    roles, job, count = body.layout.roles, body.job, int(live.sum())
    quantities = np.full(count, _stored_as(column.role), dtype=object)
    if column.role == "value":
        named = body.take("quantity").only(live)
        known = {folded(name): name for name in QUANTITIES}
        found = [known.get(folded(cell)) or role_named(str(cell)) for cell in named.cells]
        found = [name if name in QUANTITIES else None for name in found]
        bad = [at for at, name in enumerate(found) if name is None]
        named.blame(job, {at: str(unknown("quantity", str(named.cells[at]), QUANTITIES)) for at in bad})
        quantities = np.array(found, dtype=object)[named.codes]
    units = body.take("unit").only(live) if "unit" in roles else None
    sizes = np.full(count, np.nan)
    pairs = pd.DataFrame({"quantity": quantities, "unit": units.codes if units else 0})
    for (quantity, code), rows in pairs.groupby(["quantity", "unit"]).indices.items():
        written = (cell_text(units.cells[code]) if units else None) or column.unit
        with job.faults.gathering(f"{body.extract.where}, row {body.rows[live][rows[0]]}: "):
            sizes[rows] = measures.scale(quantity, body.layout.unit(column.at, quantity, written), job)
    return quantities, sizes


def _annotations(body: DataRows, live: np.ndarray) -> Keys:
    roles, job = body.layout.roles, body.job
    found: Keys = {
        role: body.names(body.take(role).only(live)) for role in ("note", "suspect") if role in roles
    }
    if "suspect" in found and not body.extract.verbatim:
        sound = (
            body.take("suspect")
            .only(live)
            .where_cell(lambda text: folded(text) in ("no", "n", "false", "0", ""))
        )
        found["suspect"][sound] = None
    if "status" in roles:
        column = body.columns[roles["status"]].only(live)
        statuses = [folded(cell) or "measured" for cell in column.cells]
        # Contractors head their trigger levels "Status" too.
        if body.extract.verbatim or any(folded(cell) in STATUSES for cell in column.cells):
            body.take("status")
            bad = {at: status for at, status in enumerate(statuses) if status not in STATUSES}
            column.blame(job, {at: str(unknown("status", status, STATUSES)) for at, status in bad.items()})
            found["status"] = np.array(statuses, dtype=object)[column.codes]
    for role in ("x", "step"):
        if role in roles and "quantity" in roles:
            column = body.take(role).only(live)
            found[role], _ = cells.numbers(column, job, body.mark)
            if role == "step":
                odd = (found[role] % 1 > 0) | (found[role] < 0) | (found[role] > 2e9)
                column.blame(job, dict.fromkeys(column.codes[odd], "a step is a whole number, from zero."))
                found[role][odd] = 0
    return found


def _moments(
    body: DataRows, keys: Keys, strains: dict[str, tuple[np.ndarray, np.ndarray]]
) -> tuple[Keys, np.ndarray]:
    (front, has_front), (back, has_back) = strains["strain_front"], strains["strain_back"]
    body.extract.skip(keys["row"][has_front != has_back], "the other gauge of the pair has no reading")
    values = measures.gauge_moments(front, back, keys["depth_m"], body.job)
    how = f"from EI and a pair of strain gauges {body.job.options.gauge_separation_m:g} m apart"
    body.job.notes.append(f"{body.extract.where}: moments are derived {how}, with tension positive.")
    piece = {"note": how} | keys | {"quantity": "moment", "value": values, "status": "derived"}
    return piece, has_front & has_back
