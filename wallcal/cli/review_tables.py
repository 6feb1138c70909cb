"""Reviews and scenarios as tables for people."""

from collections.abc import Sequence

from calibration.review.results import Review, WhatIf
from wallcal import review_text as text
from wallcal.cli.common import print_list, print_records
from wallcal.jobs.reviewing import Section

_FORECAST = "median (5% to 95%)"


def print_review(found: Review, details: bool) -> None:
    print(f"{found.case}, review {found.id}. {found.headline}\n")
    print_records("Triggers", text.trigger_rows(found))
    print_records("Latest readings", text.latest_rows(found))
    print_records(
        f"{'Every stage' if details else 'Forecast'}: {_FORECAST}",
        text.stage_rows(found.stages if details else text.next_and_last(found)),
    )
    print_list("Since the last review", found.changes)
    print_list("Warnings, worst first", found.warnings)
    print_list("Left out", text.left_out_lines(found))
    if details:
        print()
        print_records("Models", text.model_rows(found))
        print_records("Earlier forecasts", text.earlier_rows(found))
        print_list("Housekeeping", found.housekeeping)
    elif found.housekeeping:
        print(f"--details adds every stage, the models' weights and {len(found.housekeeping)} notes.")


def print_sections(sections: Sequence[Section]) -> None:
    worst_first = sorted(sections, key=lambda each: each.review.urgency if each.review else (0, 9))
    rows = [
        {"Wall": each.case}
        | (text.section_row(each.review) if each.review else {"State": f"failed: {each.error}"})
        for each in worst_first
    ]
    print_records("Review of each section, worst first", rows)
    said = [
        f"{each.case}: {warning}" for each in worst_first if each.review for warning in each.review.warnings
    ]
    print_list("Warnings", said)


def print_what_if(found: WhatIf) -> None:
    print(
        f"{found.plan.case}, what if{f' ({found.name})' if found.name else ''}: {' '.join(found.changes)}\n"
    )
    print_records("The chance of passing each trigger by the end", text.scenario_trigger_rows(found))
    print_records(f"The stages to come: {_FORECAST}", text.scenario_rows(found))
    print_list("Warnings", [*found.warnings, *found.plan.warnings])
