"""Triaxial stress–strain curves: one instrument for each specimen."""

from pathlib import PurePath

import numpy as np
import pandas as pd

from casedb.errors import InputError
from casedb.files.table import columns as cells
from casedb.files.table.data_rows import DataRows
from casedb.files.table.measures import scale

_STRESSES = ("effective_cell_pressure", "cell_pressure", "pore_pressure", "mean_stress")


def read_curves(body: DataRows, among_sheets: bool) -> None:
    layout, job, extract = body.layout, body.job, body.extract
    strain_role = next((role for role in ("axial_strain", "strain") if role in layout.roles), None)
    if strain_role is None:
        raise InputError(f"{extract.where}: no column gives the strain. Give --column HEADING=axial_strain.")
    if strain_role == "strain":
        layout.assign(layout.roles["strain"], "axial_strain")
    faults_before = len(job.faults)
    strain, q = _values(body, "axial_strain"), _values(body, "deviator_stress")
    unit = layout.unit(layout.roles["deviator_stress"], "deviator_stress")
    # A laboratory gives all its stresses in one unit.
    others = {role: _values(body, role, unit or "kPa") for role in _STRESSES if role in layout.roles}
    if "volumetric_strain" in layout.roles:
        others["volume"], _ = cells.numbers(body.take("volumetric_strain"), job, body.mark, "%")
    if (np.abs(strain) > 1).any():
        row = body.rows[np.abs(strain) > 1][0]
        job.faults.add(f"{extract.where}, row {row}: the axial strain is above 100%. Check its unit.")
    if len(job.faults) > faults_before:
        return
    live = ~np.isnan(strain) & ~np.isnan(q)
    extract.skip(body.rows[~live], "no strain or no deviator stress")
    default = layout.grid.sheet if among_sheets else PurePath(layout.grid.file).stem
    names = pd.Series(np.full(len(q), default, dtype=object))
    if "instrument" in layout.roles:
        names = (
            pd.Series(body.names(body.take("instrument")), dtype=object)
            .ffill()
            .where(lambda s: s.notna(), default)
        )
    for name in names[live].unique():
        rows = live & (names == name).to_numpy()
        curve = {"x": np.round(strain[rows], 14), "value": q[rows], "step": np.arange(rows.sum())}
        extract.pieces.append(
            pd.DataFrame({"quantity": "deviator_stress", "instrument": name, **curve, "row": body.rows[rows]})
        )
        extract.instruments[name] = _specimen(
            body, name, q[rows], {key: v[rows] for key, v in others.items()}
        )


def _specimen(body: DataRows, name: str, q: np.ndarray, others: dict[str, np.ndarray]) -> dict[str, object]:
    job, where = body.job, f"{body.extract.where}, specimen '{name}'"
    pressure, how = job.options.cell_pressure_kPa, "as given"
    if pressure is None:
        pressure, how = _initial_pressure(q, others)
    drainage = job.options.drainage or _drainage(others, pressure)
    if pressure is None:
        job.warnings.append(
            f"{where}: no column gives the cell pressure, which fitting needs. Give --cell-pressure."
        )
    else:
        job.notes.append(f"{where}: σ3 = {pressure:.1f} kPa, {how}; {drainage or 'drainage not known'}.")
    return {"kind": "triaxial", "cell_pressure_kPa": pressure, "drainage": drainage}


def _initial_pressure(q: np.ndarray, others: dict[str, np.ndarray]) -> tuple[float | None, str]:
    """The effective σ3 at the start of shearing."""
    absent = np.full(len(q), np.nan)
    cell = others.get("cell_pressure", absent)
    for values, how in (
        (others.get("effective_cell_pressure", absent), "the first σ3'"),
        (cell - others.get("pore_pressure", absent), "the first cell pressure less pore pressure"),
        (others.get("mean_stress", absent) - q / 3, "the first p − q/3"),
        (cell, "the first cell pressure, with no back pressure taken off"),
    ):
        if not np.isnan(values).all():
            return round(float(values[~np.isnan(values)][0]), 3), how
    return None, ""


def _drainage(others: dict[str, np.ndarray], pressure: float | None) -> str | None:
    """Drained if the volume changes and the pore pressure does not; undrained the other way round."""

    def change(key: str) -> float:
        values = others.get(key, np.array([]))
        return float(np.ptp(values[~np.isnan(values)])) if (~np.isnan(values)).any() else 0.0

    flows, builds = change("volume") > 0, change("pore_pressure") > max(5.0, 0.05 * (pressure or 0.0))
    return None if flows == builds else "drained" if flows else "undrained"


def _values(body: DataRows, role: str, fallback_unit: str | None = None) -> np.ndarray:
    """The column with this role in the stored unit: NaN where it has no number, or has a fault."""
    at = body.layout.roles[role]
    unit = body.layout.unit(at, role) or fallback_unit
    values, _ = cells.numbers(body.take(role, unit), body.job, body.mark, unit)
    with body.job.faults.gathering(f"{body.extract.where}, column {body.layout.label(at)}: "):
        return values * scale(role, unit, body.job)
    return np.full(len(values), np.nan)
