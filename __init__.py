"""Natural neighbour interpolation for QGIS. The ``engine`` package works without QGIS."""

from typing import Any


def classFactory(iface: Any) -> Any:
    """The entry point that QGIS calls."""
    from .plugin.life_cycle import NaturalNeighbourPlugin

    return NaturalNeighbourPlugin(iface)
