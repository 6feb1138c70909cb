"""Commands that bring files in, give them back, and take back what was imported."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wallcal.cli.common import (
    CaseArgument,
    JsonFlag,
    open_store,
    pairs,
    print_json,
    print_list,
    print_table,
    wants_json,
)

if TYPE_CHECKING:
    from casedb.files.job.report import FileReport, ImportReport

Text = str | None
Texts = list[str] | None
Number = float | None
Force = Annotated[bool, typer.Option("--force", help="Overwrite files that exist.")]


def register(app: typer.Typer) -> None:
    app.command("import")(import_)
    for command in (export, template, imports, suspect, delete):
        app.command()(command)


def _option(metavar: str, help_: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help_, show_default=False)


def import_(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Case files and readings.")],
    case: Annotated[Text, _option("ID", "The case the readings belong to. A new id makes a case.")] = None,
    instrument: Annotated[Text, _option("NAME", "The instrument that took them.")] = None,
    stage: Annotated[Text, _option("NAME", "The stage of readings that name none, or of shearing.")] = None,
    date: Annotated[Text, _option("DATE", "The date of readings that have none.", "--date")] = None,
    quantity: Annotated[Text, _option("NAME", "What the values of a wide table are.")] = None,
    column: Annotated[Texts, _option("HEADING=ROLE", "What a column holds, as in Defl=displacement.")] = None,
    unit: Annotated[Texts, _option("ROLE=UNIT", "A unit the file leaves out, as in depth=ft.")] = None,
    date_order: Annotated[Text, _option("dmy|mdy|ymd", "How to read 03/04/2026.")] = None,
    decimal: Annotated[Text, _option("MARK", "The decimal mark: a point or a comma.")] = None,
    encoding: Annotated[Text, _option("NAME", "The code page of text, such as cp1250.")] = None,
    sheet: Annotated[Text, _option("NAME", "Read only this sheet.")] = None,
    crest_level: Annotated[Number, _option("M", "The crest's level, to turn levels into depths.")] = None,
    depth_offset: Annotated[
        Number, _option("M", "Added to depths: -0.5 if they start 0.5 m above the crest.")
    ] = None,
    sign: Annotated[int | None, _option("1|-1", "-1 if the file's positive is away from the dig.")] = None,
    spacing: Annotated[Number, _option("M", "Between props or piles, for loads in kN.")] = None,
    gauge_separation: Annotated[Number, _option("M", "Between the strain gauges of a pair.")] = None,
    base: Annotated[Text, _option("FILE|DATE", "The base survey. Default: the earliest.")] = None,
    axis: Annotated[Text, _option("A|B", "The inclinometer axis that points to the dig. Default: A.")] = None,
    probe_constant: Annotated[Number, _option("K", "For raw readings of K sin(tilt).")] = None,
    cell_pressure: Annotated[Number, _option("KPA", "A triaxial test's effective cell pressure.")] = None,
    drainage: Annotated[Text, _option("drained|undrained", "A triaxial test's drainage.")] = None,
    repeats: Annotated[Text, _option("first|last", "Which to keep if a file gives a reading twice.")] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Let new values replace stored ones.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would be stored.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Import case files, tables, inclinometer surveys, logger and AGS files.

    An instrument remembers the options of its files, so its next file needs none.
    """
    from casedb.files.importing import ImportOptions, import_files

    files = _expanded(files)
    if base and Path(base).is_file() and not any(Path(base).resolve() == each.resolve() for each in files):
        files.append(Path(base))
    options = ImportOptions(
        case=case,
        instrument=instrument,
        stage=stage,
        date=date,
        quantity=quantity,
        columns=pairs(column, "--column"),
        units=pairs(unit, "--unit"),
        date_order=date_order and date_order.lower(),
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        crest_level_m=crest_level,
        depth_offset_m=depth_offset,
        sign=sign,
        spacing_m=spacing,
        gauge_separation_m=gauge_separation,
        base=base,
        axis=axis and axis.upper(),
        probe_constant=probe_constant,
        cell_pressure_kPa=cell_pressure,
        drainage=drainage,
        repeats=repeats,
        replace=replace,
        dry_run=dry_run,
    )
    with open_store() as store:
        report = import_files(store, files, options)
    if wants_json(as_json):
        print_json(report)
    else:
        _print_report(report)


