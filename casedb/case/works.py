"""The sequence of the works, and how they are watched."""

import datetime as dt
from typing import Literal, Self

from pydantic import field_validator, model_validator

from casedb.case.base import Name, NonNegative, Part, Positive
from casedb.case.ground import Slope

InstrumentKind = Literal[
    "inclinometer", "survey", "strain-gauge", "load-cell", "piezometer", "standpipe", "triaxial", "test"
]
TriggerQuantity = Literal[
    "displacement", "displacement_rate", "settlement", "settlement_rate", "heave", "prop_load", "moment",
    "pore_pressure", "strain",
]  # fmt: skip


class Stage(Part):
    """Props go in, then the rest changes. What a stage leaves out stays as it was."""

    name: Name
    date: dt.date | None = None  # the day it was complete
    install: tuple[Name, ...] = ()
    remove: tuple[Name, ...] = ()
    dig_m: NonNegative | None = None
    surcharge_kPa: NonNegative | None = None
    water_behind_m: float | None = None
    water_front_m: float | None = None
    begun: dt.date | None = None
    backfill_m: NonNegative | None = None  # the top of fill placed in front
    berm_top_m: NonNegative | None = None  # at or below the dig, there is none
    berm_width_m: NonNegative | None = None  # of its top
    berm_slope_deg: Slope | None = None
    ground_behind_m: float | None = None
    slope_deg: Slope | None = None
    slope_height_m: Positive | None = None
    slope_offset_m: NonNegative | None = None
    EI_kNm2_m: Positive | None = None

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        self._one_of("dig_m", "backfill_m")
        self._needs("begun", "date")
        if self.begun and self.date and self.begun > self.date:
            raise ValueError("it is begun after its date, the day that it was complete")
        if self.berm_slope_deg is not None and self.berm_slope_deg <= 0:
            raise ValueError("berm_slope_deg must be above 0")
        return self


class Instrument(Part):
    """An instrument on a wall, or one test or specimen of a series."""

    name: Name
    kind: InstrumentKind = "inclinometer"
    datum: Literal["toe", "absolute"] | None = None
    datum_depth_m: NonNegative | None = None  # for a casing that is summed from above the toe
    zeroed_at: Name | None = None  # the stage at whose end it read zero; before the first when left out
    depth_m: float | None = None
    prop: Name | None = None
    cell_pressure_kPa: NonNegative | None = None
    drainage: Literal["drained", "undrained"] | None = None
    angle_deg: float | None = None  # direction of the wall's movement in a model test
    distance_m: NonNegative | None = None  # from the wall, of a settlement or heave point


class Trigger(Part):
    """A level of a reading's size, in the quantity's stored unit. Rates are per day."""

    name: Name
    quantity: TriggerQuantity = "displacement"
    level: Positive
    instrument: Name | None = None
    stage: Name | None = None

    @field_validator("quantity", mode="before")
    @classmethod
    def _rate_is_of_displacement(cls, quantity: object) -> object:
        return "displacement_rate" if quantity == "rate" else quantity


class FittedParameter(Part):
    """A parameter to fit unless others are asked for, with what is known of it beforehand."""

    name: Name
    centre: float | None = None
    spread: Positive | None = None
    lower: float | None = None
    upper: float | None = None
