"""Case histories and back-analysis for embedded retaining walls.

What `__all__` lists is the whole public API, and keeps working from release to release. The packages
`casedb`, `calibration` and `dashboard` are internal.
"""

from casedb.errors import CollapseError, ConvergenceError, InputError, StoreError, WallcalError
from wallcal._database import Database, calculate, models
from wallcal._run import Run

__all__ = [
    "CollapseError",
    "ConvergenceError",
    "Database",
    "InputError",
    "Run",
    "StoreError",
    "WallcalError",
    "calculate",
    "models",
]
