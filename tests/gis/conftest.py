"""Starts real QGIS, without a screen and with a profile of its own."""

import importlib.util
import os
import sys
from pathlib import Path

import pytest

if importlib.util.find_spec("qgis") is None:
    collect_ignore_glob = ["*"]

_running = []  # QGIS must outlive every layer, so it is never shut down


@pytest.fixture(scope="session", autouse=True)
def qgis_app(tmp_path_factory):
    """The QgsApplication, with Processing and its native algorithms."""
    from qgis.core import QgsApplication
    from qgis.PyQt import sip

    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = str(tmp_path_factory.mktemp("profile"))
    QgsApplication.setOrganizationName("NetRelTests")
    app = QgsApplication([], True)
    app.initQgis()
    sip.transferto(app, None)
    _running.append(app)
    sys.path.append(str(Path(QgsApplication.pkgDataPath()) / "python" / "plugins"))
    from processing.core.Processing import Processing

    Processing.initialize()
    return app


@pytest.fixture(scope="session")
def provider(qgis_app):
    """NetRel's Processing provider, registered."""
    from netrel_plugin.gis.provider import NetRelProvider

    provider = NetRelProvider()
    qgis_app.processingRegistry().addProvider(provider)
    return provider


@pytest.fixture
def project(qgis_app):
    """The current project, emptied afterwards."""
    from qgis.core import QgsProject

    yield QgsProject.instance()
    QgsProject.instance().clear()
