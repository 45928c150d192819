"""An import as files, with its warnings at the head of its YAML."""

import os
import tempfile
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mse.errors import collecting_warnings
from mse.importers.imported import Imported
from mse.output.paths import without_folders
from mse.output.places import OutputFolder
from mse.settings.yaml_files import to_yaml


def as_files(found: Imported, main: Path) -> dict[str, bytes]:
    lines = [f"Imported from {main.name}. Check these before you use it:"]
    for note in without_folders(found.notes):
        lines += textwrap.wrap(note, 96, initial_indent="- ", subsequent_indent="  ")
    head = "".join(f"# {' '.join(line.splitlines())}\n" for line in lines)
    texts = {name: to_yaml(own) for name, own in found.documents.items()}
    for name in {next(iter(texts)), "model.yaml"} & texts.keys():
        texts[name] = head + texts[name]
    return {
        name: text.encode(errors="backslashreplace")
        for name, text in (texts | found.tables).items()
    }


@contextmanager
def trying(found: Imported, main: Path) -> Iterator[Path]:
    """A folder with the files so far, on which checks can be run before anything is kept."""
    with tempfile.TemporaryDirectory() as scratch, collecting_warnings() as raised:
        place = OutputFolder(Path(scratch), "import", True, elsewhere="set TMPDIR to another disk")
        place.write(as_files(found, main))
        yield Path(scratch)
    notes = (note.replace(scratch + os.sep, "") for note in (*found.notes, *raised))
    found.notes = list(dict.fromkeys(map(without_folders, notes)))
