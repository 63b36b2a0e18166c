"""Tables of samples and of exact values."""

from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent.parent / "engine" / "expected"


def read_table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


def stored(name):
    """An input made for this project, and its table of exact values."""
    return [read_table(FOLDER / f"{name}.{part}.csv") for part in ("points", "values")]


def smooth_samples(table):
    """The columns of the smooth input as points, values, gradients and Hessians."""
    return table[:, :2], table[:, 2], table[:, 3:5], table[:, [5, 6, 6, 7]].reshape(-1, 2, 2)
