"""The engine beside CGAL in C++, from arrays to an array, triangulation included."""

from __future__ import annotations

import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ... import BUILD
from ..cases import Case, peer_cases
from ..measure import Settings, Table, check_agreement, core_counts, on_cores, times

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
    seconds = min(float(subprocess.check_output(command)) for _ in range(settings.repeats))
    return seconds, np.fromfile(raster).reshape(grid.rows, grid.columns)


def run_ours(case: Case, threads: int) -> np.ndarray:
    return case.surface(threads=threads).grid(case.grid)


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
        theirs, expected = time_cgal(settings, case)
        for threads in core_counts():
            with on_cores(threads):
                ours, raster = settings.best_time(partial(run_ours, case, threads))
            agreement = check_agreement(raster, expected, TOLERANCE)
            verdict = settings.at_least(theirs / ours, target)
            sizes = len(case.samples), raster.size, threads
            table.add(case.name, *sizes, theirs, ours, times(theirs / ours), verdict, agreement)
    yield table
