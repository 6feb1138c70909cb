"""Does a firm's database slow down as it grows? Run `python benchmarks/scale.py`.

Builds one database of synthetic walls and another with a tenth as many, and times listing the cases and
opening one, as commands and within a running program. Also times `wallcal --help` against importing pandas.
Each figure is the median of runs that take turns, so that the machine's load falls on both alike.
"""

import argparse
import datetime as dt
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from casedb.case import Case
from casedb.readings import readings_frame
from casedb.store import Store

INSTRUMENTS, SURVEYS, DEPTHS = 2, 50, 50  # 5,000 readings to a wall
START = dt.date(2026, 1, 5)
WALLCAL = (sys.executable, "-m", "wallcal")
Job = Callable[[], object]


def synthetic_wall(id: str) -> Case:
    props = [{"name": f"P{level}", "depth_m": 3.0 * level - 2} for level in (1, 2, 3)]
    stages = [
        {
            "name": f"dig-{number}",
            "date": START + dt.timedelta(weeks=10 * number),
            "dig_m": 3.0 * number + 2,
            "install": [f"P{number}"] if number else [],
        }
        for number in range(4)
    ]
    return Case.model_validate(
        {
            "id": id,
            "synthetic": True,
            "wall": {"length_m": 25.0, "EI_kNm2_m": 1e6},
            "layers": [
                {"name": f"layer-{top}", "top_m": top, "unit_weight_kN_m3": 20, "phi_deg": 28}
                for top in (0, 4, 12)
            ],
            "props": props,
            "stages": stages,
            "instruments": [{"name": f"I{number}", "datum": "toe"} for number in range(INSTRUMENTS)],
        }
    )


def build(store: Store, walls: int) -> None:
    random = np.random.default_rng(0)
    instrument, survey, depth = np.indices((INSTRUMENTS, SURVEYS, DEPTHS)).reshape(3, -1)
    readings = readings_frame(
        {
            "quantity": "displacement",
            "instrument": [f"I{number}" for number in instrument],
            "time": np.datetime64(START) + survey * np.timedelta64(7, "D"),
            "depth_m": depth * 0.5,
        }
    )
    for number in range(walls):
        case = synthetic_wall(f"wall-{number}")
        with store.writing() as writer:
            writer.put_case(case)
            values = random.normal(10, 3, len(readings)).round(2)
            writer.add_readings(case.id, readings.assign(value=values), file="synthetic", sha256=str(number))


def command(*arguments: str) -> Job:
    return partial(subprocess.run, arguments, check=True, stdout=subprocess.DEVNULL)


def compare(what: str, first: Job, second: Job, repeats: int) -> float:
    """Prints both medians, and returns the second over the first."""
    times: tuple[list[float], list[float]] = ([], [])
    for _ in range(repeats + 1):
        for job, taken in zip((first, second), times, strict=True):
            started = time.perf_counter()
            job()
            taken.append(time.perf_counter() - started)
    # The first turn only warms the caches.
    before, after = (statistics.median(taken[1:]) for taken in times)
    print(f"{what:<34}{1e3 * before:>12.1f} ms{1e3 * after:>12.1f} ms{after / before:>8.2f}", flush=True)
    return after / before


def measure(small: Store, large: Store, repeats: int) -> list[str]:
    """Returns the targets that were missed."""
    missed = []
    stores = (small, large)
    sizes = [f"{len(store.cases()):,} walls" for store in stores]
    print(f"{'':<34}{sizes[0]:>15}{sizes[1]:>15}{'ratio':>8}")
    for words in (("cases", "--json"), ("show", "wall-0", "--json")):
        what = " ".join(("wallcal", *words))
        first, second = (command(*WALLCAL, "--db", store.url, *words) for store in stores)
        if compare(what, first, second, repeats) > 2:
            missed.append(f"{what} took more than twice as long")
    # No target is set on these: without a program's start, a list of ten times the rows must take longer.
    compare("Store.cases()", small.cases, large.cases, 5 * repeats)
    first, second = (partial(store.snapshot, "wall-0") for store in stores)
    compare("Store.snapshot()", first, second, 5 * repeats)

    print(f"\n{'':<34}{'import pandas':>15}{'--help':>15}{'ratio':>8}")
    if (
        compare(
            "Starting", command(sys.executable, "-c", "import pandas"), command(*WALLCAL, "--help"), repeats
        )
        >= 1
    ):
        missed.append("wallcal --help was no faster than importing pandas")
    return missed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--walls", type=int, default=1000, help="in the larger database; at least 10")
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        Store(Path(folder) / "small.db", bundled=False) as small,
        Store(Path(folder) / "large.db", bundled=False) as large,
    ):
        for store, walls in ((small, options.walls // 10), (large, options.walls)):
            started = time.perf_counter()
            build(store, walls)
            print(
                f"Built {walls:,} walls with {sum(case.readings for case in store.cases()):,} readings in "
                f"{time.perf_counter() - started:.0f} s: {Path(store.url).stat().st_size / 1e6:.0f} MB",
                flush=True,
            )
        print()
        missed = measure(small, large, options.repeats)
    if missed:
        sys.exit("Missed: " + "; ".join(missed))


if __name__ == "__main__":
    main()
