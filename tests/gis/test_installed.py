"""The ZIP in a new profile, with QGIS's own Python and nothing of the checkout."""

import json
import shutil
import subprocess

import geopandas as gpd
import pandas as pd
import pytest

from netrel_plugin.hydraulics.solver.engine import find_engine
from scripts.package import build
from tests.support.qgis_window import profile_in, run_in_window, stock_environment

INSTALL = """
import json, pyplugin_installer
from qgis import utils
from qgis.core import QgsApplication, QgsProject, QgsSettings
from qgis.PyQt.QtWidgets import QMenu

pyplugin_installer.instance().installFromZipFile({zip!r})
provider = QgsApplication.processingRegistry().providerById("netrel")
menu = utils.iface.mainWindow().findChild(QMenu, "NetRelMenu")
actions = {{action.text(): action for action in menu.actions()}}
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A profile folder into which QGIS's installer put the plugin, and what the window showed."""
    folder = tmp_path_factory.mktemp("home")
    script = (
        INSTALL.format(zip=str(build(folder)))
        + """
actions["Load example"].trigger()
layers = sorted(x.name() for x in QgsProject.instance().mapLayers().values() if x.isValid())
print(json.dumps({"menu": list(actions), "layers": layers, "problem": provider.warningMessage()}))
QgsSettings().sync()
"""
    )
    return folder, json.loads(run_in_window(folder, script).splitlines()[-1])


def qgis_process(folder, *arguments, **environment):
    # Debian 12's wrapper passes an option that the program refuses.
    program = shutil.which("qgis_process.bin") or "qgis_process"
    environment = stock_environment(folder, QT_QPA_PLATFORM="offscreen", **environment)
    return subprocess.run(
        [program, *arguments], env=environment, cwd=folder, capture_output=True, text=True
    )


def test_qgis_installs_the_zip_and_the_menu_loads_the_example(installed):
    shown = installed[1]
    assert shown["problem"] == ""
    assert "Analyze network…" in shown["menu"]
    assert shown["layers"] == ["Town breaks", "Town nodes", "Town pipes", "Town valves"]


def test_qgis_process_runs_the_whole_job_once_the_engine_is_there(installed, public_inp, reference):
    folder = installed[0]
    outputs = {name: folder / f"{name}.gpkg" for name in ("pipes", "nodes")}
    command = ["run", "netrel:analyze", "--", f"INP={public_inp('Net3')}", "TOTAL=false"]
    command += ["MIN_PRESSURE=20"]
    command += [f"OUT_{name.upper()}={path}" for name, path in outputs.items()]

    done = qgis_process(folder, *command)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "install the engine from the NetRel menu" in done.stdout
    assert gpd.read_file(outputs["nodes"]).r_mech.between(0.9, 1).all()
    assert gpd.read_file(outputs["pipes"]).lost_m3.isna().all()

    engine = profile_in(folder) / "netrel" / "engine"
    engine.mkdir(parents=True)
    shutil.copy(find_engine().path, engine)
    done = qgis_process(folder, *command)
    assert done.returncode == 0, done.stdout + done.stderr
    found = gpd.read_file(outputs["pipes"]).set_index("link_id").lost_m3
    expected = pd.read_csv(reference / "net3_outages.csv", dtype={"link_id": str})
    wanted = pytest.approx(expected.lost_m3.tolist(), rel=0.02, abs=10)
    assert found[expected.link_id].tolist() == wanted


def test_an_untouched_form_holds_the_defaults_and_batch_mode_runs(installed):
    script = """
        import os, time
        from qgis import processing
        from qgis.core import QgsApplication, QgsProcessingContext
        from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
        from netrel_plugin.core.options import describe
        from netrel_plugin.core.package import resource
        from netrel_plugin.gis.parameters import given, option_value

        provider = QgsApplication.processingRegistry().providerById("netrel")
        for algorithm in provider.algorithms():
            dialog = processing.createAlgorithmDialog(algorithm.id())
            wrappers = dialog.mainWidget().wrappers
            for option in describe(algorithm.tool.options):
                form = {option.parameter: wrappers[option.parameter].parameterValue()}
                value = given(form, option.parameter, QgsProcessingContext())
                value = option.default if value is None else option_value(option, value)
                assert option.checked(value) == option.default, (option.name, value)

        batch = BatchAlgorithmDialog(provider.algorithm("analyze").create())
        panel, context = batch.mainWidget(), QgsProcessingContext()
        panel.addRow()
        for row in (0, 1):
            model = str(resource("examples", f"paper_variant{row + 1}.inp"))
            panel.wrappers[row][panel.parameter_to_column["INP"]].setParameterValue(model, context)
            cell = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUT_NODES"])
            cell.setValue(os.path.abspath(f"variant{row + 1}.gpkg"))
        batch.runAlgorithm()
        while QgsApplication.taskManager().countActiveTasks() or batch.cancelButton().isEnabled():
            QgsApplication.processEvents()  # later versions of QGIS run a batch in the background
            time.sleep(0.01)
    """
    folder = installed[0]
    run_in_window(folder, script)
    first, second = (gpd.read_file(folder / f"variant{n}.gpkg").r_mech for n in (1, 2))
    assert first.between(0.5, 1).all()
    assert first.mean() != second.mean()


def test_with_a_library_missing_the_plugin_loads_and_gives_the_remedy(installed, tmp_path):
    for name in ("geopandas", "pandas", "scipy"):
        (tmp_path / f"{name}.py").write_text(f"raise ModuleNotFoundError(name={name!r})")
    remedy = "apt install python3-scipy python3-pandas python3-geopandas"
    done = qgis_process(installed[0], "run", "netrel:analyze", PYTHONPATH=str(tmp_path))
    assert done.returncode != 0
    assert remedy in done.stdout + done.stderr
    script = """
        from qgis import utils
        print(utils.isPluginLoaded("netrel_plugin"))
        print([item.text() for item in utils.iface.messageBar().items()])
    """
    shown = run_in_window(installed[0], script, PYTHONPATH=str(tmp_path))
    assert shown.startswith("True")
    assert remedy in shown
