"""What QGIS calls to load and unload the plugin."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication, QLocale, QTranslator

from .provider import NaturalNeighbourProvider

_TRANSLATIONS = Path(__file__).parent.parent / "i18n"


class NaturalNeighbourPlugin:
    """Adds the provider to Processing, and takes it away again."""

    def __init__(self) -> None:
        self._provider: NaturalNeighbourProvider | None = None
        self._translator = QTranslator()

    def initProcessing(self) -> None:
        """The only call that ``qgis_process`` makes."""
        if self._provider is not None:
            return
        locale = QLocale(QgsApplication.locale())
        if self._translator.load(locale, "natural_neighbour", "_", str(_TRANSLATIONS)):
            QCoreApplication.installTranslator(self._translator)
        provider = NaturalNeighbourProvider()
        if QgsApplication.processingRegistry().addProvider(provider):
            self._provider = provider

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
        QCoreApplication.removeTranslator(self._translator)
