"""A copy of a study's scenario and tables beside its results, from which it can be replayed."""

import json
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mse.errors import InputError
from mse.results.storage import replacing
from mse.settings.from_python import FrameName
from mse.settings.yaml_files import to_yaml
from mse.simulation.study import Study
from mse.tables.table import frame_text

FILE_NAME = "inputs.zip"
_FORMAT, _OF_A_MAPPING = 1, "scenario-from-python.yaml"


def keep_inputs(study: Study, folder: Path) -> None:
    """The files keep their places relative to one another. Plugins are not kept."""
    if study.given is None:
        return
    main = study.given.origin().file
    frames = [own for own in study.given.leaves() if isinstance(own, FrameName)]
    contents = {Path(name): frame_text(name.frame).encode() for name in frames}
    contents[main or Path(_OF_A_MAPPING)] = (
        main.read_bytes() if main else to_yaml(study.given.data).encode()
    )
    contents |= {file: file.read_bytes() for file in study.files}
    places = {file: Path(os.path.normpath(file.absolute())) for file in contents}
    drive = places[main or Path(_OF_A_MAPPING)].anchor
    places = {file: own for file, own in places.items() if own.anchor == drive}
    root = os.path.commonpath([own.parent for own in places.values()])
    names = {file: own.relative_to(root).as_posix() for file, own in places.items()}
    with replacing(folder / FILE_NAME) as partial, zipfile.ZipFile(partial, "w") as archive:
        archive.comment = json.dumps(
            {"format": _FORMAT, "scenario": names[main or Path(_OF_A_MAPPING)]}
        ).encode()
        for name, file in {name: file for file, name in names.items()}.items():
            archive.writestr(zipfile.ZipInfo(name), contents[file], zipfile.ZIP_DEFLATED, 1)


@contextmanager
def kept_scenario(folder: Path) -> Iterator[Path]:
    """The scenario of the results in a folder, unpacked for a while with its tables."""
    with tempfile.TemporaryDirectory() as scratch:
        try:
            with zipfile.ZipFile(folder / FILE_NAME) as archive:
                archive.extractall(scratch)
                name = json.loads(archive.comment)["scenario"]
        except (OSError, zipfile.BadZipFile, ValueError, KeyError, zlib.error):
            fix = "run the scenario again into this folder, or name it with --scenario"
            raise InputError(
                "the run's inputs are missing or damaged", fix, folder / FILE_NAME
            ) from None
        yield Path(scratch, name)
