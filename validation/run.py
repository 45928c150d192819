"""Check tuna-mse against outside answers: `python validation/run.py DATA [CHECK ...]`.

A check is a module of `validation/checks` with a function `compare(data)` that yields comparisons.
The exit code is 1 if any could not be made, or is out of tolerance. A miss that is listed in
`misses.py` is printed, and fails only if it has grown.
"""

import argparse
import importlib
import sys
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

FOLDER = Path(__file__).parent
if __name__ == "__main__":
    sys.path[0] = str(FOLDER.parent)

from mse import InputWarning  # noqa: E402
from validation.comparison import Comparison  # noqa: E402
from validation.misses import KNOWN_MISSES  # noqa: E402


def run_check(name: str, data: Path) -> Counter[str]:
    """Print one check's comparisons, and count those that passed, missed as known, or failed."""
    module, start = importlib.import_module(f"validation.checks.{name}"), time.perf_counter()
    print(f"\n{name}: {(module.__doc__ or '').splitlines()[0]}")
    print(f"  {'':<66}{'ours':>11}{'theirs':>11}  tolerance", flush=True)
    counts: Counter[str] = Counter()
    misses = dict(KNOWN_MISSES.get(name, {}))
    try:
        for comparison in module.compare(data):
            outcome, remark = judge(comparison, misses.pop(comparison.what, None))
            counts[outcome] += 1
            figures = f"{comparison.what:<66}{comparison.ours:>11.5g}{comparison.theirs:>11.5g}"
            print(f"  {figures}  {comparison.tolerance}  {remark}".rstrip(), flush=True)
        faults = [f"the known miss '{what}' was not measured" for what in misses]
    except FileNotFoundError as error:
        faults = [f"{error.filename} is missing; see docs/validation.md"]
    except Exception:
        faults = [traceback.format_exc()]
    for fault in faults:
        print(f"  FAILED: {fault}")
        counts["failed"] += 1
    print(f"  ({time.perf_counter() - start:.0f} s)")
    return counts


def judge(comparison: Comparison, miss: float | None) -> tuple[str, str]:
    """The outcome, and what to print of it. `miss` is its figure if it is a known miss."""
    if comparison.holds:
        return "passed", "" if miss is None else f"(listed as a miss of {miss:g})"
    if miss is None:
        return "failed", "FAILED"
    if comparison.is_no_worse_than(miss):
        return "missed", f"MISS, known as {miss:g}"
    return "failed", f"FAILED: the known miss of {miss:g} has grown"


def main() -> int:
    """Run the checks that are named, or all of them."""
    names = sorted(file.stem for file in (FOLDER / "checks").glob("[a-z]*.py"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of other people's data")
    parser.add_argument("checks", nargs="*", help=f"any of {', '.join(names)}; by default all")
    given = parser.parse_args()
    if not given.data.is_dir():
        parser.error(f"there is no folder {given.data}")
    if unknown := sorted(set(given.checks) - set(names)):
        parser.error(f"there is no check '{unknown[0]}'; choose from {', '.join(names)}")
    warnings.simplefilter("ignore", InputWarning)
    counts = sum((run_check(name, given.data) for name in given.checks or names), Counter[str]())
    print(
        f"\n{counts['passed']} passed, {counts['missed']} known misses, {counts['failed']} failed"
    )
    return int(counts["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
