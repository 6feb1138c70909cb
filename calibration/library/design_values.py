"""Most probable and cautious parameter values for a new wall, and the model's factors."""

from typing import Any

import numpy as np
from scipy.special import stdtrit

from calibration.batch import Workers
from calibration.fitting.request import Progress, silent
from calibration.library.experience import Experience, Selection, gather, soil_stiffness, unwarp
from calibration.library.validation import MEASURES, blind_test, ratios, sample_warnings, unscored_warnings
from calibration.parameters import PARAMETERS
from casedb.errors import InputError
from casedb.store import Store


def _parameter_rows(experience: Experience) -> dict[str, dict[str, Any]]:
    rows, evidence = {}, experience.evidence()
    for name, population in experience.populations().items():
        if len(evidence[name]) < 2:
            continue  # one site shows no scatter
        parameter = PARAMETERS[name]
        absolute = name == soil_stiffness(experience.model)
        low, middle, high = (
            float(unwarp(parameter, population.quantile(level))) for level in (0.05, 0.5, 0.95)
        )
        rows[name] = {
            "basis": "value"
            if absolute
            else "factor on the case's value"
            if parameter.log
            else "added to the case's value",
            "most_probable": middle,
            "cautious": low,
            "upper": high,
            "unit": parameter.unit if absolute or not parameter.log else "-",
            "scatter_between_sites": population.scatter,
            "cases": len(evidence[name]),
            "cases_fixed_by_data": sum(name in site.fixed for site in experience.sites),
        }
    return rows


def model_factor(measured_over_predicted: np.ndarray) -> dict[str, Any]:
    """Lognormal. `cautious` is the 95% point for one more wall, by Student's t."""
    logs, count = np.log(measured_over_predicted), len(measured_over_predicted)
    row = {"cases": count} | dict.fromkeys(("mean", "cov", "median", "cautious"))
    if count:
        row |= {"mean": float(measured_over_predicted.mean()), "median": float(np.exp(logs.mean()))}
    if count > 1:
        reach = stdtrit(count - 1, 0.95) * logs.std(ddof=1) * np.sqrt(1 + 1 / count)
        row["cov"] = float(measured_over_predicted.std(ddof=1) / measured_over_predicted.mean())
        row["cautious"] = float(np.exp(logs.mean() + reach))
    return row


def design_values(
    store: Store,
    selection: Selection | None = None,
    model_name: str = "winkler",
    workers: Workers | None = None,
    progress: Progress = silent,
) -> dict[str, Any]:
    """The JSON of `wallcal design-values`."""
    case_ids = (selection or Selection()).ids(store)
    experience = gather(store, case_ids, model_name, workers, progress)
    if len(case_ids) < 2 or (soil_stiffness(experience.model) and len(experience.sites) < 2):
        why = "".join(f" '{case_id}': {reason}" for case_id, reason in list(experience.failed.items())[:3])
        raise InputError(
            f"Design values need at least two back-analysed walls, to show any scatter. Choose more.{why}"
        )
    case_ids = [case_id for case_id in case_ids if case_id not in experience.failed]
    blind = blind_test(store, case_ids, [experience], progress)["models"][model_name]
    warnings = sample_warnings(store, case_ids)
    warnings += [f"'{case_id}' is left out: {reason}" for case_id, reason in experience.failed.items()]
    warnings += unscored_warnings(model_name, blind)
    if soil_stiffness(experience.model) not in (parameters := _parameter_rows(experience)):
        warnings.append("Fewer than two of these walls say anything of the soil's stiffness.")
    if poor := [site.case_id for site in experience.sites if site.poor_fit]:
        warnings.append(f"The model explains these walls poorly, and they are included: {', '.join(poor)}.")
    warnings.append(
        "The values belong to this model, and to walls like these read as early as these were. A low "
        "stiffness is cautious for movement, but not always for prop loads."
    )
    return {
        "model": model_name,
        "parameters": parameters,
        "model_factors": {measure: model_factor(ratios(blind["cases"], measure)) for measure in MEASURES},
        "cases": [
            {"id": site.case_id, "run": site.run, "parameters": site.parameters} for site in experience.sites
        ],
        "leave_one_out": blind,
        "warnings": warnings,
    }
