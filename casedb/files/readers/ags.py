"""AGS4 monitoring readings (MONG, MOND) and triaxial results (TRET, TRIT)."""

import csv
import io
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from casedb.errors import InputError
from casedb.files import limits
from casedb.files.faults import Faults, some
from casedb.files.job.extract import FAULTY_TIME, Extract, Job
from casedb.files.notation.headings import folded
from casedb.files.notation.units import find_unit
from casedb.files.table import columns as cells
from casedb.files.table import measures
from casedb.files.table.columns import Column
from casedb.readings import STATUSES

# BMOM and BMAX are not in the standard list: an export defines them in its ABBR group.
READING_TYPES = {
    "DSPA": "displacement",
    "FORC": "prop_load",
    "STRA": "strain",
    "PRES": "pore_pressure",
    "WHD": "pore_pressure",
    "WDEP": "water_depth",
    "BMOM": "moment",
    "BMAX": "max_moment",
}
INSTRUMENT_TYPES = {
    "inclinometer": "ICM",
    "survey": "TS",
    "strain-gauge": "SG",
    "load-cell": "LC",
    "piezometer": "EPIE",
    "standpipe": "SP",
}
_EARTH_PRESSURE_CELLS = ("EPC", "IPC", "PPC")
SPECIMEN_KEYS = ["LOCA_ID", "SAMP_TOP", "SAMP_REF", "SAMP_TYPE", "SAMP_ID", "SPEC_REF", "SPEC_DPTH"]
_READ = ("MOND", "MONG", "TRET", "TREG", "TRIT")
# How an export carries what AGS4 has no heading for.
_REFERENCE = re.compile(r"(?:repeat (\d{1,6});? ?)?(?:stage: (.+))?")
_REMARK = re.compile(r"(?:suspect: (.*?)(?: // |$))?(.*)", re.DOTALL)


def is_ags(name: str, head: str) -> bool:
    return name.lower().endswith(".ags") or bool(
        re.search(r'^\s*("GROUP"\s*,|"\*\*[A-Z?]{4,5}")', head, re.MULTILINE)
    )


@dataclass
class _Group:
    where: str
    data: pd.DataFrame
    units: dict[str, str]
    job: Job

    @property
    def rows(self) -> np.ndarray:
        return self.data["line_number"].to_numpy(dtype=np.int64)

    def text(self, heading: str) -> np.ndarray:
        return (
            self.data[heading].to_numpy(dtype=object)
            if heading in self.data
            else np.full(len(self.data), "", dtype=object)
        )

    def column(self, heading: str) -> Column:
        return Column.of(self.where, heading, self.rows, self.text(heading))

    def only(self, keep: np.ndarray) -> "_Group":
        return _Group(self.where, self.data[keep], self.units, self.job)

    def values(self, heading: str, role: str) -> np.ndarray:
        """In the stored unit of `role`, from the unit in the group's UNIT row."""
        column = self.column(heading)
        numbers, _ = cells.numbers(column, self.job, cells.decimal_mark([column]))
        if not np.isnan(numbers).all():
            with self.job.faults.gathering(f"{self.where}, column {heading}: "):
                unit = self.units.get(heading) or self.job.options.units.get(role)
                return measures.rounded(numbers * measures.scale(role, unit, self.job))
        return numbers


def read_ags(name: str, text: str, job: Job) -> Extract:
    groups = _groups(name, text, job)
    extract = Extract(name)
    if "MOND" in groups:
        _read_monitoring(groups["MOND"], groups.get("MONG"), extract)
    for key in ("TRET", "TRIT"):
        if key in groups:
            _read_triaxial(key, groups[key], groups.get("TREG"), extract)
    return extract


def _groups(name: str, text: str, job: Job) -> dict[str, _Group]:
    from python_ags4 import AGS4

    if re.search(r'^\s*"?\*\*\??[A-Z]{4}', text[:5000], re.MULTILINE):
        raise InputError(
            f"{name} is AGS3, and wallcal reads AGS4. Ask for it again as AGS4, or convert it, or copy its "
            "readings to a spreadsheet."
        )
    limits.check_shape(name, text.count("\n"), 1)
    lines, names = _checked_lines(name, text)
    if not {"MOND", "TRET", "TRIT"} & set(names):
        raise InputError(
            f"{name} has no monitoring readings (MOND) or triaxial results (TRET, TRIT). Its groups are "
            f"{some(names, 12) or 'none'}."
        )
    try:
        tables, _, _ = AGS4.AGS4_to_dict(io.StringIO("\n".join(lines)), get_line_numbers=True)
    except AGS4.AGS4Error as error:
        raise InputError(f"{name}: {error}") from None
    if others := [each for each in names if each not in _READ]:
        job.notes.append(f"{name}: groups not read: {some(others, 12)}.")
    groups = {}
    for key, table in tables.items():
        frame = pd.DataFrame(table or {"HEADING": [], "line_number": []}, dtype=object)
        units = frame[frame["HEADING"] == "UNIT"].to_dict("records")
        groups[key] = _Group(name, frame[frame["HEADING"] == "DATA"], units[0] if units else {}, job)
    return groups


