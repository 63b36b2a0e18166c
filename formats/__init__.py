"""Point files in, rasters out. Needs GDAL but not QGIS."""
