import gc
import itertools
import shutil
from types import SimpleNamespace

import pytest

import mse
from mse.cli import main
from tests.support import BLUEFIN, SIMPLE, changed, in_memory, write

gc.set_threshold(50_000)  # as the command does


@pytest.fixture
def scenario(tmp_path):
    """Write the simple scenario with some changes."""
    numbers = itertools.count()
    return lambda *changes: write(tmp_path, changed(SIMPLE, *changes), f"s{next(numbers)}.yaml")


@pytest.fixture
def simulate(scenario):
    """Run the simple scenario with some changes."""

    def run(*changes, **options):
        file = scenario(*changes)
        return mse.run(file, file.with_suffix(""), **options)

    return run


@pytest.fixture
def compute(scenario):
    """As `simulate`, for a test that reads only the arrays: most of a small run is its files."""
    return lambda *changes, **options: in_memory(scenario(*changes), **options)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code, out=out, err=err)

    return call


@pytest.fixture
def bluefin(tmp_path):
    """A copy of the bluefin folder, free to change."""
    return shutil.copytree(BLUEFIN, tmp_path / "bluefin")
