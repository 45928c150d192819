"""The example studies that come with the package."""

import os
import re
from pathlib import Path

from mse.errors import check_choice
from mse.output.places import OutputFolder

_PACKAGE = Path(__file__).parents[1]
_ROOT = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent
_BASE = re.compile(r"^extends: (\w+)\.yaml", re.MULTILINE)
_MODEL = re.compile(r"\.\./operating_models/(\w+)/")


def example_names() -> list[str]:
    """Those of the scenarios."""
    files = (_ROOT / "scenarios").glob("*.yaml")
    return sorted(file.stem for file in files if not file.stem.endswith("_advice"))


def copy_example(
    folder: str | os.PathLike[str], example: str = "pacific_bluefin", *, overwrite: bool = False
) -> Path:
    """Copy a study with all its data into a folder, and return its `scenario.yaml`.

    Args:
        folder: Where to put the study.
        example: Its name, which `mse list` gives.
        overwrite: Whether to replace the files of an earlier example.

    Examples:
        >>> mse.copy_example("albacore_study", "albacore")
    """
    check_choice("example", example, example_names())
    files, sources = {}, {"scenario": example, "advice": f"{example}_advice"}
    bases = _BASE.findall((_ROOT / "scenarios" / f"{example}.yaml").read_text(encoding="utf-8"))
    for name, source in (sources | {base: base for base in bases}).items():
        if (file := _ROOT / "scenarios" / f"{source}.yaml").exists():
            text = file.read_text(encoding="utf-8").replace(f": {example}.yaml", ": scenario.yaml")
            files[f"{name}.yaml"] = _MODEL.sub(r"\1/", text).encode()
            for stock in set(_MODEL.findall(text)):
                for data in sorted((models := _ROOT / "operating_models").glob(f"{stock}/**/*.*")):
                    if data.suffix != ".pyc":
                        files[data.relative_to(models).as_posix()] = data.read_bytes()
    place = OutputFolder(Path(folder), "example", overwrite, elsewhere="choose another folder")
    return place.write(files)[0]
