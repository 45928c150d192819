"""Check tuna-mse against outside answers: `python validation/run.py DATA [CHECK ...]`.

A check is a module of `validation/checks` with a function `compare(data)` that yields comparisons.
The exit code is 1 if any is out of tolerance, or could not be made.
"""

import argparse
import importlib
import sys
import time
import traceback
import warnings
from pathlib import Path

FOLDER = Path(__file__).parent


def run_check(name: str, data: Path) -> list[bool]:
    """Print one check's comparisons, and say which of them hold."""
    module, start = importlib.import_module(f"validation.checks.{name}"), time.perf_counter()
    print(f"\n{name}: {(module.__doc__ or '').splitlines()[0]}")
    print(f"  {'':<62}{'ours':>11}{'theirs':>11}  tolerance", flush=True)
    held = []
    try:
        for own in module.compare(data):
            held.append(own.holds)
            figures = f"{own.what:<62}{own.ours:>11.5g}{own.theirs:>11.5g}"
            print(f"  {figures}  {own.tolerance}{'' if own.holds else '  FAILED'}", flush=True)
    except FileNotFoundError as error:
        print(f"  FAILED: {error.filename} is missing; see docs/validation.md")
        held.append(False)
    except Exception:
        print(f"  FAILED: {traceback.format_exc()}")
        held.append(False)
    print(f"  ({time.perf_counter() - start:.0f} s)")
    return held


def main() -> int:
    """Run the checks that are named, or all of them."""
    names = sorted(file.stem for file in (FOLDER / "checks").glob("[a-z]*.py"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of other people's data")
    parser.add_argument("checks", nargs="*", help=f"any of {', '.join(names)}; by default all")
    given = parser.parse_args()
    if not given.data.is_dir():
        parser.error(f"there is no folder {given.data}")
    for name in set(given.checks) - set(names):
        parser.error(f"there is no check '{name}'; choose from {', '.join(names)}")
    warnings.filterwarnings("ignore", module="mse")
    held = [own for name in given.checks or names for own in run_check(name, given.data)]
    print(f"\n{sum(held)} passed, {len(held) - sum(held)} failed")
    return int(not all(held))


if __name__ == "__main__":
    sys.path[0] = str(FOLDER.parent)
    sys.exit(main())
