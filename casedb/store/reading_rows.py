"""A case's stored readings as a DataFrame."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from sqlalchemy import Connection, select

from casedb.errors import unknown
from casedb.quantities import QUANTITIES
from casedb.readings import COLUMNS
from casedb.store import bulk
from casedb.store.case_rows import part_ids
from casedb.store.tables import ImportRow, InstrumentRow, ReadingRow, StageRow

KEY_COLUMNS = ("instrument_id", "quantity", "stage_id", "time_us", "depth_m", "step", "x")


def load_readings(connection: Connection, case_id: int, quantities: Sequence[str] | None) -> pd.DataFrame:
    """By instrument, quantity, stage, time, depth and step, whatever order they were imported in."""
    conditions = [ReadingRow.case_id == case_id]
    if quantities is not None:
        for quantity in quantities:
            if quantity not in QUANTITIES:
                raise unknown("quantity", quantity, QUANTITIES)
        conditions.append(ReadingRow.quantity.in_(quantities))
    stored = bulk.fetch(connection, *conditions)
    instruments = part_ids(connection, InstrumentRow, case_id)
    stages = part_ids(connection, StageRow, case_id)
    stored["instrument_id"] = _positions(stored["instrument_id"], instruments.values())
    stored["stage_id"] = _positions(stored["stage_id"], stages.values())
    order = np.argsort(key_ranks(stored), kind="stable")
    for name in stored:
        stored[name] = stored[name][order]

    query = select(ImportRow.id, ImportRow.file, ImportRow.sha256).where(ImportRow.case_id == case_id)
    imports = connection.execute(query).all()
    origin = _positions(stored["import_id"], (row.id for row in imports))
    stored.update(
        instrument=_texts(instruments)[stored["instrument_id"]],
        stage=_texts(stages)[stored["stage_id"]],
        time=stored["time_us"].view(COLUMNS["time"]),
        file=_texts(row.file for row in imports)[origin],
        sha256=_texts(row.sha256 for row in imports)[origin],
    )
    names = [*COLUMNS, "id", "file", "sha256"]
    return pd.DataFrame(
        {name: pd.Series(stored[name], dtype=stored[name].dtype) for name in names}, copy=False
    )


def key_ranks(columns: bulk.Columns) -> np.ndarray:
    """Integers that are equal for the same reading, and sort as the key does.

    Depths within a nanometre are the same, so that one worked out from a level meets one typed in.
    """
    depths = np.round(columns["depth_m"], 9)
    ranks, span = np.zeros(len(depths), dtype=np.int64), 1
    for name in KEY_COLUMNS:
        codes, distinct = pd.factorize(depths if name == "depth_m" else columns[name], sort=True)
        size = len(distinct) + 1  # what is absent has code -1
        if span * size >= 2**62:
            ranks, used = pd.factorize(ranks, sort=True)
            span = len(used)
        ranks, span = ranks * size + (codes + 1), span * size
    return ranks


def _positions(ids: np.ndarray, known: Iterable[int]) -> np.ndarray:
    """Where each id stands in `known`; past the end if it is not there."""
    index = pd.Index(list(known), dtype="int64")
    return index.get_indexer(ids) % (len(index) + 1)


def _texts(names: Iterable[str]) -> np.ndarray:
    return np.array([*names, None], dtype=object)
