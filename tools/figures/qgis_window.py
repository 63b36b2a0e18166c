"""Run by `qgis --code`: runs the example model, opens the main dialog, and saves the screen."""

import os
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import qgis.utils
from qgis.core import QgsProject
from qgis.gui import QgsProcessingAlgorithmDialogBase
from qgis.PyQt.QtCore import QCoreApplication, QEvent, Qt, QTimer
from qgis.PyQt.QtWidgets import QAction, QApplication, QDockWidget, QLineEdit

WIDTH, HEIGHT = 1560, 760
DIALOG_WIDTH = 690


def wait_until(condition: Callable[[], bool]) -> None:
    """Until the condition has held for a moment."""
    since = time.monotonic()
    while time.monotonic() - since < 0.5:
        QCoreApplication.processEvents()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        time.sleep(0.01)
        if not condition():
            since = time.monotonic()


def open_from_menu(window: Any, name: str) -> Any:
    window.findChild(QAction, f"naturalNeighbour{name}").trigger()
    dialogs = window.findChildren(QgsProcessingAlgorithmDialogBase)
    return next(dialog for dialog in dialogs if dialog.isVisible())


def photograph(iface: Any, path: Path) -> None:
    qgis.utils.updateAvailablePlugins()
    for plugin in ("processing", "natural_neighbour"):
        qgis.utils.loadPlugin(plugin)
        qgis.utils.startPlugin(plugin)
    window, canvas, project = iface.mainWindow(), iface.mapCanvas(), QgsProject.instance()
    window.findChild(QDockWidget, "Browser").hide()  # it lists this computer's folders
    window.setGeometry(0, 0, WIDTH, HEIGHT)
    model = open_from_menu(window, "RunModel")
    model.runButton().click()
    wait_until(model.wasExecuted)

    dialog = open_from_menu(window, "Sample")
    dialog.setParameters({"SMOOTHNESS": 2})  # as in the model
    iface.messageBar().clearWidgets()
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [285], Qt.Orientation.Horizontal)
    wait_until(lambda: not canvas.isDrawing())
    corner = canvas.mapToGlobal(canvas.rect().topRight())
    dialog.setGeometry(corner.x() + 1 - DIALOG_WIDTH, corner.y(), DIALOG_WIDTH, canvas.height())
    for box in dialog.findChildren(QLineEdit):
        box.deselect()

    # Fill the part of the map that the dialog leaves free.
    view = project.mapLayersByName("Surface")[0].extent()
    view.scale(0.9)
    scale = view.height() / canvas.height()
    view.setXMinimum(view.xMaximum() - scale * (canvas.width() - DIALOG_WIDTH))
    view.setXMaximum(view.xMinimum() + scale * canvas.width())
    canvas.setExtent(view)
    canvas.refresh()
    wait_until(lambda: not canvas.isDrawing())
    QApplication.primaryScreen().grabWindow(0, 0, 0, WIDTH, HEIGHT).save(str(path))


def fail(*error: Any, **_: Any) -> None:
    """In place of QGIS's message box, which nobody would answer."""
    os.write(2, "".join(traceback.format_exception(*error[:3])).encode())
    os._exit(1)


def main() -> None:
    qgis.utils.showException = fail
    photograph(qgis.utils.iface, Path(os.environ["DRIVE_FOLDER"], "qgis.png"))
    QgsProject.instance().clear()
    qgis.utils.iface.actionExit().trigger()


QTimer.singleShot(0, main)
