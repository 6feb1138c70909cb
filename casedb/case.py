"""The case model: what a case file says, checked. Readings are tables, in `casedb.readings`.

Almost everything is optional, so that readings can be stored before a wall is fully described.
Each model says what it lacks.
"""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, field_validator, model_validator

from casedb.quantities import QUANTITIES

Name = Annotated[str, StringConstraints(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")]
Text = Annotated[str, StringConstraints(pattern=r"^[^\x00]*$")]
CaseId = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,99}$")]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Ratio = Annotated[float, Field(ge=0, le=1)]
CaseKind = Literal["wall", "model-test", "laboratory", "parameter-set"]
SpringLaw = Literal["k_h", "m_h", "hyperbolic"]
InstrumentKind = Literal[
    "inclinometer", "survey", "strain-gauge", "load-cell", "piezometer", "standpipe", "triaxial", "test"
]


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, str_strip_whitespace=True)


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


class Section(Part):
    """The wall's stiffness from `top_m` down."""

    top_m: Positive
    EI_kNm2_m: Positive


class Wall(Part):
    length_m: Positive | None = None
    EI_kNm2_m: Positive | None = None
    type: Name | None = None
    crest_level_m: float | None = None  # turns levels into depths on import
    sections: tuple[Section, ...] = ()


class Water(Part):
    depth_m: NonNegative
    regime: Literal["seepage", "hydrostatic"] = "seepage"
    unit_weight_kN_m3: Positive = 10.0


class Layer(Part):
    name: Name
    top_m: NonNegative = 0.0
    unit_weight_kN_m3: Annotated[float, Field(gt=0, le=40)] | None = None
    drainage: Literal["drained", "undrained"] | None = None
    phi_deg: Annotated[float, Field(gt=0, le=60)] | None = None
    cohesion_kPa: NonNegative | None = None
    wall_friction_ratio: Ratio | None = None
    cu_kPa: NonNegative | None = None  # at the top of the layer
    cu_gradient_kPa_m: NonNegative | None = None
    adhesion_ratio: Ratio | None = None
    K0: Annotated[float, Field(gt=0, le=5)] | None = None
    OCR: Annotated[float, Field(ge=1)] | None = None
    Kp: Positive | None = None  # a published value, for model tests
    spring_law: SpringLaw | None = None
    k_h_kN_m3: Positive | None = None
    m_h_kN_m3: Positive | None = None
    a: Positive | None = None
    b: Positive | None = None
    G_star_kN_m3: Positive | None = None
    eta_h_kN_m3: Positive | None = None
    K: Positive | None = None
    n: NonNegative | None = None
    R_f: Annotated[float, Field(gt=0, le=1)] | None = None

    @model_validator(mode="after")
    def _drainage_is_clear(self) -> Self:
        if self.drainage is None and self.cu_kPa is not None and self.phi_deg is not None:
            raise ValueError('with both phi_deg and cu_kPa, set drainage = "drained" or "undrained"')
        return self

    @property
    def undrained(self) -> bool:
        return self.drainage == "undrained" or (self.drainage is None and self.cu_kPa is not None)


class Prop(Part):
    """Stiffness and preload are horizontal. A strut or anchor only holds the wall back; a slab also pulls."""

    name: Name
    depth_m: NonNegative
    kind: Literal["strut", "anchor", "slab"] = "strut"
    stiffness_kN_m_m: Positive | None = None  # rigid when left out
    preload_kN_m: NonNegative = 0.0


class Stage(Part):
    """Props go in, then the rest changes. What a stage leaves out stays as it was."""

    name: Name
    date: dt.date | None = None  # the day it was complete
    install: tuple[Name, ...] = ()
    remove: tuple[Name, ...] = ()
    dig_m: NonNegative | None = None
    surcharge_kPa: NonNegative | None = None
    water_behind_m: NonNegative | None = None
    water_front_m: NonNegative | None = None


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


