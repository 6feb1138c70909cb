"""The one way in: files to the store, all or nothing."""

from collections.abc import Iterable
from contextlib import suppress
from difflib import get_close_matches
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from casedb.case import Case, buried_props
from casedb.errors import InputError
from casedb.files.cases.case_file import parse_case
from casedb.files.cases.case_update import plan_update
from casedb.files.faults import Faults, some
from casedb.files.into_case.matching import Matcher
from casedb.files.into_case.memory import Memory, remembered_encoding
from casedb.files.into_case.saving import check_against_stored, store_readings
from casedb.files.into_case.surveys import reduce_surveys
from casedb.files.job.extract import Extract, Job
from casedb.files.job.options import ImportOptions
from casedb.files.job.report import CaseReport, FileReport, ImportReport, TablePreview
from casedb.files.notation.headings import ROLES
from casedb.files.readers.formats import File, Part, Source, open_source
from casedb.quantities import QUANTITIES

if TYPE_CHECKING:
    from casedb.store import Store, Writer

__all__ = ["ROLES", "File", "ImportOptions", "ImportReport", "TablePreview", "import_files", "preview_tables"]


class _DryRun(Exception):
    """Leaves the transaction by the way that rolls it back."""


def import_files(store: "Store", files: Iterable[File], options: ImportOptions | None = None) -> ImportReport:
    """Imports case files and readings in one transaction. Each file is a path or (name, bytes).

    Any fault stores nothing, and raises one `FaultsError` that lists them all.
    """
    options = options or ImportOptions()
    faults, sources = Faults(), []
    settings = store.import_settings(options.case) if options.case else []
    for file in files:
        with faults.gathering():
            sources.append(open_source(file, options, partial(remembered_encoding, settings)))
    if options.case is None or not sources:
        faults.raise_any()  # the file at fault may be the case file
    by_case = _by_case(sources, options)
    report = ImportReport(options.dry_run, warnings=[each for source in sources for each in source.warnings])
    existing = (
        [each.id for each in store.cases()] if options.case and not store.has_case(options.case) else []
    )
    with suppress(_DryRun), store.writing() as writer:
        for case_id, members in by_case.items():
            with faults.gathering():
                _import_case(writer, case_id, members, options, report, faults, existing)
        faults.raise_any()
        if options.dry_run:
            raise _DryRun
    for each in report.files:
        each.import_id = None if options.dry_run else each.import_id
        report.stored += each.stored
        report.unchanged += each.unchanged
        report.replaced += each.replaced
        report.skipped += sum(skip.count for skip in each.skipped)
    report.notes, report.warnings = (list(dict.fromkeys(each)) for each in (report.notes, report.warnings))
    return report


def preview_tables(
    file: File, options: ImportOptions | None = None, rows: int = 20, store: "Store | None" = None
) -> list[TablePreview]:
    """Each table's headings and first rows, and the role that an import would read each column in.

    With `store`, that allows for the case of `options`, and for what its instruments remember.
    """
    options = options or ImportOptions()
    job, settings = Job(Case(id="preview"), options), []
    if store is not None and options.case and store.has_case(options.case):
        job.case, settings = store.case(options.case), store.import_settings(options.case)
    source, memory = open_source(file, options, partial(remembered_encoding, settings)), Memory(job, settings)
    parts = [Part(source, grid) for grid in source.grids if source.format != "dux"]
    return [part.preview(job.aside(memory.likeliest(part)), rows) for part in parts]


def _by_case(sources: list[Source], options: ImportOptions) -> dict[str, list[Source]]:
    if not sources:
        raise InputError("Name at least one file to import.")
    groups: dict[str, list[Source]] = {}
    for source in sources:
        if source.case is not None:
            if source.case.id in groups:
                raise InputError(
                    f"{groups[source.case.id][0].name} and {source.name} both describe "
                    f"'{source.case.id}'. Import one."
                )
            groups[source.case.id] = [source]
    if options.case is not None and groups and options.case not in groups:
        raise InputError(
            f"--case is '{options.case}', but the case file's id is {some(repr(each) for each in groups)}. "
            "Leave --case out, or change the id in the file."
        )
    loose = [source for source in sources if source.case is None]
    if loose:
        if options.case is None and len(groups) != 1:
            raise InputError(
                f"Say which case {some(each.name for each in loose)} belongs to, with --case ID."
            )
        groups.setdefault(options.case if options.case is not None else next(iter(groups)), []).extend(loose)
    return groups


