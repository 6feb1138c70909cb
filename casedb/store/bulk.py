"""Readings to and from the driver, column by column: an object for each row would cost several times more."""

from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import ColumnElement, Connection, and_, select

from casedb.store.tables import NO_STAGE, ReadingRow

# Arrays under the table's column names. NULL is NaN in floats, None in text, and in integers as below.
Columns = dict[str, np.ndarray]
NO_TIME = np.iinfo(np.int64).min  # NaT
_NULL_INTEGER = {"stage_id": NO_STAGE, "time_us": NO_TIME}
_TABLE = ReadingRow.__table__
_DTYPES = {
    column.name: {int: "int64", float: "float64", str: "object"}[column.type.python_type]
    for column in _TABLE.c
}
_STEADY = ("case_id", "quantity", "step", "uncertainty", "status")
_ROWS_IN_MEMORY = 20_000
# Every SQLite allows this many values in a statement.
_SQLITE_VALUES = 999


def fetch(connection: Connection, *conditions: ColumnElement[bool]) -> Columns:
    """The readings that meet the conditions, in no order.

    The driver's cost is by the cell, and most cells repeat: no note, the same status. So rows that are like
    the first in those columns are fetched without them, and only the rest in full.
    """
    blocks = [_as_columns(np.empty((0, len(_DTYPES)), dtype=object), list(_DTYPES))]
    first = connection.execute(select(_TABLE).where(*conditions).limit(1)).mappings().first()
    if first is not None:
        usual = {name: value for name, value in first.items() if value is None or name in _STEADY}
        alike = and_(*(_TABLE.c[name].is_not_distinct_from(value) for name, value in usual.items()))
        blocks += _fetch_blocks(connection, and_(*conditions, alike), usual)
        blocks += _fetch_blocks(connection, and_(*conditions, ~alike), {})
    return {name: np.concatenate([block.pop(name) for block in blocks]) for name in _DTYPES}


def _fetch_blocks(
    connection: Connection, wanted: ColumnElement[bool], known: dict[str, Any]
) -> Iterator[Columns]:
    names = [name for name in _DTYPES if name not in known]
    same = _as_columns(np.array([list(known.values())], dtype=object), list(known))
    with connection.execute(select(*(_TABLE.c[name] for name in names)).where(wanted)) as result:
        while rows := result.cursor.fetchmany(_ROWS_IN_MEMORY):
            cells = np.fromiter(chain.from_iterable(rows), object, len(rows) * len(names))
            block = _as_columns(cells.reshape(len(rows), len(names)), names)
            yield block | {name: np.broadcast_to(value, len(rows)) for name, value in same.items()}


def _as_columns(cells: np.ndarray, names: list[str]) -> Columns:
    columns = {}
    for name, values in zip(names, cells.T, strict=True):
        if _DTYPES[name] == "object":
            # The driver makes a string for each cell; keep one of each.
            codes, texts = pd.factorize(values)
            columns[name] = np.append(texts, [None])[codes]
        elif _TABLE.c[name].nullable:
            present = ~pd.isna(values)
            columns[name] = np.full(len(values), _NULL_INTEGER.get(name, np.nan), dtype=_DTYPES[name])
            columns[name][present] = values[present]
        else:
            columns[name] = values.astype(_DTYPES[name])
    return columns


def insert_readings(
    connection: Connection, columns: Columns, rows: np.ndarray, shared: Mapping[str, Any]
) -> None:
    """Insert those `rows` of `columns`, each with the values of `shared`. Fastest in the key's order."""
    if not len(rows):
        return
    varying, constant = {}, dict(shared)
    for name, values in columns.items():
        if name == "value" or _varies(values):
            varying[name] = values
        elif (only := _for_driver(name, values[:1])[0]) is not None:
            constant[name] = only
    write = _insert_sqlite if connection.dialect.name == "sqlite" else _copy_postgres
    cursor = connection.connection.cursor()
    try:
        write(cursor, constant, list(varying), _blocks(varying, rows))
    finally:
        cursor.close()


def _varies(values: np.ndarray) -> bool:
    if values.dtype.kind == "f" and np.isnan(values[0]):
        return not np.isnan(values).all()
    return bool(values[0] != values[-1] or (values != values[0]).any())


def _for_driver(name: str, values: np.ndarray) -> np.ndarray:
    cells = values.astype(object)
    if name in _NULL_INTEGER:
        cells[values == _NULL_INTEGER[name]] = None
    elif values.dtype.kind == "f":
        cells[np.isnan(values)] = None
    return cells


def _blocks(columns: Columns, rows: np.ndarray) -> Iterator[np.ndarray]:
    for start in range(0, len(rows), _ROWS_IN_MEMORY):
        block = rows[start : start + _ROWS_IN_MEMORY]
        yield np.column_stack([_for_driver(name, values[block]) for name, values in columns.items()])


def _insert_sqlite(
    cursor: Any, constant: dict[str, Any], names: list[str], blocks: Iterator[np.ndarray]
) -> None:
    # OR FAIL spares SQLite a journal for each statement; a failure rolls back the whole transaction.
    start = (
        f"INSERT OR FAIL INTO readings ({', '.join([*constant, *names])}) "
        f"SELECT {'?, ' * len(constant)}* FROM (VALUES "
    )
    row = f"({', '.join('?' * len(names))})"
    at_once = (_SQLITE_VALUES - len(constant)) // len(names)
    for block in blocks:
        for first in range(0, len(block), at_once):
            rows = block[first : first + at_once]
            cursor.execute(
                f"{start}{', '.join([row] * len(rows))})", [*constant.values(), *rows.ravel().tolist()]
            )


def _copy_postgres(
    cursor: Any, constant: dict[str, Any], names: list[str], blocks: Iterator[np.ndarray]
) -> None:
    same = list(constant.values())
    for block in blocks:
        with cursor.copy(f"COPY readings ({', '.join([*constant, *names])}) FROM STDIN") as copy:
            for row in block.tolist():
                copy.write_row(same + row)
