"""Stock parameters, declared with their help in one call."""

from __future__ import annotations

import sys

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
)


def declare(
    algorithm: QgsProcessingAlgorithm,
    parameter: QgsProcessingParameterDefinition,
    help_text: str,
    advanced: bool = False,
) -> None:
    """Add a parameter to an algorithm."""
    parameter.setHelp(help_text)
    if advanced:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    algorithm.addParameter(parameter)


def decimal(
    name: str,
    label: str,
    default: float | None,
    minimum: float = -sys.float_info.max,
    decimals: int = 6,
) -> QgsProcessingParameterNumber:
    """A real number, optional if it has no default.

    Distances are plain numbers too: QGIS's distance widget would convert them to the units
    of one fixed parameter, while ours follow whichever CRS the run is in.
    """
    parameter = QgsProcessingParameterNumber(
        name,
        label,
        QgsProcessingParameterNumber.Type.Double,
        defaultValue=default,
        optional=default is None,
        minValue=minimum,
    )
    parameter.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return parameter


def input_field(name: str, label: str) -> QgsProcessingParameterField:
    """An optional field of INPUT, of any type, since text may hold numbers."""
    return QgsProcessingParameterField(name, label, parentLayerParameterName="INPUT", optional=True)
