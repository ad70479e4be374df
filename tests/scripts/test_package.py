import configparser
import subprocess
import sys
import zipfile
from importlib.util import find_spec

import pytest

from scripts.package import ROOT, build

PROGRAMS = (b"\x7fELF", b"MZ", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe", b"PK\x03\x04")


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    with zipfile.ZipFile(build(tmp_path_factory.mktemp("dist"))) as opened:
        yield opened


@pytest.fixture(scope="module")
def unpacked(archive, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unpacked")
    archive.extractall(folder)
    return folder


def test_the_zip_is_one_package_with_its_metadata_and_resources(archive):
    names = archive.namelist()
    metadata = configparser.ConfigParser()
    metadata.read_string(archive.read("netrel_plugin/metadata.txt").decode())
    needed = ("__init__.py", "LICENSE", metadata["general"]["icon"], "resources/examples/town.gpkg")
    assert {name.partition("/")[0] for name in names} == {"netrel_plugin"}
    assert {f"netrel_plugin/{name}" for name in needed} <= set(names)


def test_the_zip_is_small_and_holds_no_binaries(archive):
    assert sum(entry.compress_size for entry in archive.infolist()) < 25e6
    assert not [name for name in archive.namelist() if "__pycache__" in name]
    assert not [name for name in archive.namelist() if archive.read(name).startswith(PROGRAMS)]


def test_the_standard_library_alone_builds_the_same_zip(archive, tmp_path):
    subprocess.run([sys.executable, "-S", "-I", ROOT / "scripts/package.py", tmp_path], check=True)
    (again,) = tmp_path.iterdir()
    assert zipfile.ZipFile(again).namelist() == archive.namelist()


@pytest.mark.parametrize(
    ("module", "arguments"),
    [
        ("bandit", ["bandit", "--quiet", "--recursive", "netrel_plugin"]),
        (
            "flake8_qgis",
            ["flake8", "--isolated", "--select=QGS4,QGS101,QGS103", "netrel_plugin/gis"],
        ),
    ],
)
def test_the_plugin_repositorys_scans_find_nothing(unpacked, module, arguments):
    if not find_spec(module):
        pytest.skip(f"{module} is not installed")
    done = subprocess.run([sys.executable, "-m", *arguments], cwd=unpacked, capture_output=True)
    assert done.returncode == 0, (done.stdout + done.stderr).decode()
