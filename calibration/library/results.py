"""What blind tests and design values say. Each part is printed as a JSON object with these keys."""

from dataclasses import dataclass, field

from calibration.fitting.results import Fitted


@dataclass(frozen=True)
class Blind:
    """One measure of one wall, with the 5% and 95% points of its prediction."""

    measured: float | None
    predicted: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True)
class BlindWall:
    id: str
    measured_max_displacement_mm: float | None = None
    predicted_max_displacement_mm: float | None = None
    low_max_displacement_mm: float | None = None
    high_max_displacement_mm: float | None = None
    measured_max_moment_kNm_m: float | None = None
    predicted_max_moment_kNm_m: float | None = None
    low_max_moment_kNm_m: float | None = None
    high_max_moment_kNm_m: float | None = None
    error: str | None = None
    parameters: dict[str, float] = field(default_factory=dict)

    def of(self, measure: str) -> Blind:
        return Blind(
            *(getattr(self, f"{kind}_{measure}") for kind in ("measured", "predicted", "low", "high"))
        )


@dataclass(frozen=True)
class Score:
    cases: int
    typical_factor: float | None


@dataclass(frozen=True)
class Scored:
    scores: dict[str, Score]  # by measure
    cases: list[BlindWall]


@dataclass(frozen=True)
class Validation:
    """`cases` are those of `model`, the first."""

    model: str
    cases: list[BlindWall]
    models: dict[str, Scored]
    published: dict[str, Scored]
    average_of_others: Scored
    warnings: list[str]
    left_out: dict[str, str] = field(default_factory=dict)  # the walls not learnt from, and why


@dataclass(frozen=True)
class DesignValue:
    basis: str
    most_probable: float
    cautious: float
    upper: float
    unit: str
    scatter_between_sites: float
    cases: int
    cases_fixed_by_data: int


@dataclass(frozen=True)
class ModelFactor:
    """Measured over predicted, as a lognormal. `cautious` is the 95% point for one more wall."""

    cases: int
    mean: float | None = None
    median: float | None = None
    cov: float | None = None
    cautious: float | None = None


@dataclass(frozen=True)
class SiteFit:
    id: str
    run: int | None
    parameters: list[Fitted]


@dataclass(frozen=True)
class DesignValues:
    model: str
    parameters: dict[str, DesignValue]
    model_factors: dict[str, ModelFactor]
    cases: list[SiteFit]
    leave_one_out: Scored
    warnings: list[str]
    left_out: dict[str, str] = field(default_factory=dict)  # the walls not learnt from, and why
