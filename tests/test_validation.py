"""The runner of the slow checks tells a miss from a match."""

import math
import subprocess
import sys

from tests.support import ROOT
from validation.comparison import Comparison


def test_a_figure_holds_only_within_its_tolerance():
    assert Comparison.within("", 101, 100, 0.02).holds
    assert not Comparison.within("", 97, 100, 0.02).holds
    assert not Comparison.at_most("", math.nan, 1).holds
    assert not Comparison.at_least("", 0.8, 0.9).holds


def test_the_runner_prints_ours_beside_theirs(tmp_path):
    command = [sys.executable, ROOT / "validation" / "run.py", tmp_path, "published_vpa"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "3 passed, 0 failed")
