"""The `calibrate` command."""

from typing import Annotated, Any

import typer

from casedb.errors import InputError, WallcalError
from wallcal.cli.common import (
    JsonFlag,
    ModelOption,
    OptionsOption,
    SchedulerOption,
    SetOption,
    WorkersOption,
    names,
    numbers,
    open_store,
    pairs,
    print_json,
    print_table,
    progress_bar,
    wants_json,
)


def _priors(priors: list[str] | None, bounds: list[str] | None) -> dict[str, dict[str, Any]]:
    """Either of a pair may be left blank, as in `m_h=,0.5`."""
    found: dict[str, dict[str, Any]] = {}
    for flag, items, keys in (
        ("--prior", priors, ("centre", "spread")),
        ("--bounds", bounds, ("lower", "upper")),
    ):
        for name, text in pairs(items, flag).items():
            parts = [part.strip() for part in text.split(",")]
            if len(parts) > 2 or (flag == "--bounds" and len(parts) < 2):
                raise InputError(f"{flag} takes NAME={','.join(keys).upper()}, not '{name}={text}'.")
            found.setdefault(name, {}).update(
                numbers({key: part for key, part in zip(keys, parts, strict=False) if part})
            )
    return found


def _print_batch(outcomes: list[dict[str, Any]], as_json: bool) -> None:
    failed, fitted = ([each for each in outcomes if key in each] for key in ("error", "run"))
    if wants_json(as_json):
        print_json({"runs": fitted, "failed": failed})
    else:
        keys = ("value", "low", "high", "unit", "verdict")
        rows = [
            (each["id"], each["run"], name, *(row[key] for key in keys), len(each["warnings"]))
            for each in fitted
            for name, row in each["parameters"].items()
        ]
        print_table(
            "Calibrations",
            ("Case", "Run", "Parameter", "Best fit", "5%", "95%", "Unit", "Verdict", "Warnings"),
            rows,
        )
        print("Read a run's warnings with `wallcal runs RUN`.")
    if failed:
        reasons = "".join(f"\n  {each['id']}: {each['error']}" for each in failed)
        raise WallcalError(f"{len(failed)} of {len(outcomes)} cases failed; the others are stored.{reasons}")


def calibrate(
    case_ids: Annotated[
        list[str] | None, typer.Argument(metavar="CASE...", help="One case, or several.")
    ] = None,
    model: ModelOption = None,
    fit: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Parameters to fit, such as m_h,clay.phi.")
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="STAGE", help="Use no readings after this stage.")
    ] = None,
    values: SetOption = None,
    options: OptionsOption = None,
    prior: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=CENTRE[,SPREAD]",
            help="SPREAD is a standard deviation: of ln(value) for stiffnesses, cu and K0.",
        ),
    ] = None,
    bounds: Annotated[list[str] | None, typer.Option(metavar="NAME=LOWER,UPPER", help="Hard limits.")] = None,
    prior_from: Annotated[
        str | None,
        typer.Option(metavar="library|RUN", help="Take priors from the other walls, or from a run."),
    ] = None,
    exclude: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Instruments, stages or quantities to leave out.")
    ] = None,
    include_suspect: Annotated[
        bool, typer.Option("--include-suspect", help="Fit suspect readings too.")
    ] = False,
    loss: Annotated[
        str, typer.Option(metavar="robust|plain", help="robust gives outliers little weight.")
    ] = "robust",
    starts: Annotated[int, typer.Option(help="How many starting points to search from.")] = 4,
    posterior: Annotated[bool, typer.Option("--posterior", help="Always sample with emcee.")] = False,
    seed: Annotated[int, typer.Option(help="Seed of the random numbers.")] = 0,
    joint: Annotated[
        bool, typer.Option("--joint", help="Fit the cases together. CASE:NAME is not shared.")
    ] = False,
    all_walls: Annotated[bool, typer.Option("--all", help="Every wall that has readings.")] = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Back-analyse parameters from readings, and store the run."""
    from calibration import runs
    from calibration.batch import Workers, calibrate_each
    from calibration.fitting.request import Request
    from calibration.library.borrowing import with_borrowed_priors
    from wallcal.cli.run_tables import print_run

    if bool(case_ids) == all_walls:
        raise InputError("Name the cases to calibrate, or give --all, but not both.")
    request = Request.of(
        model=model, fit=names(fit), until=until, values=numbers(pairs(values, "--set")),
        options=pairs(options, "--option"), priors=_priors(prior, bounds), exclude=names(exclude),
        include_suspect=include_suspect, loss=loss, starts=starts, posterior=posterior, seed=seed,
    )  # fmt: skip
    with open_store() as store, progress_bar() as progress:
        chosen = case_ids or [case.id for case in store.cases() if case.kind == "wall" and case.readings]
        if prior_from is not None:
            if len(chosen) > 1:
                raise InputError("--prior-from is for one case at a time.")
            request = with_borrowed_priors(store, chosen[0], request, prior_from, progress=progress)
        if joint or (len(chosen) == 1 and not all_walls and not scheduler):
            run, outcomes = runs.calibrate(store, chosen, request, progress), []
        else:
            requests = [(case_id, request) for case_id in dict.fromkeys(chosen)]
            ended = calibrate_each(store, requests, Workers(workers, scheduler), progress)
            run, outcomes = None, sorted((each.brief() for each in ended), key=lambda each: each["id"])
    if run is None:
        return _print_batch(outcomes, as_json)
    print_json(run.summary()) if wants_json(as_json) else print_run(run)


def register(app: typer.Typer) -> None:
    app.command()(calibrate)
