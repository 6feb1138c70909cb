"""Triggers and notices, from readings made by hand. Nothing is fitted."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from calibration.fitting.request import Request
from calibration.forecasting.site import Site
from calibration.review.review import review
from calibration.review.triggers import standing
from casedb.case import Case
from casedb.readings import readings_frame

DEPTH = np.arange(0, 16.5, 0.5)
SHAPE = np.sin(np.pi * DEPTH / 16)
START = dt.datetime(2026, 3, 2)


def wall(*triggers, begun="2026-05-01"):
    stages = [
        {"name": "one", "dig_m": 5, "install": ["P1"], "date": START.date()},
        {"name": "two", "dig_m": 8, "date": "2026-05-11", "begun": begun},
    ]
    return Case(
        id="w", wall={"length_m": 16}, props=[{"name": "P1", "depth_m": 0}], stages=stages,
        instruments=[{"name": "I1"}, {"name": "I2"}], triggers=triggers,
    )  # fmt: skip


def weekly(*profiles, instrument="I1", days=7):
    return [
        {"quantity": "displacement", "instrument": instrument, "time": START + dt.timedelta(days * week)}
        | {"depth_m": z, "value": y}
        for week, profile in enumerate(profiles)
        for z, y in zip(DEPTH, profile * SHAPE if np.isscalar(profile) else profile, strict=True)
    ]


def reviewed(case, rows, **request):
    return review(Site.now(case, case, readings_frame(rows)), Request(**request), {})


def test_a_passed_trigger_stays_passed_and_comes_first():
    case = wall({"name": "amber", "level": 12}, {"name": "red", "level": 16}, {"name": "black", "level": 30})
    found = reviewed(case, weekly(10, 17.6, 15.9))
    assert [(each.name, each.passed, each.chance) for each in found.triggers] == [
        ("red", True, 1),
        ("amber", True, 1),
        ("black", False, None),
    ]
    assert found.state == "passed" and "17.6 mm on 2026-03-09" in found.headline
    assert (found.latest[0].value, found.latest[0].rate_per_day) == approx((15.9, 1.7 / 7))


def test_triggers_narrow_by_instrument_stage_and_quantity():
    case = wall(
        {"name": "other", "level": 5, "instrument": "I2"},
        {"name": "here", "level": 5, "stage": "one"},
        {"name": "fast", "quantity": "rate", "level": 0.5},
        {"name": "faster", "quantity": "rate", "level": 0.6},
        {"name": "strut", "quantity": "prop_load", "level": 300},
        {"name": "house", "quantity": "settlement", "level": 10},
    )
    others = [
        {"quantity": name, "instrument": "L", "time": START, "value": value}
        for name, value in (("prop_load", 310), ("settlement", 9))
    ]
    found = reviewed(case, weekly(6, 10) + weekly(4, instrument="I2") + others)
    assert {each.name for each in found.triggers if each.passed} == {"here", "fast", "strut"}


def test_an_instrument_with_no_wall_has_its_triggers_checked():
    found = reviewed(Case(id="w", triggers=[{"name": "red", "level": 8}]), weekly(5, 9))
    assert (found.state, found.stages, found.next_stage) == ("passed", [], None)


def test_a_replay_does_not_hide_a_later_breach():
    found = reviewed(wall({"name": "red", "level": 16}), weekly(10, 17), as_of=START.date())
    assert found.state == "within" and "Later readings" in found.headline


def test_speeding_up_counts_only_where_nothing_is_being_dug():
    def warned(case, *peaks, days=7):
        return any("speeding up" in each for each in reviewed(case, weekly(*peaks, days=days)).warnings)

    assert (
        warned(wall(), 10, 10.5, 13) and not warned(wall(), 10, 12, 13) and not warned(wall(), 10, 10.1, 10.5)
    )
    assert not warned(wall(begun="2026-03-10"), 10, 10.5, 13)
    assert not warned(wall(), *(10 + 0.4 * (day % 2) for day in range(20)), days=1)


@pytest.mark.parametrize(
    ("latest", "words"),
    [
        (10 * SHAPE, "repeats"),
        (-10.2 * SHAPE, "mirrors"),
        (10.1 * SHAPE + 4 * (DEPTH < 6), "steps"),
        (10.1 * SHAPE + 0.4 * (16 - DEPTH), "tilted"),
        (5 * SHAPE, "fallen"),
        (10.1 * SHAPE + 20 * (DEPTH == 4), "spike"),
    ],
)
def test_an_instruments_fault_is_told_from_the_walls_movement(latest, words):
    assert any(
        "fault of the instrument" in each and words in each
        for each in reviewed(wall(), weekly(10, latest)).warnings
    )
    assert not reviewed(wall(), weekly(10, 15)).warnings


def test_a_spike_passes_no_trigger_but_is_not_passed_over():
    found = reviewed(wall({"name": "red", "level": 16}), weekly(10, 10.1 * SHAPE + 20 * (DEPTH == 4)))
    assert found.state == "within" and any("not counted" in each for each in found.warnings)


def test_the_headline_names_the_gravest_trigger_ahead_and_the_likeliest():
    found = reviewed(wall({"name": "red", "level": 30}, {"name": "amber", "level": 20}), weekly(10))
    by_name = {each.name: each for each in found.triggers}
    ahead = [
        replace(by_name[name], chance=chance, chances={"two": chance})
        for name, chance in (("red", 0.1), ("amber", 0.4))
    ]
    state, said = standing(ahead, found.latest)
    assert state == "may pass" and said.index("10%") < said.index("40%")
