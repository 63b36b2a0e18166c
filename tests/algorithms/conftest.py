import gc

import pytest


@pytest.fixture(autouse=True)
def _processing(provider):
    """Every test here runs in QGIS, and leaves the project empty."""
    from qgis.core import QgsProject

    yield
    QgsProject.instance().clear()


@pytest.fixture(autouse=True, scope="session")
def _datasets_closed_before_qgis_exits(provider):
    """QGIS takes GDAL down with it, and a dataset collected after that crashes Python."""
    yield
    gc.collect()
