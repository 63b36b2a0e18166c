import pytest


@pytest.fixture(autouse=True)
def _processing(provider):
    """Every test here runs in QGIS, and leaves the project empty."""
    from qgis.core import QgsProject

    yield
    QgsProject.instance().clear()
