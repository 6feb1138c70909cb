"""Where the bundled data and the migrations are."""

from pathlib import Path
from typing import Literal


def resource_folder(name: Literal["data", "migrations"]) -> Path:
    """A wheel holds these inside `casedb`; a checkout holds them beside it."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name
