"""Soil pH on a vertical section along one row of Cook Farm's profiles, by three methods."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ...engine import InverseDistance, NaturalNeighbourInterpolator
from ..cook_farm import read_profiles

METHODS: dict[str, str | InverseDistance] = {
    "Sibson": "standard",
    "Linear in tetrahedra": "barycentric",
    "Inverse distance": InverseDistance(),
}
CORRIDOR = 12  # metres either side of the line, within which samples are drawn


def draw(data: Path) -> Figure:
    points, values, _ = read_profiles(data)
    acidity, (x, y, z) = values[:, 0], points.T
    northing = max(y, key=lambda middle: np.count_nonzero(np.abs(y - middle) < CORRIDOR))
    near = np.abs(y - northing) < CORRIDOR
    eastings = np.linspace(x[near].min(), x[near].max(), 500)
    levels = np.linspace(-1.4, -0.05, 110)
    colours = {"cmap": "viridis", "vmin": 4.5, "vmax": 7.5}
    figure = Figure(figsize=(8, 5.6), constrained_layout=True)
    panels = figure.subplots(len(METHODS), sharex=True)
    for axes, (name, coordinates) in zip(panels, METHODS.items()):
        volume = NaturalNeighbourInterpolator(
            points, acidity, coordinates=coordinates, vertical_scale="auto"
        )
        section = volume((eastings, np.array(northing), levels[:, None]))
        image = axes.pcolormesh(eastings - eastings[0], levels, section, shading="auto", **colours)
        axes.scatter(x[near] - eastings[0], z[near], 18, acidity[near], edgecolors="w", **colours)
        axes.set_title(name, loc="left", fontsize=10)
        axes.set(ylabel="Elevation (m)", ylim=(levels[0], 0))
    panels[-1].set_xlabel("Distance from west to east (m)")
    figure.colorbar(image, ax=panels, label="Soil pH", extend="both", shrink=0.7)
    return figure
