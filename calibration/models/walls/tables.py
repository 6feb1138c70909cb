"""A staged model's tables of layers and supports, for one case and for many sets of parameters."""

from collections.abc import Mapping, Sequence

import numpy as np

from calibration.arrays import Array
from calibration.parameters import declared, general_first, owners
from calibration.solvers.springs.tables import PRELOAD, STIFFNESS
from casedb.case import Case

PROP_COLUMNS = {"prop_stiffness": STIFFNESS, "preload": PRELOAD}


def layer_table(
    case: Case, columns: Mapping[str, int], width: int, top: int, undrained: int, ocr: int
) -> Array:
    """A row for each layer, and then, if any drains later, a row for each as drained."""
    table = np.zeros((len(case.layers), width))
    for row, layer in zip(table, case.layers, strict=True):
        for name, column in columns.items():
            row[column] = getattr(layer, declared(name).field) or 0.0
        row[[top, undrained, ocr]] = layer.top_m, layer.undrained, layer.OCR or 1.0
    if not any(layer.drained_from for layer in case.layers):
        return table
    return np.vstack([table, table * (np.arange(width) != undrained)])


class SetTables:
    """Writes each set's values into copies of the tables."""

    def __init__(
        self, case: Case, names: Sequence[str], columns: Mapping[str, int], layers: Array, props: Array
    ) -> None:
        self._tables, self._names = (layers, props), list(names)
        # Where each name's value goes: (is it a prop's, which rows, which column, which name).
        self._targets = [
            (
                of_prop,
                slice(owner, None, len(props) if of_prop else len(case.layers)),
                everywhere[bare],
                index,
            )
            for index in general_first(self._names)
            if (bare := declared(names[index]).name) in (everywhere := {**columns, **PROP_COLUMNS})
            for of_prop in [bare in PROP_COLUMNS]
            for owner in owners(case, names[index])
        ]

    def tables(self, sets: Array) -> tuple[Array, Array]:
        layers, props = (table[None].repeat(len(sets), axis=0) for table in self._tables)
        for of_prop, rows, column, index in self._targets:
            (props if of_prop else layers)[:, rows, column] = sets[:, index, None]
        return layers, props

    def values(self, sets: Array, name: str, otherwise: float | None) -> Array:
        """Of a parameter that is in neither table."""
        return sets[:, self._names.index(name)] if name in self._names else np.full(len(sets), otherwise)
