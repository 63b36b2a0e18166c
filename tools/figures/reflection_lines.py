"""cos‖x‖ from uneven samples, shown by the stripes that each surface would reflect."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...engine import NaturalNeighbourInterpolator

HALF_WIDTH = 5.0
PIXELS = 420


def uneven_sites() -> np.ndarray:
    """A jittered lattice that overhangs the picture, twice as fine in the upper left."""
    rng = np.random.default_rng(3)
    coarse = np.mgrid[-6:6.1:1.5, -6:6.1:1.5].reshape(2, -1).T
    fine = np.mgrid[-6:0.1:0.75, 0:6.1:0.75].reshape(2, -1).T
    coarse = coarse[(coarse[:, 0] > 0) | (coarse[:, 1] < 0)]
    return np.vstack(
        [coarse + rng.uniform(-0.35, 0.35, coarse.shape), fine + rng.uniform(-0.2, 0.2, fine.shape)]
    )


def ripple(locations: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """cos‖x‖ with its gradients and Hessians."""
    radii = np.linalg.norm(locations, axis=1)[:, None, None]
    radial = locations[:, :, None] * locations[:, None] / radii**2
    sinc = np.sin(radii) / radii
    hessians = -np.cos(radii) * radial - sinc * (np.eye(2) - radial)
    return np.cos(radii).ravel(), -sinc[:, 0] * locations, hessians


def draw_stripes(axes: Axes, gradients: np.ndarray, title: str) -> None:
    """Strip lights seen from above: a stripe breaks at a crease and bends sharply at a C1 join."""
    tilt = np.arctan(gradients @ [0.8, 0.6]).reshape(PIXELS, PIXELS)
    extent = (-HALF_WIDTH, HALF_WIDTH) * 2
    axes.imshow(np.tanh(4 * np.sin(20 * tilt)), extent=extent, cmap="gray", vmin=-1.8, vmax=1.1)
    axes.set(xlim=extent[:2], ylim=extent[2:], xticks=[], yticks=[])
    axes.set_title(title, fontsize=11)


def draw() -> Figure:
    sites = uneven_sites()
    values, gradients, hessians = ripple(sites)
    methods: dict[str, dict] = {
        "C0, order 2": {"order": 2},
        "Sibson C1": {"smoothness": "sibson", "gradients": gradients},
        "Farin C1": {"smoothness": "farin", "gradients": gradients},
        "Hiyoshi C2": {"smoothness": "hiyoshi", "gradients": gradients, "hessians": hessians},
        "Squared C1": {"smoothness": "squared", "gradients": gradients, "hessians": hessians},
    }
    ticks = np.linspace(-HALF_WIDTH, HALF_WIDTH, PIXELS)
    pixels = np.dstack(np.meshgrid(ticks, -ticks)).reshape(-1, 2)
    true_values, true_gradients, _ = ripple(pixels)

    figure = Figure(figsize=(9, 6.4), constrained_layout=True)
    first, *others = figure.subplots(2, 3).flat
    draw_stripes(first, true_gradients, "cos‖x‖ and the samples")
    first.plot(*sites.T, "o", ms=3.5, color="#d55e00")
    for axes, (name, options) in zip(others, methods.items()):
        surface = NaturalNeighbourInterpolator(sites, values, **options)
        error = np.sqrt(np.mean((surface(pixels) - true_values) ** 2))
        draw_stripes(axes, surface.gradient(pixels), f"{name}, RMS error {error:.2g}")
    return figure
