"""Colours for a raster that QGIS loads when the run ends."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qgis.core import (
    QgsColorRampShader,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor


class Ramp(NamedTuple):
    """Evenly spaced colours, and how they are laid over a band's range."""

    colours: tuple[str, ...]
    centred_on_zero: bool = False
    fixed_range: tuple[float, float] | None = None


SEQUENTIAL = Ramp(("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"))
STEEPNESS = Ramp(("#ffffd4", "#fed98e", "#fe9929", "#d95f0e", "#7f2704"))
SIGNED = Ramp(("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b"), centred_on_zero=True)
COMPASS = Ramp(("#3b528b", "#5ec962", "#fde725", "#d95f0e", "#3b528b"), fixed_range=(0, 360))

# QGIS skips a post-processor that Python has dropped, so each is held until it has run.
_waiting: set[_Colourer] = set()


def style_on_loading(
    context: QgsProcessingContext, uri: str, ramp: Ramp, low: float, high: float
) -> None:
    """Colour the first band from ``low`` to ``high``, if the raster is to be loaded."""
    if not context.willLoadLayerOnCompletion(uri) or low > high:
        return
    if ramp.fixed_range:
        low, high = ramp.fixed_range
    elif ramp.centred_on_zero:
        high = max(abs(low), abs(high))
        low = -high
    if low == high:
        low, high = low - 0.5, high + 0.5
    colourer = _Colourer(ramp, low, high)
    _waiting.add(colourer)
    context.layerToLoadOnCompletionDetails(uri).setPostProcessor(colourer)


class _Colourer(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, ramp: Ramp, low: float, high: float) -> None:
        super().__init__()
        self._ramp, self._low, self._high = ramp, low, high

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        if isinstance(layer, QgsRasterLayer):
            shader = QgsRasterShader(self._low, self._high)
            shader.setRasterShaderFunction(self._shading())
            renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
            renderer.setClassificationMin(self._low)
            renderer.setClassificationMax(self._high)
            layer.setRenderer(renderer)
            layer.triggerRepaint()
        _waiting.discard(self)

    def _shading(self) -> QgsColorRampShader:
        colours = [QColor(name) for name in self._ramp.colours]
        shares = np.linspace(0, 1, len(colours)).tolist()
        stops = [QgsGradientStop(*stop) for stop in zip(shares[1:-1], colours[1:-1])]
        gradient = QgsGradientColorRamp(colours[0], colours[-1], False, stops)
        shading = QgsColorRampShader(self._low, self._high, gradient)
        values = np.linspace(self._low, self._high, len(colours)).tolist()
        shading.setColorRampItemList(
            [
                QgsColorRampShader.ColorRampItem(value, colour, f"{value:.6g}")
                for value, colour in zip(values, colours)
            ]
        )
        return shading
