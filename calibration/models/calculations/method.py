"""A stand-alone calculation, as `wallcal calc` and `calibration.models.calculations.methods` offer it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Method:
    """`function` takes float, int, bool or Literal arguments by keyword, with units in their names.

    An argument may also be `float | None`. It returns a float or a frozen dataclass, and the first line
    of its docstring is the title. The rest of the docstring is shown to users.
    """

    name: str
    function: Callable[..., Any]
    source: str
    validity: str  # the range it holds in, as a sentence

    @property
    def title(self) -> str:
        return (self.function.__doc__ or self.name).strip().splitlines()[0].rstrip(".")
