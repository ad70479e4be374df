import shutil
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from qgis.core import QgsProcessingException, QgsSettings

from netrel_plugin.core.package import resource
from netrel_plugin.gis.engine_setup import EngineDialog, engine_folder
from netrel_plugin.hydraulics.solver import install
from netrel_plugin.hydraulics.solver.engine import find_engine
from tests.support.qgis_layers import run
from tests.support.wheel import trusted_wheel


@pytest.fixture
def dialog():
    yield EngineDialog()
    QgsSettings().remove("netrel/engine")
    shutil.rmtree(engine_folder(), ignore_errors=True)


@pytest.fixture
def server(monkeypatch):
    """The address of a server on this computer that offers the wheel, and some wrong answers."""
    pages = {"/wheel": trusted_wheel(monkeypatch), "/login": b"<html>Sign in</html>"}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = pages.get(self.path, b"")
            self.send_response(200 if body else 404)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}"
        running.shutdown()


@pytest.mark.parametrize(
    ("page", "message"),
    [("wheel", "is ready"), ("login", "checksum differs"), ("gone", "The download failed")],
)
def test_one_click_installs_the_engine_or_says_why_not(
    dialog, server, monkeypatch, qgis_app, page, message
):
    monkeypatch.setattr(install, "WHEEL_URL", f"{server}/{page}")
    dialog.download_button.click()
    deadline = time.monotonic() + 60
    while not dialog.download_button.isEnabled() and time.monotonic() < deadline:
        qgis_app.processEvents()
        time.sleep(0.005)
    assert message in dialog.status.text()
    assert find_engine().path.is_relative_to(engine_folder()) == (page == "wheel")


def test_the_engine_installs_from_a_file(dialog, tmp_path, monkeypatch):
    (tmp_path / "copy.whl").write_bytes(trusted_wheel(monkeypatch))
    dialog.install_from(tmp_path / "copy.whl")
    assert str(engine_folder()) in dialog.status.toolTip()


@pytest.mark.usefixtures("provider")
def test_the_setting_names_the_engine_of_every_run(dialog, tmp_path):
    dialog.own.setFilePath(str(tmp_path / "gone.so"))
    assert "no EPANET library there" in dialog.status.text()
    with pytest.raises(QgsProcessingException, match=r"gone\.so"):
        run("analyze", {"INP": str(resource("examples", "paper_variant1.inp"))})
