import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.synthetic import check_wall, surveys, true_profiles
from calibration.fitting.calibrate import fit_cases
from calibration.fitting.error_model import CorrelatedErrors
from calibration.fitting.problem import Problem
from calibration.fitting.record import RunResult
from calibration.fitting.request import Request
from calibration.fitting.selection import select
from calibration.forecast import forecast, narrowing, other_laws
from calibration.predicting import predict
from calibration.runs import repeat
from casedb.case import Case
from casedb.errors import CollapseError, InputError
from casedb.readings import readings_frame

WALL = check_wall(m_h_kN_m3=3e4)
TRUE = {"m_h": 6e4}
TRUE_FINAL_MM = 27.68  # from OpenSeesPy


def changed(case, **parts):
    return Case(**case.model_dump() | parts)


def read(case=WALL, truth=TRUE, noise=1.0, seed=0):
    return surveys(case, true_profiles(case, truth), np.random.default_rng(seed), noise)


def fit(readings, case=WALL, **request):
    record = fit_cases(Request.of(**{"fit": ("m_h",)} | request), [(case, readings)])
    return RunResult(json.loads(json.dumps(record, allow_nan=False)))


def holds(run, name, value):
    return run.parameters.low[name] <= value <= run.parameters.high[name]


def warned(run, words):
    return any(words in warning for warning in run.warnings)


def test_exact_readings_give_back_the_parameters():
    truth = {"m_h": 6e4, "phi": 33.0, "prop_stiffness": 3e4}
    run = fit(read(truth=truth, noise=0), fit=())
    assert run.parameters.value.to_dict() == pytest.approx(truth, rel=0.01)
    assert set(run.parameters.verdict) == {"fixed by the data"}
    assert not run.poor_fit


def test_more_points_on_a_profile_are_not_more_facts():
    dense = read()
    sparse = dense[dense.depth_m % 2 == 1]
    widths = [np.log(run.parameters.high / run.parameters.low).iloc[0] for run in (fit(sparse), fit(dense))]
    independent = np.sqrt(len(sparse) / len(dense))
    assert widths[1] / widths[0] > 1.25 * independent


def test_the_marginal_likelihood_is_that_of_a_mixture_of_normals():
    _, _, (subject,) = select(Request(fit=("m_h",)), [(WALL, read().iloc[:70:5])])
    points = subject.points
    errors = CorrelatedErrors(WALL, points, np.arange(len(points)), "displacement")
    residuals = np.random.default_rng(0).normal(0, 0.3, (3, len(points))) + np.array([[0], [1], [3]])
    sizes = np.geomspace(1e-4, 3, 400)
    direct = [
        [
            stats.multivariate_normal.logpdf(row, cov=errors._covariance(np.append(errors.sizes[:-1], size)))
            for size in sizes
        ]
        for row in residuals
    ]
    expected = np.log(np.exp(direct) @ (sizes * stats.expon.pdf(sizes, scale=0.1)))
    assert np.diff(errors.marginal().log_likelihood(residuals)) == pytest.approx(np.diff(expected), abs=0.01)


def test_both_samplers_agree_with_quadrature():
    request, stored = Request(fit=("m_h",)), [(WALL, read().iloc[:35:5])]
    problem = Problem(*select(request, stored))
    grid = np.linspace(-4, 4, 2001)[:, None]
    density = np.exp(problem.log_posterior(grid) - problem.log_posterior(grid).max())
    expected = np.interp(
        [0.05, 0.95], np.cumsum(density) / density.sum(), np.log(problem.space.values(grid)[:, 0])
    )
    for posterior, method in ((False, "importance sampling"), (True, "emcee")):
        run = fit(stored[0][1], posterior=posterior)
        assert run.record["sampling"]["method"] == method
        ends = np.log(run.parameters[["low", "high"]].to_numpy()[0])
        assert ends == pytest.approx(expected, abs=0.1 * np.ptp(expected))
    assert run.record["sampling"]["effective_samples"] >= 400 and run.record["sampling"]["r_hat"] <= 1.05


def test_a_parameter_that_the_readings_cannot_see_keeps_its_prior():
    run = fit(read(), fit=("m_h", "prop_stiffness"), until="dig-2")
    row = run.parameters.loc["prop_stiffness"]
    assert row.verdict == "mostly prior"
    assert np.log([row.low, row.high]) == pytest.approx(
        np.log(5e4) + 1.645 * 1.5 * np.array([-1, 1]), abs=0.5
    )
    assert run.parameters.verdict["m_h"] == "fixed by the data"


