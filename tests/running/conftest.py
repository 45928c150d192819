import pytest

import mse
from tests.running.runs import PLUGIN, STUDY
from tests.support import SIMPLE, changed, write


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """The scenario, its plugin, and its unbroken results."""
    path = tmp_path_factory.mktemp("study")
    file, plugins = write(path, changed(SIMPLE, STUDY)), [write(path, PLUGIN, "slow.py")]
    return file, plugins, mse.run(file, path / "serial", workers=1, plugins=plugins)
