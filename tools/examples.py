"""Write the sample survey and the example model that the plugin ships."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import (
    Qgis,
    QgsProcessing,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
)
from qgis.PyQt.QtCore import QPointF

from ..plugin.examples import FIELD, MODEL, SURVEY
from . import ROOT
from .demo import FARIN, generate_survey
from .files import UTM_33N
from .headless import processing_session

# A model saved by the oldest supported QGIS opens in every later one, but not the other way round.
OLDEST_QGIS = 322
Source = QgsProcessingModelChildParameterSource


def survey_text() -> str:
    """Half of the demo's points, to the decimetre, as GeoJSON with one feature a line."""
    header = {
        "type": "FeatureCollection",
        "name": "generated_survey",
        "description": "Generated heights in metres. The terrain is invented, not measured.",
        "crs": {"type": "name", "properties": {"name": UTM_33N}},
    }
    features = [
        {
            "type": "Feature",
            "properties": {FIELD: height},
            "geometry": {"type": "Point", "coordinates": [x, y]},
        }
        for x, y, height in generate_survey()[::2].round(1).tolist()
    ]
    lines = ",\n".join(json.dumps(feature, separators=(",", ":")) for feature in features)
    return f'{json.dumps(header)[:-1]}, "features": [\n{lines}\n]}}\n'


def build_model() -> QgsProcessingModelAlgorithm:
    model = QgsProcessingModelAlgorithm("Surface, contours and hillshade", "Natural Neighbour")
    about = (
        "Interpolates a smooth natural neighbour surface through points, then draws its contours "
        "and its hillshade. The hillshade expects heights in the units of the layer's CRS."
    )
    model.setHelpContent({"ALG_DESC": about})
    _add_inputs(model)
    surface = Source.fromChildOutput("surface", "OUTPUT")
    interpolation = {
        "INPUT": Source.fromModelParameter("points"),
        "Z_FIELD": Source.fromModelParameter("field"),
        "SMOOTHNESS": Source.fromStaticValue(FARIN),
    }
    contours = {"INPUT": surface, "INTERVAL": Source.fromModelParameter("interval")}
    _add_step(model, "naturalneighbour:interpolate", "Surface", interpolation, QPointF(270, 190))
    _add_step(model, "native:hillshade", "Hillshade", {"INPUT": surface}, QPointF(140, 350))
    _add_step(model, "gdal:contour", "Contours", contours, QPointF(660, 450))
    return model


def _add_inputs(model: QgsProcessingModelAlgorithm) -> None:
    layers = [QgsProcessing.SourceType.TypeVectorPoint]
    real = QgsProcessingParameterNumber.Type.Double
    interval = QgsProcessingParameterNumber("interval", "Contour interval", real, 20, minValue=0)
    interval.setMetadata({"widget_wrapper": {"decimals": 2}})
    inputs: list[QgsProcessingParameterDefinition] = [
        QgsProcessingParameterFeatureSource("points", "Points", layers),
        QgsProcessingParameterField("field", "Height field", parentLayerParameterName="points"),
        interval,
    ]
    for column, definition in enumerate(inputs):
        box = QgsProcessingModelParameter(definition.name())
        box.setPosition(QPointF(140 + 260 * column, 60))
        model.addModelParameter(definition, box)
    model.setParameterOrder([definition.name() for definition in inputs])


def _add_step(
    model: QgsProcessingModelAlgorithm,
    algorithm: str,
    result: str,
    sources: dict[str, Any],
    position: QPointF,
) -> None:
    step = QgsProcessingModelChildAlgorithm(algorithm)
    step.setChildId(result.lower())
    step.setDescription(step.algorithm().displayName())
    step.setPosition(position)
    # Like the designer, store every parameter: it marks a step that lacks one as invalid.
    for parameter in step.algorithm().parameterDefinitions():
        if not parameter.isDestination():
            source = sources.get(parameter.name(), Source.fromStaticValue(parameter.defaultValue()))
            step.addParameterSources(parameter.name(), [source])
    output = QgsProcessingModelOutput(result, result)
    output.setChildId(step.childId())
    output.setChildOutputName("OUTPUT")
    output.setPosition(position + QPointF(240, 50))
    step.setModelOutputs({result: output})
    model.addChildAlgorithm(step)


def main() -> None:
    SURVEY.write_text(survey_text(), encoding="utf-8")
    print(f"Wrote {SURVEY.resolve().relative_to(ROOT)}")
    if Qgis.QGIS_VERSION_INT // 100 != OLDEST_QGIS:
        print("Kept the example model, which only QGIS 3.22 may save.")
        return
    with processing_session():
        if not build_model().toFile(str(MODEL)):
            raise OSError(f"Cannot write {MODEL}")
    print(f"Wrote {MODEL.resolve().relative_to(ROOT)}")


if __name__ == "__main__":
    main()
