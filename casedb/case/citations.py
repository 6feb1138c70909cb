"""Where a case's values came from, and what others have estimated of it."""

from typing import Literal, Self

from pydantic import field_validator, model_validator

from casedb.case.base import Name, Part, Text
from casedb.quantities import QUANTITIES


class Source(Part):
    key: Name
    citation: Text


class Cited(Part):
    source: Name | None = None  # a key of the case's sources
    where: Text | None = None  # its table or section


class Note(Cited):
    """Where an input came from. `item` names it, as in `wall.EI_kNm2_m` or `layers.clay.K0`."""

    item: Name
    status: Literal["published", "derived", "assumed", "suspect"]
    text: Text


class Estimate(Cited):
    """One value, or a range from `low` to `high`."""

    value: float | None = None
    low: float | None = None
    high: float | None = None
    note: Text | None = None

    @model_validator(mode="after")
    def _has_a_number(self) -> Self:
        if (self.low is None) != (self.high is None) or (self.value is None and self.low is None):
            raise ValueError("give value, or both low and high")
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError("low is above high")
        return self

    @property
    def central(self) -> float:
        return self.value if self.value is not None else ((self.low or 0.0) + (self.high or 0.0)) / 2


class PublishedParameter(Estimate):
    name: Name
    label: Text | None = None  # the soil, test or condition it belongs to
    unit: Text = "-"


class PublishedPrediction(Estimate):
    """Someone's estimate, in the quantity's own unit. It is never a reading."""

    method: Name
    variant: Text | None = None
    headline: bool = False  # the variant that stands for this method in comparisons
    quantity: Name
    stage: Name | None = None
    depth_m: float | None = None
    x: float | None = None

    @field_validator("quantity")
    @classmethod
    def _known_quantity(cls, quantity: str) -> str:
        if quantity not in QUANTITIES:
            raise ValueError(f"'{quantity}' is not one of {', '.join(QUANTITIES)}")
        return quantity
