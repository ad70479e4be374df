"""A stand-in for the engine's wheel, packed from the installed epyt."""

import hashlib
import io
import zipfile
from importlib.metadata import distribution

from netrel_plugin.hydraulics.solver import install


def trusted_wheel(monkeypatch):
    """Pack the real libraries, with a module that must stay out, and pin the hash of the result."""
    epyt, packed = distribution("epyt"), io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for file in epyt.files:
            if "libepanet2." in file.name or file.name in (
                "epanet2.dll",
                "LICENSE.md",
                "epanet.py",
            ):
                archive.writestr(file.as_posix(), file.read_binary())
    monkeypatch.setattr(install, "WHEEL_SHA256", hashlib.sha256(packed.getvalue()).hexdigest())
    return packed.getvalue()
