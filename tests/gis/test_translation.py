import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from qgis.core import QgsSettings

from netrel_plugin.core.text import tr
from netrel_plugin.gis import translation
from scripts.extract_text import update


@pytest.mark.skipif(not shutil.which("lrelease"), reason="needs Qt Linguist's lrelease")
def test_a_translation_reaches_the_text(tmp_path, monkeypatch):
    polish = {"Load example": "Wczytaj przykład", "Hydraulic engine…": "Silnik hydrauliczny…"}
    source = tmp_path / "netrel_pl.ts"
    update(source, "pl")
    tree = ElementTree.parse(source)
    for message in tree.iter("message"):
        message.find("translation").text = polish.get(message.findtext("source"))
    tree.write(source, "utf-8")
    update(source, "pl")
    if subprocess.run(["lrelease", source], capture_output=True).returncode:
        pytest.skip("lrelease is only a stub here")
    monkeypatch.setattr(translation, "resource", lambda _: tmp_path)
    QgsSettings().setValue("locale/overrideFlag", True)
    QgsSettings().setValue("locale/userLocale", "pl_PL")
    try:
        translation.start_translating()
        assert [tr(text) for text in polish] == list(polish.values())
        assert tr("Report") == "Report"
    finally:
        translation.stop_translating()
        QgsSettings().remove("locale")
    assert tr("Load example") == "Load example"
