"""The objects in a file that R has saved. Its contents, and not its name, tell its form."""

import re
from pathlib import Path

from mse.errors import InputError
from mse.importers.packed import Damaged, readable_start, unpacked
from mse.importers.r_objects.values import Value, named_pairs

_HEAD = re.compile(rb"(RD[XAB][23]\r?\n)?([XAB])\r?\n")
_SAVE_LESS = "in R, save only the stock or the fit, as with saveRDS(fit, 'fit.rds')"
_SIGNS = {b"FLQuant": "an FLR object", b"par.fixed": "a SAM fit", b"proyears": "an openMSE model"}
_SEARCHED = 5_000_000  # bytes of a damaged file, for those signs


def read_objects(file: Path) -> list[Value]:
    """Those of a workspace; or the one of an RDS file, which is named as the file is."""
    from mse.importers.r_objects.parsing import MOST_ITEMS, TooManyItems, parse

    try:
        raw = unpacked(file, _SAVE_LESS)
    except Damaged:
        raise _damaged(file) from None
    if not (head := _HEAD.match(raw)):
        holds = f"it starts with {raw[:40].decode('latin-1')!a}" if raw else "it is empty"
        fix = "write it in R with save() or saveRDS()"
        if raw.startswith(b"version https://git-lfs"):
            holds, fix = "it is only a pointer of Git LFS", "fetch the file, with 'git lfs pull'"
        raise InputError(f"this is not a file that R saved: {holds}", fix, file)
    try:
        root = parse(head[2], memoryview(raw)[head.end() :])
    except TooManyItems:
        problem = f"this is too large once unpacked: it has over {MOST_ITEMS:,} parts"
        raise InputError(problem, _SAVE_LESS, file) from None
    except Exception:  # the library meets damage with whatever error its next step raises
        raise _damaged(file) from None
    pairs = named_pairs(root) if head[1] else [(file.stem, root)]
    return [Value(node, name, file) for name, node in pairs]


def _damaged(file: Path) -> InputError:
    start = readable_start(file, _SEARCHED)
    seen = [what for sign, what in _SIGNS.items() if sign in start]
    holds = f"What can be read looks like {seen[0]}" if seen else "What it holds cannot be told"
    fix = f"copy it again; or if R can open it, {_SAVE_LESS.removeprefix('in R, ')}"
    return InputError(f"this R file is cut short or damaged. {holds}", fix, file)