def _checked_lines(name: str, text: str) -> tuple[list[str], list[str]]:
    """The lines of the groups that are read, in place; and all the groups' names.

    python-ags4 stops at the first bad row and passes over lines it does not know, so both are found here.
    """
    names: list[str] = []
    faults, lines, width = Faults(), [], 0
    for row, line in enumerate(text.split("\n"), 1):
        try:
            fields = [each.strip() for each in next(csv.reader([line.strip()], skipinitialspace=True), [])]
        except csv.Error:
            fields = ["?"]
        while len(fields) > width and fields and not fields[-1]:
            fields.pop()  # a spreadsheet pads every row to the widest
        kind = fields[0].upper() if any(fields) else ""
        if kind == "GROUP" and len(fields) > 1:
            if fields[1].upper() in set(names) & set(_READ):
                faults.add(f"{name}, row {row}: the group {fields[1]} is here a second time. Join the two.")
            names.append(fields[1].upper())
            fields, width = [kind, names[-1]], 0
        elif kind == "HEADING" and names:
            fields, width = [each.upper() for each in fields], len(fields)
        elif kind in ("UNIT", "TYPE", "DATA") and len(fields) != width:
            group = names[-1] if names else "no group"
            faults.add(
                f"{name}, row {row}: it has {len(fields)} fields, and the HEADING row of {group} has "
                f"{width}. Add or remove a field."
            )
        elif kind not in ("", "UNIT", "TYPE", "DATA") and names and names[-1] in _READ:
            faults.add(
                f"{name}, row {row}: an AGS4 row starts with GROUP, HEADING, UNIT, TYPE or DATA. Join it "
                "to the row above, or remove it."
            )
        wanted = kind and names and names[-1] in _READ
        lines.append(
            ",".join('"' + each.replace('"', '""') + '"' for each in [kind, *fields[1:]]) if wanted else "-"
        )
    faults.raise_any()
    return lines, names


def _read_monitoring(group: _Group, points: _Group | None, extract: Extract) -> None:
    job = group.job
    missing = [key for key in ("LOCA_ID", "MOND_TYPE", "MOND_RDNG") if key not in group.data]
    if missing:
        raise InputError(f"{group.where}: the MOND group has no {some(missing)} heading.")
    types = {
        ("DSP" + job.options.axis if key == "DSPA" else key): value for key, value in READING_TYPES.items()
    }
    point_types = {}
    if points is not None:
        point_types = dict(
            zip(
                zip(points.text("LOCA_ID"), points.text("MONG_ID"), strict=True),
                points.text("MONG_TYPE"),
                strict=True,
            )
        )
    hardware = [
        point_types.get(key, "") for key in zip(group.text("LOCA_ID"), group.text("MONG_ID"), strict=True)
    ]
    group.data = group.data.assign(
        hardware=hardware, MOND_TYPE=[each.upper() for each in group.text("MOND_TYPE")]
    )
    known = group.data["MOND_TYPE"].isin(types).to_numpy()
    other_types = some(sorted(set(group.text("MOND_TYPE")[~known])), 12)
    extract.skip(group.rows[~known], f"readings of types that are not stored ({other_types})")
    earth = (
        known
        & (group.text("MOND_TYPE") == "PRES")
        & np.array([each.startswith(_EARTH_PRESSURE_CELLS) for each in hardware], dtype=bool)
    )
    extract.skip(group.rows[earth], "earth pressures, which are not stored")
    group = group.only(known & ~earth)
    readings = group.column("MOND_RDNG")
    values, faulty = cells.numbers(readings, job, cells.decimal_mark([readings]))
    live = ~np.isnan(values) | faulty
    cells.skip_empty(extract, [readings.only(~live)])
    group, values = group.only(live), values[live]
    if not live.any():
        return
    quantities = np.array([types[each] for each in group.text("MOND_TYPE")], dtype=object)
    pairs = pd.DataFrame({"quantity": quantities, "unit": group.text("MOND_UNIT")})
    for (quantity, unit), rows in pairs.groupby(["quantity", "unit"]).indices.items():
        with job.faults.gathering(f"{group.where}, row {group.rows[rows[0]]}, column MOND_UNIT: "):
            given = job.options.units.get(quantity)
            job.used_options.add(f"--unit {quantity}")
            values[rows] *= measures.scale(quantity, unit if find_unit(unit) else given or unit or None, job)
    offset = job.options.depth_offset_m
    values[quantities == "water_depth"] += offset
    times, bad = cells.times(group.column("MOND_DTIM"), job)
    times[bad] = FAULTY_TIME
    piece = {"quantity": quantities, "value": values, "time": times, "row": group.rows}
    piece["depth_m"] = measures.rounded(group.values("MONG_DIS", "depth") + offset)
    piece["instrument"] = _instrument_names(group, quantities, extract)
    extract.pieces.append(pd.DataFrame(piece | _annotations(group)))
    job.notes.append(
        f"{group.where}: depths are distances from each location's datum, which is taken as the crest; "
        "--depth-offset moves them."
    )


