"""From the Samples and Method groups to the engine's surface."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..engine.method import Method
from ..engine.progress import Progress
from ..engine.surface import Surface
from .interruptible import interruptibly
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
        values, method = self.samples.values[sites], self._scaled_method()
        build = partial(Surface, points, values, method, gradients, hessians, threads)
        return interruptibly(build, progress)

    def describe(self) -> dict[str, str]:
        """How the surface is made, for the log and for metadata."""
        facts = {"field": self.samples.value_name, **self._scaled_method().describe()}
        if self.derivatives is not None and "derivatives" in facts:
            facts["derivatives"] = f"from fields, with blanks by {facts['derivatives']}"
        return facts

    def _scaled_method(self) -> Method:
        return replace(self.method, x_scale=self.samples.plane.x_scale)


def read_survey(run: Run, progress: Progress) -> Survey:
    """Read both groups, and log the method with its caveats."""
    method, fields = read_method(run), derivative_fields(run)
    for caveat in method.caveats():
        run.warn(caveat)
    warn_of_unused_choices(run, method)
    samples = read_samples(run, progress, list(fields.values()))
    if fields and samples.plane.globe:
        run.warn(tr("The CRS is geographic, so the derivative fields are read as per degree."))
    survey = Survey(samples, method, _known_derivatives(samples, fields) if fields else None)
    described = "; ".join(f"{key}: {value}" for key, value in survey.describe().items())
    run.inform(tr("Method: {}.").format(described))
    return survey


def _known_derivatives(samples: Samples, fields: dict[str, str]) -> np.ndarray:
    known = np.full((len(samples.points), len(DERIVATIVE_NAMES)), np.nan)
    for name, field in fields.items():
        known[:, DERIVATIVE_NAMES.index(name)] = samples.extras[field]
    return known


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
