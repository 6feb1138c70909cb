"""What could make a review's forecast wrong enough to change a decision, worst first."""

from collections.abc import Iterator, Sequence

from calibration.fitting.record import RunResult
from calibration.fitting.results import CaseRecord
from calibration.forecasting.results import StageForecast
from calibration.forecasting.site import Site
from calibration.models.walls.ground import uplift_warnings
from calibration.models.walls.plausibility import case_doubts
from calibration.models.walls.staging import governing_layer, stage_states
from calibration.review.results import ModelWeight
from casedb.case import Case

_NOTABLE_COLLAPSE = 0.02
_HEARD, _APART = 0.15, 1.5  # the weight at which a model's view counts, and a ratio between two views
_POOR = 0.2  # a model's error, as a share of the largest reading


def collapse(stages: Sequence[StageForecast]) -> Iterator[str]:
    for stage in stages:
        if stage.chance_of_collapse >= _NOTABLE_COLLAPSE:
            yield (
                f"The dig collapses at stage '{stage.name}' in {stage.chance_of_collapse:.0%} of the "
                "analyses "
                "that fit the readings. Check its stability by design before going on."
            )
            return


def uncounted(site: Site, levels: Sequence[float]) -> Iterator[str]:
    """`levels` are those of displacement that have not been passed."""
    if levels and len(doubted := site.doubted_over(min(levels))):
        yield (
            f"{len(doubted)} reading(s) of '{doubted['instrument'].iloc[0]}' are over {min(levels):g} mm. "
            "They "
            "are not counted, being marked suspect or lone spikes: make sure that they are wrong."
        )


def of_the_case(case: Case) -> list[str]:
    return [*uplift_warnings(case, stage_states(case)), *case_doubts(case)]


def of_the_models(
    case: Case,
    done: int,
    entries: Sequence[CaseRecord],
    runs: Sequence[RunResult],
    models: Sequence[ModelWeight],
) -> Iterator[str]:
    errors = [entry.movement.track.model_error for entry in entries if entry.movement]
    if all(run.poor_fit for run in runs) or min(errors, default=0.0) > _POOR:
        yield (
            "No model explains the readings well, so the forecast leans on the readings' own trend, and the "
            "moments and prop loads are doubtful. Check the datum, the zero, the ground and the sequence."
        )
    if done >= len(case.stages):
        return
    if (best := min(filter(None, (each.typical_factor for each in models)), default=1.0)) > _APART:
        yield (
            f"Every model's earlier forecasts of this wall were out by a factor of {best:.1f} or more. "
            "Something about it differs from its description, so lean on the top of each range."
        )
    views = [each.final.value for each in models if each.weight >= _HEARD and each.final.value]
    if views and max(views) > _APART * min(views):
        yield (
            f"The models disagree on the last stage, from {min(views):.3g} to {max(views):.3g} mm, and the "
            "readings cannot yet choose between them."
        )
    so_far = case.model_copy(update={"stages": case.stages[:done]})
    if not any(stage.install for stage in so_far.stages) and any(stage.install for stage in case.stages):
        yield "No prop has been tested yet, so the later stages rest on the props' assumed stiffness."
    if governing_layer(case) != governing_layer(so_far):
        name = case.layers[governing_layer(case)].name
        yield f"The later digs rest on layer '{name}', which the readings so far barely test."
