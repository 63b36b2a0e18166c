"""The Cook Agronomy Farm soil profiles of Gasch, Hengl and Brown, from the R package GSIF."""

from __future__ import annotations

from pathlib import Path

import numpy as np

FILE = "cookfarm_3d/cookfarm_profiles.csv"


def read_profiles(data: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For the horizons with both measured: (n, 3) points, (n, 2) pH and density, and profiles."""
    table = np.genfromtxt(data / FILE, delimiter=",", names=True)
    points = np.column_stack([table["Easting"], table["Northing"], -table["depth_mid_m"]])
    values = np.column_stack([table["PHIHOX"], table["BLD"]])
    known = np.isfinite(np.column_stack([points, values])).all(axis=1)
    _, profiles = np.unique(points[known, :2], axis=0, return_inverse=True)
    return points[known], values[known], profiles.ravel()
