"""What the latest surveys show that no forecast explains: speeding up, and an instrument's faults."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from calibration.arrays import Array
from calibration.forecasting.site import Site
from calibration.models.walls.plausibility import spikes
from calibration.models.walls.staging import stage_states
from calibration.movement.history import Survey
from calibration.review.readings import day_profiles
from casedb.case import Case

# All assumed, from what an inclinometer can tell.
_LEAST_GAIN_MM, _LEAST_FAULT_MM = 0.8, 2.0
_FASTER = 1.5
_LEAST_SPELL_DAYS = 5  # daily surveys are compared over this long, as one day's change is mostly scatter
_DENSE = 8  # depths


def _work_in_hand(case: Case, survey: Survey) -> str | None:
    """The stage whose digging or unpropping may have begun by this survey."""
    if not 0 <= survey.position + 1 < len(case.stages):
        return None
    stage = case.stages[survey.position + 1]
    if stage.begun and survey.time and survey.time.date() < stage.begun:
        return None
    loads = any(stage.name in (load.from_stage, load.removed_at) for load in case.loads)
    idle = stage.model_dump(exclude={"name", "date", "begun", "install"}, exclude_defaults=True) == {}
    return None if idle and not loads else stage.name


def _spaced(surveys: list[Survey]) -> list[tuple[int, float]]:
    """The last three that are a spell apart, as (day, reading), oldest first."""
    kept: list[tuple[int, float]] = []
    for survey in reversed(surveys):
        if survey.time and (not kept or kept[-1][0] - survey.time.toordinal() >= _LEAST_SPELL_DAYS):
            kept.append((survey.time.toordinal(), survey.peak))
    every = [(each.time.toordinal(), each.peak) for each in surveys if each.time]
    return kept[2::-1] if len(kept) >= 3 else every[-3:]


def speeding_up(site: Site) -> Iterator[str]:
    for quantity in ("displacement", "settlement", "heave"):
        for name, surveys in site.surveys_of(quantity).items():
            last = surveys[-1]
            spell = _spaced([each for each in surveys if each.position == last.position])
            if len(spell) < 3 or not last.time:
                continue
            days, gains = np.diff(spell, axis=0).T
            before, now = np.maximum(gains, 0) / np.maximum(days, 1)
            stage = _work_in_hand(site.case, last)
            begun = stage and site.case.stages[last.position + 1].begun
            if not begun and now > _FASTER * before and (now - before) * days[1] > _LEAST_GAIN_MM:
                cause = (
                    f"Unless work on stage '{stage}' has begun, no digging explains it"
                    if stage
                    else "No digging explains it"
                )
                yield (
                    f"The {quantity} at '{name}' is speeding up: {now:.2g} mm a day to {last.time:%Y-%m-%d}, "
                    f"from {before:.2g}. {cause}. Check the props, the water and the loads behind the wall."
                )


def _last_two(site: Site, name: str, surveys: list[Survey]) -> tuple[Array, Array, Array] | None:
    """Their common depths, and the readings before and now."""
    if surveys[-1].time and surveys[-2].time:
        both = day_profiles(site, "displacement", name).iloc[-2:]
    else:
        points = site.points[
            (site.points["instrument"] == name) & (site.points["quantity"] == "displacement")
        ]
        points = points[points["suspect"].isna() & ~spikes(points)]
        both = points.groupby(["stage", "depth_m"])["value"].mean().unstack()
        both = both.reindex([each.stage for each in surveys[-2:]])
    both = both.dropna(axis=1)
    return (both.columns.to_numpy(), *both.to_numpy()) if both.shape[1] >= _DENSE and len(both) == 2 else None


def _pushed_back(case: Case, before: Survey, now: Survey) -> bool:
    """Whether anything in or after these surveys' stages could move the wall back."""
    stages = case.stages[max(before.position, 0) + 1 : now.position + 2]
    jacked = {prop.name for prop in case.props if prop.preload_kN_m}
    changed = {change.stage for change in case.prop_changes}
    return any(
        jacked & {*each.install} or each.name in changed or each.backfill_m is not None for each in stages
    )


def _fault(case: Case, surveys: list[Survey], depth: Array, before: Array, now: Array) -> str | None:
    change = now - before
    size, steps = np.abs(change).max(), np.abs(np.diff(change))
    if size == 0 and np.abs(now).max() > 0:
        return "it repeats the survey before exactly, as a copied file would"
    if size < _LEAST_FAULT_MM:
        return None
    if (
        now @ before < -0.7 * np.linalg.norm(now) * np.linalg.norm(before)
        and np.abs(before).max() > _LEAST_FAULT_MM
    ):
        return "it mirrors the survey before, as it would with the probe turned round"
    if steps.max() > max(_LEAST_FAULT_MM, 5 * np.sort(steps)[-3]):
        return f"it steps by {steps.max():.2g} mm at {depth[steps.argmax() + 1]:g} m, which a wall cannot do"
    line = np.polyfit(depth, change, 1)
    straight = np.abs(change - np.polyval(line, depth)).max() < 0.12 * size
    position = min(surveys[-2].position, len(case.stages) - 1)
    if straight and position >= 0 and case.wall.length_m and stage_states(case)[position].props:
        return (
            f"it has tilted or shifted by {size:.2g} mm as a whole, through the props, as a probe's bias does"
        )
    fall = np.abs(before).max() - np.abs(now).max()
    if fall > max(_LEAST_FAULT_MM, 0.3 * np.abs(before).max()) and not _pushed_back(case, *surveys[-2:]):
        return f"its largest reading has fallen by {fall:.2g} mm with nothing to push the wall back"
    return None


def _latest_spike(site: Site, name: str, last: Survey) -> str | None:
    points = site.points[(site.points["instrument"] == name) & site.points["suspect"].isna()]
    day = last.time and pd.Timestamp(last.time).normalize()
    points = points[points["time"].dt.normalize() == day if day else points["stage"] == last.stage]
    lone = points[spikes(points)]
    if not len(lone):
        return None
    row = lone.loc[lone["value"].abs().idxmax()]
    return f"it has a lone spike of {row['value']:.3g} mm at {row['depth_m']:g} m, which is not counted"


def instrument_faults(site: Site) -> Iterator[str]:
    for name, surveys in site.history.items():
        both = _last_two(site, name, surveys) if len(surveys) > 1 else None
        fault = (both and _fault(site.case, surveys, *both)) or _latest_spike(site, name, surveys[-1])
        if fault:
            yield (
                f"The latest survey of '{name}' looks like a fault of the instrument: {fault}. "
                "Read it again, and mark the readings suspect if they are wrong."
            )