def _expanded(files: list[Path]) -> list[Path]:
    """Windows shells pass *.csv on as it is."""
    found = []
    for file in files:
        is_pattern = "*" in file.name and "**" not in file.name and not file.exists()
        found += (sorted(file.parent.glob(file.name)) if is_pattern else []) or [file]
    return found


def _print_report(report: "ImportReport") -> None:
    from casedb.files.faults import counted

    if report.dry_run:
        for file in report.files:
            _print_preview(file)
    series = [
        (file.file, each.instrument, each.quantity, each.readings, each.lowest, each.highest, each.unit)
        for file in report.files
        for each in file.series
    ]
    if series:
        print_table(
            "Readings", ["File", "Instrument", "Quantity", "Count", "Lowest", "Highest", "Unit"], series
        )
    print_list("Notes", report.notes)
    print_list("Warnings", report.warnings)
    print_list(
        "Skipped", (f"{skip.count:,} in {skip.reason}" for file in report.files for skip in file.skipped)
    )
    for case in report.cases:
        print(f"Case '{case.id}' {'would be' if report.dry_run else 'is'} {case.action}.")
        print_list("Changes", case.changes)
    print(
        f"{'Would store' if report.dry_run else 'Stored'} {counted(report.stored, 'new reading')}; "
        f"{report.replaced:,} replaced, "
        f"{report.unchanged:,} unchanged, {report.skipped:,} skipped."
        + " Dry run: nothing was stored."
        * report.dry_run
    )


def _print_preview(file: "FileReport") -> None:
    if file.columns:
        rows = [
            (each.sheet, each.number, each.heading, each.role or "not read", each.unit)
            for each in file.columns
        ]
        start = 0 if file.columns[0].sheet else 1
        headings = ["Sheet", "Column", "Heading", "Read as", "Unit"]
        print_table(f"{file.file}: columns", headings[start:], [row[start:] for row in rows[:40]])
    shown = file.preview[:10]
    keys = ["instrument", "quantity", "stage", "time", "depth_m", "x", "value", "unit"]
    keys = [key for key in keys if any(row[key] is not None for row in shown)]
    if shown:
        print_table(f"{file.file}: first readings", keys, [[row[key] for key in keys] for row in shown])


def export(
    case: CaseArgument,
    format_: Annotated[
        Text, _option("toml|xlsx|ags", "Default: toml, a case file and a CSV.", "--format")
    ] = None,
    output: Annotated[
        Path, _option("PATH", "A folder, or a .toml, .xlsx or .ags file.", "--output", "-o")
    ] = Path(),
    force: Force = False,
    as_json: JsonFlag = False,
) -> None:
    """Write a case and its readings to files."""
    from casedb.files.exporting import export_case

    with open_store() as store:
        written, left_out = export_case(store, case, output, format_, overwrite=force)
    if wants_json(as_json):
        print_json({"files": [str(path) for path in written], "left_out": left_out})
        return
    print_list("Left out", left_out)
    print("Wrote " + " and ".join(map(str, written)) + ".")


def template(
    case_id: Annotated[str, typer.Argument(metavar="[ID]", help="The new case's id.")] = "my-wall",
    output: Annotated[
        Path | None, _option("FILE", "Write it here, instead of printing it.", "--output", "-o")
    ] = None,
    force: Force = False,
    as_json: JsonFlag = False,
) -> None:
    """Give a commented case file to start from."""
    from casedb.files.exporting import case_template, write_files

    text = case_template(case_id)
    if output is not None:
        write_files({output: text.encode()}, overwrite=force)
    if wants_json(as_json):
        print_json({"text": text})
    elif output is None:
        print(text, end="")
    else:
        print(f"Wrote {output}. Put in your wall's values, then run `wallcal import {output}`.")


