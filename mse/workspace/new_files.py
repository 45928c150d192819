"""Writing a set of new files without harming any that are there."""

from collections.abc import Mapping
from pathlib import Path

from mse.errors import InputError
from mse.results.storage import replacing


def write_new(folder: Path, files: Mapping[str, bytes], overwrite: bool) -> list[Path]:
    """All of them, or none if one would replace something else."""
    targets = {folder / name: contents for name, contents in files.items()}
    for file, contents in targets.items():
        if file.is_dir() or (file.exists() and not overwrite and file.read_bytes() != contents):
            fix = "choose another folder, or replace the files with --overwrite"
            raise InputError("this holds something else", fix, file)
    for file, contents in targets.items():
        with replacing(file) as partial:
            partial.write_bytes(contents)
    return list(targets)
