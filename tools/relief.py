"""Hillshaded pictures of rasters."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LightSource, LinearSegmentedColormap

LAND = LinearSegmentedColormap.from_list(
    "land", ["#3f8f6b", "#8dbb78", "#e3dc9c", "#d3a566", "#a9744f", "#f4efe9"]
)


def draw_relief(axes: Axes, heights: np.ndarray, bounds: Sequence[float]) -> None:
    """Tint by height and light from the north-west."""
    pixel_size = (bounds[1] - bounds[0]) / heights.shape[1]
    southward, eastward = np.gradient(heights, pixel_size)
    normals = np.dstack([-eastward, southward, np.ones_like(heights)])
    light = normals @ LightSource(315, 45).direction / np.linalg.norm(normals, axis=2)
    lowest, highest = np.nanmin(heights), np.nanmax(heights)
    colours = LAND((heights - lowest) / (highest - lowest))
    colours[..., :3] *= 0.35 + 0.85 * np.nan_to_num(light, nan=0.7).clip(0, 1)[..., None]
    axes.imshow(colours.clip(0, 1), extent=bounds)
    axes.set_axis_off()