def test_a_bound_is_reported_as_one():
    run = fit(read(), priors={"m_h": {"upper": 4e4}})
    assert run.parameters.value["m_h"] == pytest.approx(4e4, rel=1e-3)
    assert run.parameters.verdict["m_h"] == "on a bound" and warned(run, "on a bound")


def test_two_props_at_one_level_are_traded_against_each_other():
    props = [{"name": name, "depth_m": 1.5, "stiffness_kN_m_m": 1e4} for name in "AB"]
    stages = [{"name": "s", "dig_m": 6, "install": ["A", "B"]}]
    case = changed(WALL, props=props, stages=stages)
    names = ("A.prop_stiffness", "B.prop_stiffness")
    run = fit(read(case, {}), case, fit=names, priors={name: {"spread": 0.4} for name in names})
    assert run.parameters.verdict.tolist() == [f"traded against {name}" for name in reversed(names)]
    assert run.correlations.iloc[0, 1] < -0.5


def test_each_layer_gets_its_own_value():
    sand = WALL.layers[0].model_dump()
    case = changed(WALL, layers=[sand | {"name": "upper"}, sand | {"name": "lower", "top_m": 6}])
    truth = {"upper.m_h": 2e4, "lower.m_h": 9e4}
    assert fit(read(case, truth, 0), case, fit=tuple(truth)).parameters.value.to_dict() == pytest.approx(
        truth, rel=0.02
    )
    with pytest.raises(InputError, match=r"would overwrite lower\.m_h"):
        fit(read(case, truth), case, values={"lower.m_h": 9e4})


def test_the_robust_loss_finds_spikes_and_is_not_moved_by_them():
    clean, spiked = read(), read()
    spiked.loc[[10, 50, 90, 120], "value"] += [25, -30, 40, 15]
    run = fit(spiked)
    assert np.flatnonzero(run.points.outlier).tolist() == [10, 50, 90, 120]
    assert run.parameters.value["m_h"] == pytest.approx(fit(clean).parameters.value["m_h"], rel=0.02)
    assert (
        warned(run, "4 reading(s) break")
        and warned(run, "'I1' at dig-2, 5 m")
        and not fit(spiked, loss="plain").points.outlier.any()
    )


@pytest.mark.parametrize("spoil", [lambda v, z: -v, lambda v, z: v + 8 * np.sin(z), lambda v, z: v * (z < 6)])
def test_readings_that_the_model_cannot_explain_are_warned_of(spoil):
    readings = read()
    assert warned(fit(readings.assign(value=spoil(readings.value, readings.depth_m))), "cannot explain")


def test_collapsing_trials_do_not_stop_a_fit():
    weak = changed(WALL, layers=[WALL.layers[0].model_dump() | {"phi_deg": 14, "m_h_kN_m3": 6e4}])
    with pytest.raises(CollapseError):
        predict(weak, readings_frame())
    readings = read(truth=TRUE | {"phi": 22})
    assert fit(readings, weak, fit=("phi",)).parameters.value["phi"] == pytest.approx(22, abs=0.3)
    with pytest.raises(CollapseError, match=r"No value of m_h.*stage 'dig-8'"):
        fit(readings, weak)


def test_readings_are_compared_in_their_own_datum_and_zero():
    profiles = true_profiles(WALL, TRUE)
    depths = np.arange(0, 15.0)
    moved = np.interp(depths, *profiles["dig-8"]) - np.interp(depths, *profiles["dig-2"])
    for instrument, values in (({"datum": "absolute"}, moved), ({"datum_depth_m": 14}, moved - moved[-1])):
        case = changed(WALL, instruments=[{"name": "I1", "zeroed_at": "dig-2"} | instrument])
        rows = {
            "quantity": "displacement",
            "instrument": "I1",
            "stage": "dig-8",
            "depth_m": depths,
            "value": values,
        }
        assert predict(case, readings_frame(), values=TRUE).points(
            readings_frame(rows)
        ).predicted.tolist() == pytest.approx(values)


