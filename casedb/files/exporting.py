"""A case and its readings as files that import back as the same."""

import datetime as dt
import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from casedb.case import Case
from casedb.errors import InputError, unknown
from casedb.files import case_sheet
from casedb.files.ags_writer import ags_file, left_out_of_ags
from casedb.files.case_file import case_to_toml, parse_case
from casedb.files.cells import FORMULA_START
from casedb.files.dates import written
from casedb.files.faults import some
from casedb.quantities import QUANTITIES
from casedb.readings import COLUMNS

if TYPE_CHECKING:
    from casedb.store import Store

FORMATS = {"toml": "Case file and CSV", "xlsx": "Excel workbook", "ags": "AGS4"}
_SHEET_ROWS = 1_000_000
_CELL_CHARACTERS = 32_767


def export_files(store: "Store", case_id: str, format: str = "toml") -> dict[str, bytes]:
    """The files' contents by name. `format` is a key of FORMATS."""
    case, readings, _ = store.snapshot(case_id)
    return case_files(case, readings, format)


def case_files(case: Case, readings: pd.DataFrame, format: str, stem: str | None = None) -> dict[str, bytes]:
    stem = stem or case.id
    if format == "toml":
        files = {f"{stem}.toml": case_to_toml(case).encode()}
        return files | ({f"{stem}-readings.csv": _csv(readings)} if len(readings) else {})
    if format == "xlsx":
        return {f"{stem}.xlsx": _workbook(case, readings)}
    if format == "ags":
        return {f"{stem}.ags": ags_file(case, readings)}
    raise unknown("format", format, FORMATS)


def export_case(
    store: "Store", case_id: str, output: Path, format: str | None = None, *, overwrite: bool = False
) -> tuple[list[Path], list[str]]:
    """Writes to a folder, or a file whose ending names the format. Gives the paths and what is left out."""
    ending = "" if output.is_dir() else output.suffix.lower().removeprefix(".")
    ending, format = ("toml" if each == "csv" else each for each in (ending, (format or "").lower()))
    if ending == "xls" or (ending in FORMATS and format not in ("", ending)):
        raise InputError(f"{output.name} has the wrong ending. Use .{format or 'xlsx'}, or name a folder.")
    folder, stem = (output.parent, output.stem) if ending in FORMATS else (output, None)
    format = ending if ending in FORMATS else format or "toml"
    case, readings, _ = store.snapshot(case_id)
    files = {folder / name: data for name, data in case_files(case, readings, format, stem).items()}
    write_files(files, overwrite=overwrite)
    return list(files), left_out_of_ags(case, readings) if format == "ags" else []


def write_files(files: Mapping[Path, bytes], *, overwrite: bool = False) -> None:
    """A file that is overwritten stays whole until its replacement is."""
    present = [path for path in files if path.exists()]
    if present and not overwrite:
        raise InputError(f"There is already {some(present)}. Give --force to overwrite, or another --output.")
    for path, data in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".{path.name}.partial")
        try:
            partial.write_bytes(data)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def case_template(case_id: str = "my-wall") -> str:
    """A commented case file that imports as it stands."""
    text = Path(__file__).with_name("template.toml").read_text(encoding="utf-8")
    return text.replace('"my-wall"', f'"{parse_case({"id": case_id}).id}"')


def _table(readings: pd.DataFrame) -> pd.DataFrame:
    table = readings[list(COLUMNS)].copy()
    units = table["quantity"].map({name: quantity.unit for name, quantity in QUANTITIES.items()})
    table.insert(list(COLUMNS).index("value") + 1, "unit", units)
    return table


def _csv(readings: pd.DataFrame) -> bytes:
    table = _table(readings)
    for name in ("instrument", "stage", "suspect", "note"):
        risky = {text: "'" + text for text in table[name].dropna().unique() if FORMULA_START.match(text)}
        if risky:
            table[name] = table[name].map(lambda text, risky=risky: risky.get(text, text))
    table["time"] = table["time"].map({time: written(time) for time in table["time"].dropna().unique()})
    # Excel takes a file with no byte-order mark for the local code page.
    return table.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")


def _workbook(case: Case, readings: pd.DataFrame) -> bytes:
    import openpyxl
    from openpyxl.styles import Font

    book = openpyxl.Workbook(write_only=True)
    table = _table(readings)
    rows = case_sheet.case_rows(case)
    texts = [*(value for _, value in rows), *table["note"].unique(), *table["suspect"].unique()]
    if any(isinstance(text, str) and len(text) > _CELL_CHARACTERS for text in texts):
        raise InputError(f"Case '{case.id}' has a text too long for a spreadsheet's cell. Use --format toml.")

    def add_sheet(name: str, headings: Any, widths: list[int], rows: Any) -> None:
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for letter, width in zip("ABCDEFGHIJKLM", widths, strict=False):
            sheet.column_dimensions[letter].width = width
        cells = [_cell(sheet, heading) for heading in headings]
        for cell in cells:
            cell.font = Font(bold=True)
        sheet.append(cells)
        for row in rows:
            sheet.append([_cell(sheet, value) for value in row])

    add_sheet("case", case_sheet.HEADINGS, [38, 60], rows)
    for start in range(0, len(table), _SHEET_ROWS):
        name = "readings" + (f" {start // _SHEET_ROWS + 1}" if start else "")
        part = table.iloc[start : start + _SHEET_ROWS].itertuples(index=False)
        add_sheet(name, table.columns, [16, 16, 16, 20, *[11] * 7, 30, 40], part)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if value is None or value != value:
        return None
    if isinstance(value, dt.datetime) and value.microsecond:
        value = written(value)  # finer than a spreadsheet's dates
    if isinstance(value, str):
        # XML cannot hold control characters, so the format spells them _x000B_.
        escaped = re.sub(
            "[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-F]{4})", lambda m: f"_x{ord(m[0]):04X}_", value
        )
        cell = WriteOnlyCell(sheet, escaped)
        cell.data_type = "s"  # never a formula
        if FORMULA_START.match(value):
            cell.quotePrefix = True
        return cell
    if isinstance(value, float):
        cell = WriteOnlyCell(sheet, repr(float(value)))  # openpyxl's own form drops the last digit
        cell.data_type = "n"
        return cell
    return value
