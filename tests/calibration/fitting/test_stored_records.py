"""A run stored by any release must still open. Add a record for each new format, and never edit one."""

import gzip
import json
from pathlib import Path

import pytest

from calibration.fitting.record import FORMAT, RunResult
from calibration.runs import job_of
from casedb.errors import StoreError
from wallcal.jobs.forecasting import forecast
from wallcal.jobs.reporting import report


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_a_record_of_every_format_opens_whole(number):
    path = Path(__file__).with_name("records") / f"format-{number}.json.gz"
    run = RunResult.from_json(json.loads(gzip.decompress(path.read_bytes())), id=1)
    assert sorted(run.points.measured) == [0.5, 5.0, 7.8, 8.3, 301, 433]  # Diakoumi (2007), Table 7.12
    assert list(run.summary()["parameters"]) == [prior.name for prior in job_of(run).priors]
    assert forecast(None, run, [5]).stages[-1].triggers[0].passed
    assert "Ashford" in report(None, run)


def test_a_newer_record_is_refused_with_advice():
    with pytest.raises(StoreError, match="newer wallcal"):
        RunResult.from_json({"format": FORMAT + 1})
