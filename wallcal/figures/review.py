"""A review's figures, the same on its page and in its report."""

from collections.abc import Mapping

from calibration.fitting.record import RunResult
from calibration.fitting.selection import up_to
from calibration.forecasting.site import Site
from calibration.models.registry import get_model
from calibration.models.results import StageResult
from calibration.parameters import with_values
from calibration.review.results import Review
from casedb.quantities import GROUND_QUANTITIES
from wallcal.figures.course import course_chart, trigger_lines
from wallcal.figures.ground import field_chart, trough_chart
from wallcal.figures.monitoring import surveys_chart
from wallcal.figures.style import Chart


def course_charts(site: Site, review: Review, height: int = 440) -> dict[str, Chart]:
    """By title. One whose trigger is passed comes first."""
    read = [name for name in ("displacement", *GROUND_QUANTITIES, "prop_load") if site.surveys_of(name)]
    read.sort(key=lambda name: not any(each.passed and each.quantity == name for each in review.triggers))
    return {
        f"{name.replace('_', ' ').capitalize()} through the job": course_chart(
            site, review, name, height=height
        )
        for name in read
    }


def profiles_chart(site: Site, review: Review, instrument: str) -> Chart:
    chart = surveys_chart(site.case, site.points, "displacement", instrument)
    own = [
        each
        for each in review.triggers
        if each.quantity == "displacement" and each.instrument in (None, instrument)
    ]
    shapes, labels = trigger_lines(own, upright=True)
    low, high = chart.figure.layout.xaxis.range
    chart.figure.update_layout(
        shapes=shapes,
        annotations=labels,
        xaxis_range=[low, max([high, *(1.05 * each.level for each in own)])],
    )
    return chart


def best_fit_stage(run: RunResult, stage: str) -> StageResult:
    """Raises CollapseError if the best fit does not stand that long."""
    case = with_values(run.cases[0], run.values(run.cases[0].id))
    return get_model(run.model).predict(up_to(case, stage), run.request.options).stages[-1]


def ground_charts(site: Site, runs: Mapping[str, RunResult]) -> dict[str, Chart]:
    """By title; none without a continuum. The section is at the last stage in which most draws stand."""
    if not (run := runs.get("continuum")):
        return {}
    stages = run.record.cases[0].stages
    now = [stage for stage in stages if stage.calibrated][-1]
    last = [stage for stage in stages if stage.ground["settlement"].best and stage.chance_of_collapse < 0.5][
        -1
    ]
    named = {f"{each.name}, {'fitted' if each.calibrated else 'forecast'}": each for each in (now, last)}
    return {
        "Settlement behind the wall": trough_chart(site.case, named, site.points),
        "The ground, at the best fit": field_chart(site.case, best_fit_stage(run, last.name)),
    }