def _instrument_names(group: _Group, quantities: np.ndarray, extract: Extract) -> list[str]:
    ours = {folded(each.name) for each in group.job.case.instruments}
    kinds = {code: kind for kind, code in INSTRUMENT_TYPES.items()}
    keys = list(
        zip(group.text("LOCA_ID"), group.text("MONG_ID"), quantities, group.text("hardware"), strict=True)
    )
    names = {}
    for key in dict.fromkeys(keys):
        location, point, quantity, hardware = key
        # The sensors of one casing may each have a reference of their own.
        whole = point in ("", location) or quantity == "displacement"
        choices = [f"{location}/{point}", point, location]
        names[key] = next(
            (name for name in choices if folded(name) in ours), location if whole else choices[0]
        )
        extract.instruments.setdefault(names[key], {"kind": kinds.get(hardware)})
    return [names[key] for key in keys]


def _annotations(group: _Group) -> dict[str, list[Any]]:
    references = [_REFERENCE.fullmatch(text) for text in group.text("MOND_REF")]
    remarks = [_REMARK.fullmatch(text) for text in group.text("MOND_REM")]
    return {
        "step": [int(each[1] or 0) if each else 0 for each in references],
        "stage": [each[2] if each else None for each in references],
        "suspect": [each[1] if each else None for each in remarks],
        "note": [each[2] or None if each else None for each in remarks],
        "status": [text if text in STATUSES else "measured" for text in group.text("MOND_METH")],
    }


def _read_triaxial(key: str, group: _Group, general: _Group | None, extract: Extract) -> None:
    """Failure values. Each test, or stage of a multi-stage test, is an instrument."""
    q, strain = group.values(f"{key}_DEVF", "deviator_stress"), group.values(f"{key}_STRN", "axial_strain")
    cell, start, end, consolidated = (
        group.values(f"{key}_{each}", "cell_pressure") for each in ("CELL", "PWPI", "PWPF", "CONP")
    )
    pressure = cell if key == "TRIT" else np.where(np.isnan(consolidated), cell - start, consolidated)
    depths = group.values("SPEC_DPTH", "depth")
    test_types = dict(zip(_specimens(general), general.text("TREG_TYPE"), strict=True)) if general else {}
    extract.skip(group.rows[np.isnan(q)], "a triaxial test with no deviator stress at failure")
    rows = []
    details = zip(_specimens(group), group.text(f"{key}_TESN"), group.text(f"{key}_REM"), strict=True)
    for at, (specimen, number, remark) in enumerate(details):
        if np.isnan(q[at]):
            continue
        name = _specimen_name(specimen, number)
        code = "UU" if key == "TRIT" else test_types.get(specimen, "").upper()
        told = {"cell_pressure_kPa": pressure[at], "depth_m": depths[at]}
        extract.instruments[name] = {
            each: float(value) for each, value in told.items() if not np.isnan(value)
        }
        extract.instruments[name]["drainage"] = (
            "undrained" if "U" in code else "drained" if "D" in code else None
        )
        shared = {
            "instrument": name,
            "row": group.rows[at],
            "status": remark if remark in STATUSES else "measured",
        }
        rows.append(shared | {"quantity": "failure_deviator_stress", "value": q[at], "x": strain[at]})
        for quantity, value in (("initial_pore_pressure", start[at]), ("failure_pore_pressure", end[at])):
            rows += [] if np.isnan(value) else [shared | {"quantity": quantity, "value": value}]
    if rows:
        extract.pieces.append(pd.DataFrame(rows))
        group.job.notes.append(
            f"{group.where}: {key} holds values at failure, not curves, so no stiffness can be fitted to it."
        )


def _specimens(group: _Group) -> list[tuple[str, ...]]:
    return list(zip(*(group.text(heading) for heading in SPECIMEN_KEYS), strict=True))


def _specimen_name(specimen: tuple[str, ...], number: str) -> str:
    location, top, sample, _, _, reference, depth = specimen
    if reference == location:
        return location  # as wallcal exports it
    parts = [
        location,
        f"{depth or top} m" if depth or top else "",
        sample,
        reference,
        f"test {number}" if number else "",
    ]
    return " ".join(filter(None, parts))
