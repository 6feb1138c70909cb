"""A table of monitoring readings, long or wide."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from casedb.errors import unknown
from casedb.files.cells.sheet import cell_text
from casedb.files.job.extract import Keys
from casedb.files.notation import clues
from casedb.files.notation.headings import folded, role_named, suits
from casedb.files.notation.numbers import no_reading
from casedb.files.notation.units import find_unit
from casedb.files.table import columns as cells
from casedb.files.table import measures
from casedb.files.table.data_rows import DataRows
from casedb.files.table.row_keys import row_keys, tip_depths
from casedb.files.table.value_columns import PAIR, check_title, give_depths, value_columns
from casedb.files.table.wide import ValueColumn
from casedb.quantities import GROUND_QUANTITIES, QUANTITIES
from casedb.readings import STATUSES

_SOUND = ("no", "n", "false", "0", "", "ok", "good", "valid", "pass", "accepted")


def read_values(body: DataRows, among_sheets: bool) -> None:
    job, extract = body.job, body.extract
    columns = value_columns(body)
    check_title(body, columns)
    parsed = [
        cells.numbers(body.use(each.at, each.role, each.unit), job, body.mark, each.unit) for each in columns
    ]
    present = [~np.isnan(values) | faulty for values, faulty in parsed]
    live = np.logical_or.reduce(present)
    cells.skip_empty(
        extract, [body.columns[each.at].only(~there) for each, there in zip(columns, present, strict=True)]
    )
    needs_depth = any(each.role in ("displacement", "moment", *PAIR) for each in columns)
    if needs_depth and not {"depth", "level"} & body.layout.roles.keys():
        give_depths(body, columns)
    keys = row_keys(
        body,
        live,
        needs_depth=needs_depth or "quantity" in body.layout.roles,
        among_sheets=among_sheets,
        named_across=all("instrument" in each.keys for each in columns),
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
        if "distance" in body.layout.roles and column.role not in (*GROUND_QUANTITIES, "value"):
            piece.pop("x", None)
        with job.faults.gathering(prefix):
            found = _converted(body, column, piece, values[live], live, len({c.role for c in columns}) == 1)
            piece |= {key: value for key, value in found.items() if key != "note" or key not in piece}
        if not extract.verbatim and (coded := cells.logger_codes(values[live])).any():
            piece["suspect"] = cells.with_codes_marked(piece.get("suspect"), coded)
        if column.role in PAIR:
            strains[column.role] = (piece["value"], there[live])
            keys |= {"suspect": piece["suspect"]} if "suspect" in piece else {}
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
    body: DataRows, column: ValueColumn, keys: Keys, values: np.ndarray, live: np.ndarray, alone: bool
) -> Keys:
    layout, job = body.layout, body.job

    def tips() -> np.ndarray:
        return tip_depths(body, keys, len(values))

    size: Any
    if column.role == "value" or _has_row_units(body, column, alone):
        piece, size = _row_by_row(body, column, values, live, tips)
    else:
        piece = measures.as_stored(column.role, column.unit, values, tips, job)
        size = measures.scale(column.role, column.unit, job)
    if "uncertainty" in layout.roles and alone and column.role not in PAIR:
        unit = layout.unit(layout.roles["uncertainty"], "uncertainty")
        spread = body.take("uncertainty", unit or column.unit).only(live)
        numbers, _ = cells.numbers(spread, job, body.mark, unit)
        spread.blame(job, dict.fromkeys(spread.codes[numbers < 0], "an uncertainty cannot be negative."))
        piece["uncertainty"] = numbers * (
            measures.scale(column.role, unit, job) if unit and column.role != "value" else size
        )
    return piece


def _has_row_units(body: DataRows, column: ValueColumn, alone: bool) -> bool:
    """A column of units outranks an option, and a heading too if it is chosen."""
    at = body.layout.roles.get("unit")
    if at is None or column.unit is None:
        return at is not None
    units = [text for text in body.layout.sample(at) if find_unit(text)]
    fitting = (
        any(suits(column.role, text) for text in units)
        if alone
        else all(suits(column.role, text) for text in units)
    )
    return (
        bool(units)
        and fitting
        and (body.layout.headings[at].chosen or not body.layout.headings[column.at].unit)
    )


def _row_by_row(
    body: DataRows, column: ValueColumn, values: np.ndarray, live: np.ndarray, tips: Callable[[], np.ndarray]
) -> tuple[Keys, np.ndarray]:
    """The readings and the size of their units, where columns give each row's quantity or unit."""
    roles, job, count = body.layout.roles, body.job, len(values)
    quantities = np.full(count, column.role, dtype=object)
    if column.role == "value":
        named = body.take("quantity").only(live)
        known = {folded(name): name for name in QUANTITIES}
        found = [known.get(folded(cell)) or role_named(str(cell)) for cell in named.cells]
        found = [name if name in (*QUANTITIES, "water_level") else None for name in found]
        aside = [at for at, cell in enumerate(named.cells) if not found[at] and clues.AMBIENT(str(cell))]
        body.extract.skip(named.rows[np.isin(named.codes, aside)], "a quantity that is not stored")
        bad = [at for at, name in enumerate(found) if name is None and at not in aside]
        named.blame(job, {at: str(unknown("quantity", str(named.cells[at]), QUANTITIES)) for at in bad})
        quantities = np.array(found, dtype=object)[named.codes]
    units = body.take("unit").only(live) if "unit" in roles else None
    sizes, depths = np.full(count, np.nan), cache(tips)
    piece = {
        "quantity": np.where(quantities == "water_level", "water_depth", quantities),
        "value": sizes.copy(),
    }
    pairs = pd.DataFrame({"quantity": quantities, "unit": units.codes if units else 0})
    for (role, code), rows in pairs.groupby(["quantity", "unit"]).indices.items():
        written = (cell_text(units.cells[code]) if units else None) or None
        if written and no_reading(written) and not suits(role, written):
            written = None
        with job.faults.gathering(f"{body.extract.where}, row {body.rows[live][rows[0]]}: "):
            unit = body.layout.unit(column.at, role, written, yielding=bool(written)) or column.unit
            sizes[rows] = measures.scale(role, unit, job)
            stored = measures.as_stored(role, unit, values[rows], lambda rows=rows: depths()[rows], job)  # type: ignore[misc]
            for key, value in stored.items():
                piece.setdefault(key, np.full(count, None, dtype=object))[rows] = value
    return piece, sizes


def _annotations(body: DataRows, live: np.ndarray) -> Keys:
    roles, job = body.layout.roles, body.job
    found: Keys = {
        role: body.names(body.take(role).only(live)) for role in ("note", "suspect") if role in roles
    }
    if "suspect" in found and not body.extract.verbatim:
        sound = body.take("suspect").only(live).where_cell(lambda text: folded(text) in _SOUND)
        found["suspect"][sound] = None
    if body.rejected is not None:
        found["suspect"] = np.where(pd.isna(body.rejected[live]), found.get("suspect"), body.rejected[live])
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
