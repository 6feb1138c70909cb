"""Where a database is: a SQLite file or a PostgreSQL URL, and a name for it that holds no password."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy.engine import URL, make_url
from sqlalchemy.exc import ArgumentError

from casedb.errors import StoreError

_PASSWORD_OPTION = re.compile(r"(password|passwd|pwd)\s*=", re.IGNORECASE)
# A mistyped URL must not become the name of a new file, password and all.
_LIKE_A_URL = re.compile(r"://|^postgres(ql)?(\+\w+)?(:|//)|^(?![a-z]:[\\/])[^\\]*:[^\\]*@", re.IGNORECASE)
BAD_URL = (
    "The database address is not understood (it is not shown, in case it holds a password). Give the path "
    "of a SQLite file, or postgresql://USER:PASSWORD@HOST:PORT/NAME with any @, ? or & in the password "
    "written as %40, %3F or %26."
)


@dataclass(frozen=True)
class Location:
    shown: str
    url: str = field(repr=False)  # opens it again
    path: Path | None = None  # of a SQLite file
    server: URL | None = field(default=None, repr=False)


def locate(given: str | Path | None) -> Location:
    """`given`, or else WALLCAL_DB, or else a file in the user's data folder."""
    if given is None:
        given = os.environ.get("WALLCAL_DB") or _default_file()
    text = str(given).strip()
    if re.match(r"postgres(ql)?(\+\w+)?://", text, re.IGNORECASE):
        return _server(text)
    text = text.removeprefix("sqlite:///")
    if not text or text == ":memory:" or _LIKE_A_URL.search(text) or _PASSWORD_OPTION.search(text):
        raise StoreError(BAD_URL)
    path = Path(os.path.expanduser(text)).absolute()  # noqa: PTH111 - Path's own raises on an unknown ~name
    return Location(str(path), str(path), path=path)


def _default_file() -> Path:
    from platformdirs import user_data_path

    folder = user_data_path("wallcal", appauthor=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StoreError(
            f"The data folder {folder} cannot be made ({error.strerror}). Choose a database with --db."
        ) from None
    return folder / "wallcal.db"


def _server(text: str) -> Location:
    try:
        url = make_url(text).set(drivername="postgresql+psycopg")
    except (ArgumentError, ValueError):
        raise StoreError(BAD_URL) from None
    # In each of these, part of a password would be taken for something that is shown.
    options = [str(value) for name, value in url.query.items() if name not in ("password", "sslpassword")]
    if (
        text.count("@") > 1
        or re.search(r"\?.*=.*@", text)
        or not 0 < (url.port or 1) < 65536
        or any(
            _PASSWORD_OPTION.search(part or "") for part in (url.username, url.host, url.database, *options)
        )
    ):
        raise StoreError(BAD_URL)
    shown = URL.create("postgresql", url.username, None, url.host, url.port, url.database)
    return Location(shown.render_as_string(), text, server=url)
