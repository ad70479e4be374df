import os
from pathlib import Path

import pytest

from benchmarks.common import data_folder, installed_model

# The solvers work on small matrices, where BLAS threads only get in the way of parallel tests.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """No test resumes a run that the user, or an earlier test run, has saved."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NETREL_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def reference():
    """The folder of published and independently computed values."""
    return Path(__file__).parent / "reference"


@pytest.fixture(scope="session")
def public_inp():
    """Find a public model, such as "Net3" or "ky4", that wntr or epyt installs."""

    def find(name):
        path = installed_model(name)
        assert path, f"neither wntr nor epyt holds {name}.inp; run `make setup`"
        return path

    return find


@pytest.fixture(scope="session")
def public_data():
    """Find a public data set that may not be redistributed, or skip the test."""

    def find(relative):
        path = data_folder() / relative
        if not path.exists():
            pytest.skip(f"{relative} is not in the folder that NETREL_DATA names")
        return path

    return find