def imports(
    case: Annotated[Text, typer.Argument(metavar="[CASE]", help="Only this case's.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the files that readings came from."""
    with open_store() as store:
        if case is not None:
            store.case(case)
        records = store.imports(case)
    if wants_json(as_json):
        print_json(records)
        return
    rows = [
        (r.id, r.case, r.file, r.readings, f"{r.imported_at:%Y-%m-%d %H:%M}", r.sha256[:12]) for r in records
    ]
    print_table("Imports", ["Import", "Case", "File", "Readings", "When (UTC)", "SHA-256"], rows)


def suspect(
    case: CaseArgument,
    reason: Annotated[Text, _option("TEXT", "Why the readings are doubted.")] = None,
    clear: Annotated[bool, typer.Option("--clear", help="Take the mark off instead.")] = False,
    ids: Annotated[list[int] | None, _option("N", "A reading's id, from `wallcal readings`.", "--id")] = None,
    instrument: Annotated[Text, _option("NAME", "Readings of this instrument.")] = None,
    quantity: Annotated[Text, _option("NAME", "Readings of this quantity.")] = None,
    stage: Annotated[Text, _option("NAME", "Readings in this stage.")] = None,
    date: Annotated[Text, _option("DATE", "Readings on this day.", "--date")] = None,
    depth: Annotated[Number, _option("M", "Readings at this depth.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Mark readings suspect, which leaves them out of fits. Those that match every option are marked."""
    from casedb.errors import InputError
    from casedb.files.faults import counted
    from casedb.files.selecting import select_readings

    reason = (reason or "").strip() or None
    if clear == (reason is not None):
        raise InputError("Give either --reason TEXT to mark readings, or --clear to take the mark off.")
    with open_store() as store, store.writing() as writer:
        chosen = select_readings(
            writer.case(case),
            writer.readings(case),
            ids=ids,
            instrument=instrument,
            quantity=quantity,
            stage=stage,
            date=date,
            depth_m=depth,
        )
        writer.mark_suspect(case, chosen, reason)
    if wants_json(as_json):
        print_json({"case": case, "readings": chosen, "suspect": reason})
    else:
        print(f"{counted(len(chosen), 'reading')} {'no longer' if clear else 'marked'} suspect.")


def delete(
    case: Annotated[
        Text, typer.Argument(metavar="[CASE]", help="The case to delete, with its readings.")
    ] = None,
    import_id: Annotated[
        int | None, _option("N", "Delete only this import, from `wallcal imports`.", "--import")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Delete a case, or the readings of one import. Runs are kept."""
    from casedb.errors import InputError, unknown
    from casedb.files.faults import counted

    if case is None and import_id is None:
        raise InputError("Name the case to delete, or give --import N.")
    with open_store() as store:
        if case is not None:
            store.case(case)
        records = [each for each in store.imports(case) if import_id in (None, each.id)]
        if import_id is not None and not records:
            raise unknown("import", str(import_id), [str(each.id) for each in store.imports(case)])
        count = sum(each.readings for each in records)
        what = (
            f"case '{case}'"
            if import_id is None
            else f"import {import_id} ({records[0].file}, case '{records[0].case}')"
        )
        what += f" and its {counted(count, 'reading')}"
        if not yes and not sys.stdin.isatty():
            raise InputError(f"This would delete {what} for good. Give --yes to go ahead.")
        if not yes and not typer.confirm(f"Delete {what} for good?", err=True):
            raise InputError("Nothing was deleted.")
        with store.writing() as writer:
            if import_id is not None:
                writer.delete_import(import_id)
            elif case is not None:
                writer.delete_case(case)
    if wants_json(as_json):
        print_json({"case": case or records[0].case, "import": import_id, "readings": count})
    else:
        print(
            f"Deleted {what}."
            + " Values that it had replaced are not brought back." * (import_id is not None)
        )
