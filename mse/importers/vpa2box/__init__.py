"""The files of VPA-2BOX."""

import re
from pathlib import Path

from mse.importers.imported import Imported
from mse.importers.importer import Importer, Likeness, Options, files_of
from mse.importers.vpa2box.control import is_control_file
from mse.importers.vpa2box.run import import_vpa2box


class Vpa2Box(Importer):
    """From the control file, which names the others."""

    name = "vpa2box"
    takes = ("numbers_in",)
    patterns = dict.fromkeys(("*.c[0-9]", "*.c[0-9][0-9]", "*.ctl"), Likeness.SURE)

    def recognise(self, source: Path) -> dict[Path, Likeness]:
        """A data or parameter file stands for the control file of the same name."""
        files = files_of(source)
        if source.is_file() and re.fullmatch(r"\.[dp]\d+", source.suffix.lower()):
            files = [file for file in files_of(source.parent) if file.stem == source.stem]
        return {file: found for file in files if (found := self.likeness(file))}

    def likeness(self, file: Path) -> Likeness | None:
        """Other programs also call a file `.ctl`."""
        is_another = file.suffix.lower() == ".ctl" and not is_control_file(file)
        return None if is_another else super().likeness(file)

    def read(self, main: Path, options: Options) -> Imported:
        return import_vpa2box(main, options.numbers_in)
