"""Natural-neighbour interpolation on NumPy and SciPy. Only the names below are public."""

from .edits.region import Change
from .errors import InputError
from .grid import Grid
from .interpolator import NaturalNeighbourInterpolator
from .minkowski import IntegratedMinkowski, WeakMinkowski
from .tiles.tessellation import Tessellation
from .volume.inverse_distance import InverseDistance

__all__ = [
    "Change",
    "Grid",
    "InputError",
    "IntegratedMinkowski",
    "InverseDistance",
    "NaturalNeighbourInterpolator",
    "Tessellation",
    "WeakMinkowski",
]