class Case(Part):
    id: CaseId
    name: Name | None = None
    kind: CaseKind = "wall"
    description: Text | None = None
    soil: Name | None = None  # a class to select by, such as "stiff clay"
    synthetic: bool = False
    wall: Wall = Wall()
    water: Water | None = None
    layers: tuple[Layer, ...] = ()
    props: tuple[Prop, ...] = ()
    stages: tuple[Stage, ...] = ()
    instruments: tuple[Instrument, ...] = ()
    sources: tuple[Source, ...] = ()
    notes: tuple[Note, ...] = ()
    published_parameters: tuple[PublishedParameter, ...] = ()
    published_predictions: tuple[PublishedPrediction, ...] = ()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        faults = [*_name_faults(self), *_geometry_faults(self), *_sequence_faults(self)]
        if faults:
            raise ValueError("\n".join(faults))
        return self

    @property
    def title(self) -> str:
        return (self.name or self.id) + (" (synthetic)" if self.synthetic else "")

    @property
    def final_dig_m(self) -> float | None:
        return max((stage.dig_m for stage in self.stages if stage.dig_m is not None), default=None)

    @property
    def support(self) -> str | None:
        if self.final_dig_m is None:
            return None
        installed = sum(len(stage.install) for stage in self.stages)
        return ("cantilever", "single prop", "multi-prop")[min(installed, 2)]


def _repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def _name_faults(case: Case) -> Iterator[str]:
    names = {
        "layers": [layer.name for layer in case.layers],
        "props": [prop.name for prop in case.props],
        "stages": [stage.name for stage in case.stages],
        "instruments": [instrument.name for instrument in case.instruments],
        "sources": [source.key for source in case.sources],
    }
    for group, members in names.items():
        for name in _repeated(members):
            yield f"two {group} are named '{name}'"
    references: list[tuple[str, str | None, str]] = []
    for stage in case.stages:
        references += [(f"stage '{stage.name}'", prop, "props") for prop in stage.install + stage.remove]
    for instrument in case.instruments:
        owner = f"instrument '{instrument.name}'"
        references += [(owner, instrument.zeroed_at, "stages"), (owner, instrument.prop, "props")]
    references += [("a published prediction", each.stage, "stages") for each in case.published_predictions]
    for cited in (*case.notes, *case.published_parameters, *case.published_predictions):
        references.append(("a note or published value", cited.source, "sources"))
    for owner, reference, group in dict.fromkeys(references):
        if reference is not None and reference not in names[group]:
            yield f"{owner} names '{reference}', which is not among the {group}"


def _geometry_faults(case: Case) -> Iterator[str]:
    if case.layers and case.layers[0].top_m != 0:
        yield f"the first layer, '{case.layers[0].name}', must have top_m = 0"
    for upper, lower in pairwise(case.layers):
        if lower.top_m <= upper.top_m:
            yield f"layer '{lower.name}' must have a top_m below that of '{upper.name}'"
    if any(lower.top_m <= upper.top_m for upper, lower in pairwise(case.wall.sections)):
        yield "wall.sections must be in order of top_m"
    length = case.wall.length_m
    if length is None:
        return
    for prop in case.props:
        if prop.depth_m > length:
            yield f"prop '{prop.name}' at {prop.depth_m:g} m is below the toe ({length:g} m)"
    for section in case.wall.sections:
        if section.top_m >= length:
            yield f"the wall section from {section.top_m:g} m is below the toe ({length:g} m)"
    for stage in case.stages:
        if stage.dig_m is not None and stage.dig_m >= length:
            yield f"stage '{stage.name}' has dig_m = {stage.dig_m:g}, at or below the toe ({length:g} m)"


def _sequence_faults(case: Case) -> Iterator[str]:
    for name in _repeated(name for stage in case.stages for name in stage.install):
        yield f"prop '{name}' is installed twice; give the second its own name"
    in_place: set[str] = set()
    dig = 0.0
    for stage in case.stages:
        for name in stage.remove:
            if name not in in_place:
                yield f"stage '{stage.name}' removes prop '{name}', which is not in place"
            in_place.discard(name)
        in_place.update(stage.install)
        if stage.dig_m is not None:
            if stage.dig_m < dig:
                yield f"stage '{stage.name}' raises the dig from {dig:g} m; backfilling is not modelled"
            dig = stage.dig_m
    dated = [(stage.date, stage.name) for stage in case.stages if stage.date is not None]
    for (earlier, before), (later, after) in pairwise(dated):
        if later < earlier:
            yield f"stage '{after}' is dated before '{before}', which it follows"
