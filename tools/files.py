"""Arrays to and from the files that QGIS and its peers read and write."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import gdal

UTM_33N = "EPSG:32633"


def write_points(path: Path, samples: np.ndarray) -> Path:
    """Save (n, 3) samples as a point layer with a field z, in the format that the suffix names."""
    table = path.with_suffix(".csv")
    np.savetxt(table, samples, fmt="%.17e", delimiter=",", header="x,y,z", comments="")
    options = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "KEEP_GEOM_COLUMNS=NO"]
    source = gdal.OpenEx(str(table), gdal.OF_VECTOR, open_options=[*options, "AUTODETECT_TYPE=YES"])
    path.unlink(missing_ok=True)
    if gdal.VectorTranslate(str(path), source, dstSRS=UTM_33N, reproject=False) is None:
        raise OSError(f"Cannot write {path}: {gdal.GetLastErrorMsg()}")
    del source
    table.unlink()
    return path


def read_raster(path: Path) -> tuple[np.ndarray, tuple[float, float, float, float]]:
    """The first band with NaN for NoData, and its bounds as west, east, south, north."""
    dataset = gdal.Open(str(path))
    band = dataset.GetRasterBand(1)
    cells = band.ReadAsArray().astype(float)
    cells[cells == band.GetNoDataValue()] = np.nan
    west, width, _, north, _, height = dataset.GetGeoTransform()
    return cells, (west, west + width * band.XSize, north + height * band.YSize, north)
