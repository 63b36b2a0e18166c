"""The order of a dialog: what most runs need comes first, whichever group declares it."""

from __future__ import annotations

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterDefinition

# These follow an algorithm's other inputs, from the most often changed to the least.
_SETTINGS = (
    "PIXEL_SIZE",
    "SMOOTHNESS",
    "EXTRAPOLATION",
    "EXTENT",
    "MASK",
    "TARGET_CRS",
    "COORDINATES",
    "ORDER",
    "DERIVATIVES",
)


def put_common_choices_first(algorithm: QgsProcessingAlgorithm) -> None:
    """QGIS cannot move a parameter, so each is replaced by a copy at the end."""
    copies = [parameter.clone() for parameter in algorithm.parameterDefinitions()]
    for parameter in sorted(copies, key=_place):
        algorithm.removeParameter(parameter.name())
        algorithm.addParameter(parameter)


def _place(parameter: QgsProcessingParameterDefinition) -> tuple[bool, bool, int]:
    advanced = bool(parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    name = parameter.name()
    return parameter.isDestination(), advanced, _SETTINGS.index(name) if name in _SETTINGS else -1
