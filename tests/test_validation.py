"""The runner of the slow checks tells a miss from a match."""

import math
import subprocess
import sys

import pytest

from tests.support import ROOT
from validation.checks import jags
from validation.comparison import Comparison
from validation.misses import KNOWN_MISSES
from validation.run import main, run_check


def test_a_figure_holds_only_within_its_tolerance():
    assert Comparison.within("", 101, 100, 0.02).holds
    assert not Comparison.within("", 97, 100, 0.02).holds
    assert not Comparison.at_most("", math.nan, 1).holds
    assert not Comparison.at_least("", 0.8, 0.9).holds


def test_the_runner_prints_ours_beside_theirs(tmp_path):
    command = [sys.executable, ROOT / "validation" / "run.py", tmp_path, "published_vpa"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (
        0,
        "3 passed, 0 known misses, 0 failed",
    )


def test_a_comparison_that_could_never_fail_is_refused():
    with pytest.raises(ValueError, match="no tolerance"):
        Comparison.at_most("failed fits", 0.5, math.inf)


@pytest.mark.parametrize(
    ("figure", "listed", "outcome", "printed"),
    [
        (0.8, {"depletion": 0.8}, "missed", "MISS, known as 0.8"),
        (0.9, {"depletion": 0.8}, "missed", "MISS, known as 0.8"),
        (1.0, {"depletion": 0.8}, "passed", "listed as a miss"),
        (0.7, {"depletion": 0.8}, "failed", "has grown"),
        (1.1, {"depletion": 0.8}, "failed", "FAILED"),
        (math.nan, {"depletion": 0.8}, "failed", "FAILED"),
        (0.8, {}, "failed", "FAILED"),
        (1.0, {"msy": 0.8}, "failed", "'msy' was not measured"),
    ],
)
def test_a_known_miss_fails_only_if_it_grows(
    monkeypatch, capsys, tmp_path, figure, listed, outcome, printed
):
    monkeypatch.setattr(
        jags, "compare", lambda _: [Comparison.within("depletion", figure, 1, 0.05)]
    )
    monkeypatch.setitem(KNOWN_MISSES, "jags", listed)
    assert run_check("jags", tmp_path)[outcome] == 1
    assert printed in capsys.readouterr().out
    monkeypatch.setattr(sys, "argv", ["run.py", str(tmp_path), "jags"])
    assert main() == (outcome == "failed")
