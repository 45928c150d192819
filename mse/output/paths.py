"""Keeping this machine's folders out of files that will be shared."""

import os
import re
from pathlib import Path
from typing import Any

_ROOT = r"(?:/|[A-Za-z]:[\\/]|\\\\)"
_FOLDER = r"""[^\s'"/\\:,]+(?: [^\s'"/\\:,]+)*[\\/]+"""
_FOLDERS = re.compile(rf"""(?<![^\s'"(=]){_ROOT}(?:{_FOLDER})+""")


def without_folders(tree: Any) -> Any:
    """Settings or text in which each absolute path is cut to its file's name."""
    if isinstance(tree, dict):
        return {key: without_folders(branch) for key, branch in tree.items()}
    if isinstance(tree, list | tuple):
        return [*map(without_folders, tree)]
    if isinstance(tree, str) and re.match(_ROOT, tree) and os.path.isfile(tree):  # noqa: PTH113
        return Path(tree).name  # whatever marks its folders have
    return _FOLDERS.sub("", tree) if isinstance(tree, str) else tree
