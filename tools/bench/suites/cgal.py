"""The engine beside CGAL in C++, from arrays to an array, triangulation included."""

from __future__ import annotations

import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ... import BUILD
from ..cases import Case, peer_cases
from ..measure import Settings, Table, check_agreement, core_counts, on_cores, timed, times

SPEED_UPS = [8.0, 3.0, 1.0]
TOLERANCE = 1e-8


def compiled_driver() -> Path:
    source, driver = Path(__file__).with_suffix(".cpp"), BUILD / "cgal-driver"
    if not driver.exists() or driver.stat().st_mtime < source.stat().st_mtime:
        BUILD.mkdir(exist_ok=True)
        flags = ["-std=c++17", "-O3", "-DNDEBUG"]
        subprocess.run(["g++", *flags, source, "-o", driver, "-lgmp", "-lmpfr"], check=True)
    return driver


def time_cgal(settings: Settings, case: Case) -> tuple[float, np.ndarray]:
    samples, raster = settings.scratch / "samples", settings.scratch / "raster"
    grid = case.grid
    case.samples.tofile(samples)
    numbers = [grid.west, grid.north, grid.pixel_size, grid.columns, grid.rows]
    command = list(map(str, [compiled_driver(), samples, raster, *numbers]))
    seconds = float(subprocess.check_output(command))
    return seconds, np.fromfile(raster).reshape(grid.rows, grid.columns)


def time_ours(case: Case, threads: int) -> tuple[float, np.ndarray]:
    with on_cores(threads):
        return timed(lambda: case.surface(threads=threads).grid(case.grid))


def run(settings: Settings) -> Iterator[Table]:
    table = Table(
        "The engine beside CGAL, which uses one thread",
        [
            "Input",
            "Points",
            "Cells",
            "Threads",
            "CGAL (s)",
            "Ours (s)",
            "Speed-up",
            "Target",
            "Agreement",
        ],
    )
    for case, target in peer_cases(settings, SPEED_UPS):
        timers = {threads: partial(time_ours, case, threads) for threads in core_counts()}
        best = settings.best_in_turns({"CGAL": partial(time_cgal, settings, case), **timers})
        theirs, expected = best["CGAL"]
        for threads in core_counts():
            ours, raster = best[threads]
            agreement = check_agreement(raster, expected, TOLERANCE)
            verdict = settings.at_least(theirs / ours, target)
            sizes = len(case.samples), raster.size, threads
            table.add(case.name, *sizes, theirs, ours, times(theirs / ours), verdict, agreement)
    yield table