def _import_case(
    writer: "Writer",
    case_id: str,
    sources: list[Source],
    options: ImportOptions,
    report: ImportReport,
    faults: Faults,
    existing: list[str],
) -> None:
    old = writer.case(case_id) if writer.has_case(case_id) else None
    described = sources[0].case
    job = Job(described or old or parse_case({"id": case_id}), options, faults, report.notes, report.warnings)
    changes = _update(writer, old, sources[0].name, job) if old and described else []
    job.warnings += buried_props(job.case) if described and job.case.kind == "wall" else ()
    extracts: list[list[Extract]] = [[] for _ in sources]
    memory = Memory(job, writer.import_settings(case_id))
    for source, found in zip(sources, extracts, strict=True):
        with faults.gathering():
            found += memory.read(source)
    if not faults:
        reduce_surveys([each for found in extracts for each in found], job)
        _check_options_were_used(job)
    stages_before = len(job.case.stages)
    matcher, frames = Matcher(job), []
    for found in extracts:
        with faults.gathering():
            frames.append(matcher.place(found))
    if faults:
        return
    if len(job.case.stages) > stages_before:
        job.notes.append(
            f"Created the stages {some((each.name for each in job.case.stages), 12)}, by name only."
        )
    if old is None and described is None:
        job.case = _bare_case(job, frames, existing)
    report.cases.append(CaseReport(case_id, writer.put_case(job.case), changes))
    for source, found, frame in zip(sources, extracts, frames, strict=True):
        file = FileReport(source.name, source.sha256, source.format, case_id)
        report.files.append(file)
        with faults.gathering():
            check_against_stored(writer, frame, found, job)
            settings, moved = memory.learn(found)
            store_readings(writer, frame, found, job, file, moved)
            if file.series:
                writer.put_import_settings(case_id, file.import_id, settings)


def _update(writer: "Writer", old: Case, name: str, job: Job) -> list[str]:
    """Makes `job.case` the stored case as its file updates it, and gives the changes."""
    if old == job.case:
        return []
    with job.faults.gathering(f"{name}: "):
        update = plan_update(old, job.case, writer.readings(old.id))
        job.case = update.case
        if not job.options.replace:
            job.faults.add_each(
                update.conflicts,
                lambda change: f"{name}: in the stored case '{old.id}', {change}. Give --replace to accept.",
            )
        if update.kept:
            job.notes.append(f"{name} leaves out {some(update.kept)}, kept for the readings that are stored.")
        for stored, new in update.renamed[:1]:
            job.warnings.append(
                f"The stored readings stay with instrument '{stored}', and {name} adds '{new}'. If they "
                "are one "
                f"instrument, call it '{stored}' in the file and give --replace."
            )
        return update.conflicts + update.additions
    return []


def _check_options_were_used(job: Job) -> None:
    for name in job.options.columns:
        if f"--column {name}" not in job.used_options:
            job.faults.add(
                f"--column: no table has a column '{name}'. Give its heading, or its number from 1."
            )
    for name in job.options.units:
        if f"--unit {name}" not in job.used_options:
            job.warnings.append(
                f"--unit {name} is not used: no column that is read has that role or heading."
            )


def _bare_case(job: Job, frames: list[pd.DataFrame], existing: list[str]) -> Case:
    kinds = {QUANTITIES[name].instrument_kind for frame in frames for name in frame["quantity"].unique()}
    case = job.case.model_copy(update={"kind": "laboratory" if kinds == {"triaxial"} else "wall"})
    lowered = {each.lower(): each for each in existing}
    close = get_close_matches(case.id.lower(), lowered, n=1, cutoff=0.7)
    made = f"There was no case '{case.id}', so one is made with readings only."
    if close:
        job.warnings.append(
            f"{made} Did you mean '{lowered[close[0]]}'? If so, `wallcal delete {case.id}` removes this one."
        )
    else:
        job.notes.append(
            made + (f" Describe the wall with `wallcal template {case.id}`." if case.kind == "wall" else "")
        )
    return case
