"""Natural-neighbour interpolation on NumPy and SciPy. Only the names below are public."""

from .errors import InputError
from .grid import Grid
from .interpolator import NaturalNeighbourInterpolator
from .minkowski import IntegratedMinkowski, WeakMinkowski

__all__ = [
    "Grid",
    "InputError",
    "IntegratedMinkowski",
    "NaturalNeighbourInterpolator",
    "WeakMinkowski",
]