def test_prop_loads_find_their_prop_by_depth_and_correct_its_forecast():
    case = changed(
        WALL, props=[*WALL.model_dump()["props"], {"name": "P2", "depth_m": 5, "stiffness_kN_m_m": 5e4}]
    )
    case = changed(
        case, stages=[*case.model_dump()["stages"][:3], {"name": "dig-8", "dig_m": 8, "install": ["P2"]}]
    )
    loads = predict(case, readings_frame(), values=TRUE).prediction.stages[-1].prop_loads_kN_m
    cells = {"quantity": "prop_load", "instrument": "cells", "stage": "dig-8", "depth_m": [1.5, 5]}
    cells = readings_frame(cells | {"value": [loads["P1"], 1.8 * loads["P2"]]})
    run = fit(readings_frame(pd.concat([read(case), cells])), case)
    assert run.points.predicted.tail(2).tolist() == pytest.approx(list(loads.values()), rel=0.05)
    shown = forecast(run)["stages"][-1]["prop_loads_kN_m"]["P2"]
    assert loads["P2"] < shown["low"] < 1.8 * loads["P2"] < shown["high"]


def test_suspect_excluded_and_later_surveys_are_shown_but_not_fitted():
    dated = changed(
        WALL,
        stages=[stage | {"date": f"2026-0{n + 1}-01"} for n, stage in enumerate(WALL.model_dump()["stages"])],
    )
    readings = read()
    readings.loc[0, ["value", "suspect"]] = 500.0, "knocked"
    late = readings[readings.stage == "dig-8"].assign(stage=None, time=pd.Timestamp("2026-04-20"), value=99.0)
    readings.loc[readings.stage == "dig-8", "time"] = pd.Timestamp("2026-04-02")
    run = fit(readings_frame(pd.concat([readings, late])), dated, exclude=("dig-4",))
    assert run.points.left_out.value_counts().to_dict() == {
        "excluded on request": 35, "a later survey of the same stage": 35, "suspect": 1
    }  # fmt: skip
    assert run.points.predicted.notna().all() and holds(run, "m_h", 6e4)


def test_a_joint_fit_shares_what_it_is_told_to():
    other = changed(WALL, id="other", wall={"length_m": 16, "EI_kNm2_m": 4e5})
    stored = [(WALL, read(noise=0)), (other, read(other, TRUE | {"phi": 35}, 0))]
    run = RunResult(fit_cases(Request(fit=("m_h", "other:phi")), stored))
    assert run.parameters.value.to_dict() == pytest.approx({"m_h": 6e4, "other:phi": 35}, rel=0.01)
    assert list(run.values("check")) == ["m_h"]


def test_a_forecast_holds_the_truth_and_never_sees_later_readings():
    readings = read()
    run = fit(readings, until="dig-4")
    last = forecast(run, [10, 100])["stages"][-1]
    assert last["max_displacement_mm"]["low"] < TRUE_FINAL_MM < last["max_displacement_mm"]["high"]
    assert [trigger["chance"] for trigger in last["triggers"]] == [1, 0] and not last["calibrated"]
    spoilt = readings.assign(value=readings.value.where(readings.stage.isin(["dig-2", "dig-4"]), 999.0))
    assert forecast(fit(spoilt, until="dig-4"))["stages"] == forecast(run)["stages"]


def test_a_forecast_narrows_stage_by_stage():
    steps = narrowing(fit(read(), fit=()))
    widths = [
        step["stage"]["max_displacement_mm"]["high"] - step["stage"]["max_displacement_mm"]["low"]
        for step in steps
    ]
    assert [step["until"] for step in steps] == ["dig-2", "dig-4", "dig-6", "dig-8"]
    assert widths[-1] < widths[1] / 2 and widths[-1] < widths[2] < widths[0]


def test_a_later_collapse_is_forecast_and_does_not_sway_the_fit():
    deeper = changed(WALL, stages=[*WALL.model_dump()["stages"], {"name": "too-deep", "dig_m": 15}])
    run = fit(read(), deeper)
    assert run.parameters.equals(fit(read()).parameters)
    last = forecast(run, [50])["stages"][-1]
    assert (
        last["chance_of_collapse"],
        last["max_displacement_mm"]["value"],
        last["triggers"][0]["chance"],
    ) == (1, None, 1)
    assert warned(run, "collapses at stage 'too-deep'")


