"""A review's forecast for other works.

Nothing is refitted: each run's own draws go through the new stages.
"""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from calibration.fitting.record import RunResult
from calibration.fitting.request import Progress, Request, silent
from calibration.forecasting.pooling import pooled
from calibration.forecasting.site import Site
from calibration.review import doubts
from calibration.review.changes import Changes, changed
from calibration.review.readings import all_reads, stages_done
from calibration.review.results import Review, WhatIf
from calibration.review.review import stage_forecasts
from calibration.review.triggers import trigger_states
from casedb.case import Case
from casedb.errors import InputError, WallcalError

_NO_DESIGN = "The wall's and the props' strengths are not checked: hold these moments and loads against them."


def what_if(
    case: Case,
    readings: pd.DataFrame,
    plan: Review,
    runs: Mapping[str, RunResult],
    changes: Changes,
    progress: Progress = silent,
) -> WhatIf:
    from calibration.fitting.rewritten import rewritten_record  # lmfit is slow to load

    if not runs:
        raise InputError(f"'{case.id}' has no forecast to compare a scenario with. Its review says why.")
    known = Site.now(case, case, readings).open_to(Request(until=plan.until, as_of=plan.as_of))
    done, entries = stages_done(known), []
    site = replace(known, case=changed(case, changes, done))
    for number, (name, run) in enumerate(runs.items()):
        progress(number / len(runs), f"Trying the scenario on {name}")
        try:
            entries.append(rewritten_record(run, changed(run.cases[0], changes, done)))
        except WallcalError as error:
            # Without this model the two forecasts would differ for a reason that is not the works.
            raise InputError(f"The scenario cannot be analysed by {name}. {error}") from None
    draws = pooled(site, entries)
    stages, planned = stage_forecasts(site, draws), doubts.of_the_case(case)
    new = [each for each in doubts.of_the_case(site.case) if each not in planned and "installs" not in each]
    triggers = trigger_states(site, all_reads(site), draws, done)
    warnings = [*doubts.collapse(stages[done:]), *new, _NO_DESIGN]
    return WhatIf(None, changes.describe(case), stages, triggers, warnings, plan)
