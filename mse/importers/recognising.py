"""Which program wrote a user's files, and which of them is the main one."""

from pathlib import Path

from mse.errors import InputError, check_choice
from mse.importers.importer import Importer
from mse.settings.plugins import built_in


def importers() -> dict[str, Importer]:
    """By name."""
    return {name: kind() for name, kind in built_in(Importer).items()}  # type: ignore[type-abstract]


def identify(source: Path, program: str | None) -> tuple[Importer, Path]:
    """The importer, and the file or the folder that it should read."""
    known = importers()
    if program is not None:
        check_choice("program", program, known)
    if not source.exists():
        raise InputError("there is no such file or folder", "check the path", source)
    found = {
        (importer, file): likeness
        for importer in ([known[program]] if program else known.values())
        for file, likeness in importer.recognise(source).items()
    }
    likeliest = [pair for pair, likeness in found.items() if likeness == max(found.values())]
    if len(likeliest) > 1:
        listed = ", ".join(f"{file.name} ({importer.name})" for importer, file in likeliest)
        raise InputError(f"this could be any of {listed}", "name one file, and --from", source)
    if likeliest:
        return likeliest[0]
    if program is not None and source.is_file():
        return known[program], source
    fix = f"name the main file, and give --from with one of: {', '.join(known)}"
    raise InputError("this is not known as a program's main file", fix, source)