def test_the_wrong_spring_law_is_shown_up_by_the_others():
    rows, warnings = other_laws(fit(read(truth={"k_h": 2e4}), until="dig-4"))
    right = next(row for row in rows if row["law"] == "k_h")
    assert right["max_displacement_mm"]["value"] == pytest.approx(25.93, rel=0.03)  # from OpenSeesPy
    assert right["support"] > 0.9 and "k_h spring law" in warnings[0]


@pytest.mark.parametrize("posterior", [False, True])
def test_a_run_repeats_from_its_record(posterior):
    run = fit(read(), posterior=posterior, seed=5)
    again, change = repeat(run)
    assert change == 0 and again.record["draws"] == run.record["draws"]


def test_bands_hold_the_best_fit_on_every_profile():
    for name, band in fit(read(), fit=()).record["cases"][0]["stages"][-1]["profiles"].items():
        low, best, high = (np.array(band[key]) for key in ("low", "best", "high"))
        peak = np.abs(best).argmax()
        assert (low <= high).all() and low[peak] < best[peak] < high[peak], name


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"fit": ("mh",)}, "Did you mean 'm_h'"),
        ({"fit": ("clay.m_h",)}, "no layer in case 'check' named 'clay'"),
        ({"fit": ("m_h", "m_h")}, "named twice"),
        ({"model": "msd"}, "does not use m_h"),
        ({"until": "dig-9"}, "no stage"),
        ({"priors": {"phi": {"centre": 30}}}, "those fitted are m_h"),
        ({"priors": {"m_h": {"centre": 5e4, "spread": 2e4}}}, "logarithm"),
        ({"priors": {"m_h": {"lower": 5e4, "upper": 2e4}}}, "must be below"),
        ({"exclude": ("I1",)}, "no readings that model winkler can be fitted to"),
        ({"fit": ("m_h", "k_h")}, "different spring laws"),
        ({"loss": "huber"}, "loss"),
    ],
)
def test_a_wrong_request_names_its_fault(asked, message):
    with pytest.raises(InputError, match=message):
        fit(read(), **asked)


def test_a_wall_not_yet_described_says_what_is_missing():
    with pytest.raises(InputError, match=r"wall\.length_m; wall\.EI_kNm2_m; a layer; a stage with dig_m"):
        fit(read(), Case(id="bare"))


def test_a_forecast_says_when_the_readings_have_overtaken_it():
    readings = read()
    readings.loc[readings.stage == "dig-8", "value"] *= 2
    readings.loc[20, "value"] = 900.0  # a spike is no movement
    found = forecast(fit(readings, until="dig-6"), [45, 100])
    warnings = found["warnings"]
    assert [trigger["passed"] for trigger in found["stages"][-1]["triggers"]] == [True, False]
    assert "45 mm level has already been passed" in warnings[0] and "outrun this forecast" in warnings[1]
    assert not any("outrun" in warning for warning in forecast(fit(read(), until="dig-6"))["warnings"])


def test_a_survey_taken_late_in_the_next_dig_is_warned_of():
    stages = [stage | {"date": f"2026-0{n + 1}-01"} for n, stage in enumerate(WALL.model_dump()["stages"])]
    readings = read().query("stage == 'dig-2'").assign(stage=None)
    for day, expected in (("2026-01-03", False), ("2026-01-29", True)):
        run = fit(readings_frame(readings.assign(time=pd.Timestamp(day))), changed(WALL, stages=stages))
        assert warned(run, "nearer the end of 'dig-4'") == expected


def test_a_short_casing_is_read_from_its_own_bottom():
    short = read(noise=0).query("depth_m <= 10")
    short = short.assign(value=short.value - short.groupby("stage").value.transform("last"))
    run = fit(short)
    assert run.parameters.value["m_h"] == pytest.approx(6e4, rel=0.01) and warned(run, "relative to 10 m")


def test_slips_of_unit_and_of_description_are_pointed_out():
    assert warned(fit(read().assign(value=lambda rows: rows.value / 1000)), "in metres")
    assert warned(fit(read(), fit=("m_h", "cu")), "cu has no effect")
    with pytest.raises(InputError, match="is zero"):
        fit(read().assign(value=0.0))
    idle = changed(WALL, props=[*WALL.model_dump()["props"], {"name": "spare", "depth_m": 5}])
    warnings = " ".join(predict(idle, readings_frame(), values={"m_h": 60}).warnings)
    assert "Was MN typed for kN?" in warnings and "No stage installs prop 'spare'" in warnings
