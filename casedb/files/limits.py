"""How large a file may be. Each limit is far above real use, and is checked before the work it guards."""

from casedb.errors import InputError

MEGABYTE = 1_000_000
FILE_BYTES = 250 * MEGABYTE
CASE_FILE_BYTES = 20 * MEGABYTE
XML_BYTES = 50 * MEGABYTE
UNPACKED_WORKBOOK_BYTES = 1000 * MEGABYTE
ROWS = 5_000_000
COLUMNS = 16_384
CELLS = 60_000_000
NESTING = 20  # of a case file's tables and lists
NAMES = 2000  # of stages, or of instruments, in one table


def check_bytes(name: str, size: int, limit: int, what: str = "a file") -> None:
    if size > limit:
        raise InputError(
            f"{name} holds {size / MEGABYTE:,.0f} MB, and the limit for {what} is "
            f"{limit / MEGABYTE:,.0f} MB. Split it into smaller files."
        )


def check_shape(name: str, rows: int, columns: int) -> None:
    for count, limit, what in (
        (rows, ROWS, "rows"),
        (columns, COLUMNS, "columns"),
        (rows * columns, CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"{name} has more than the limit of {limit:,} {what}. Split it into smaller files."
            )
