"""The linear map to the plane in which the data is isotropic."""

from __future__ import annotations

import math

import numpy as np

from .arrays import Floats
from .method import Method


class Frame:
    """Scales x, then shrinks the bearing along which features are long."""

    def __init__(self, method: Method) -> None:
        self.matrix = np.diag([float(method.x_scale), 1.0])
        if method.anisotropy_ratio != 1:
            bearing = math.radians(method.anisotropy_angle)
            # Rounding makes the cardinal bearings exact, so that a lattice stays one.
            along = np.round([math.sin(bearing), math.cos(bearing)], 15)
            shrink = np.eye(2) + (1 / method.anisotropy_ratio - 1) * np.outer(along, along)
            self.matrix = shrink @ self.matrix
        self.inverse = np.linalg.inv(self.matrix)
        self.is_identity = bool((self.matrix == np.eye(2)).all())

    def forward(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Sites, queries and cells all pass through here, so equal positions stay equal."""
        if self.is_identity:
            return x, y
        (xx, xy), (yx, yy) = self.matrix
        return xx * x + xy * y, yx * x + yy * y

    def points(self, xy: Floats) -> Floats:
        return xy if self.is_identity else np.stack(self.forward(xy[:, 0], xy[:, 1]), axis=1)

    def derivatives_in(self, derivatives: Floats) -> Floats:
        """Gradients (n, 2) or Hessians (n, 2, 2), from the user's plane to this one."""
        return derivatives if self.is_identity else _pull_back(derivatives, self.inverse)

    def derivatives_out(self, derivatives: Floats) -> Floats:
        return derivatives if self.is_identity else _pull_back(derivatives, self.matrix)


def _pull_back(derivatives: Floats, matrix: Floats) -> Floats:
    if derivatives.ndim == 2:
        return derivatives @ matrix
    return (derivatives.reshape(-1, 4) @ np.kron(matrix, matrix)).reshape(-1, 2, 2)
