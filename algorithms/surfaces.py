"""From the Samples and Method groups to the engine's surface."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..engine.method import Method
from ..engine.progress import Progress
from ..engine.surface import Surface
from .parameters.method import (
    DERIVATIVE_NAMES,
    derivative_fields,
    read_method,
    warn_of_unused_choices,
)
from .parameters.samples import Samples, read_samples
from .run import Run
from .translation import tr

# How far, in turns, samples that go round the globe are repeated beyond each end.
_GIRDLE_OVERLAP = 1 / 4


class Survey(NamedTuple):
    """All that defines a surface, before the costly work of building it."""

    samples: Samples
    method: Method
    derivatives: np.ndarray | None = None  # (n, 5) as in DERIVATIVE_NAMES; NaN where unknown

    def surface(self, threads: int, progress: Progress) -> Surface:
        """Triangulate. The surface's first n sites are the samples, in order."""
        sites, points = _sites_with_overlap(self.samples)
        gradients = hessians = None
        if self.derivatives is not None:
            gradients = self.derivatives[sites][:, :2]
            hessians = self.derivatives[sites][:, [2, 3, 3, 4]].reshape(-1, 2, 2)
        return Surface(
            points,
            self.samples.values[sites],
            replace(self.method, x_scale=self.samples.plane.x_scale),
            gradients=gradients,
            hessians=hessians,
            threads=threads,
            progress=progress,
        )


def read_survey(run: Run, progress: Progress) -> Survey:
    """Read both groups, and log the method with its caveats."""
    method, fields = read_method(run), derivative_fields(run)
    described = ", ".join(f"{key}: {value}" for key, value in describe_method(run).items())
    run.inform(tr("Method: {}.").format(described))
    for caveat in method.caveats():
        run.warn(caveat)
    warn_of_unused_choices(run)

    samples = read_samples(run, progress, list(fields.values()))
    if not fields:
        return Survey(samples, method)
    if samples.plane.globe:
        run.warn(tr("The CRS is geographic, so the derivative fields are read as per degree."))
    unknown = np.full(len(samples.points), np.nan)
    columns = [
        samples.extras[fields[key]] if key in fields else unknown for key in DERIVATIVE_NAMES
    ]
    return Survey(samples, method, np.column_stack(columns))


def describe_method(run: Run) -> dict[str, str]:
    """The method in words, for the log and for metadata."""
    description = read_method(run).describe()
    fields = derivative_fields(run)
    if fields:
        description["derivative_fields"] = ", ".join(fields.values())
    return description


def _sites_with_overlap(samples: Samples) -> tuple[np.ndarray | slice, np.ndarray]:
    """Which sample each site is, and where. Repeats make a global surface seamless."""
    plane = samples.plane
    if plane.globe is None or not plane.girdles_globe:
        return slice(None), samples.points
    turn = plane.globe.turn
    east_of_middle = samples.points[:, 0] - plane.middle_longitude
    repeated = np.flatnonzero(np.abs(east_of_middle) >= (0.5 - _GIRDLE_OVERLAP) * turn)
    repeats = samples.points[repeated]
    repeats[:, 0] -= turn * np.sign(east_of_middle[repeated])
    sites = np.concatenate([np.arange(len(samples.points)), repeated])
    return sites, np.vstack([samples.points, repeats])
