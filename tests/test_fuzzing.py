"""Whatever a file holds, its reader gives a result or an `InputError`.

The run is quick and seeded. MSE_FUZZ=5000 tries that many new examples of each kind.
"""

import os
import re
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st

import mse
from mse.settings.yaml_files import read_yaml, to_yaml
from mse.simulation.study import Study
from tests.support import BLUEFIN, ROOT, SIMPLE, STRUCTURED, VPA, changed

LONG = int(os.environ.get("MSE_FUZZ", 0))
fuzzing = settings(
    max_examples=LONG or 40,
    derandomize=not LONG,
    deadline=None,
    database=None,
    phases=(Phase.explicit, Phase.generate),  # shrinking an import takes minutes
    suppress_health_check=list(HealthCheck),
)
ODD = [
    *(
        "",
        "-",
        "-_",
        "0",
        "-1",
        "1e999",
        "1e-320",
        "9" * 30,
        "nan",
        ".inf",
        "NA",
        "0x",
        "1_",
        "2020",
    ),
    *("[]", "{}", "[1]", "[[1]]", "{a: 1}", "null", "true", "*a", "&a", "!!int x", "? ", "<<: 1"),
    *('"', "'", ",", ";", "\t", "\n", "#", "%", "\0", "\ufeff", "é", "²", "1.5", "1,5", "Total"),
]
EDITS = st.lists(
    st.tuples(
        st.sampled_from(["word", "word", "word", "insert", "drop", "repeat", "cut"]),
        st.integers(0, 10**6),
        st.sampled_from(ODD) | st.text(max_size=3),
    ),
    min_size=1,
    max_size=3,
)
CASES = ROOT / "tests" / "workspace" / "cases"
SOURCES = sorted(own for own in CASES.iterdir() if own.is_dir())
SCENARIO = to_yaml(changed(SIMPLE, STRUCTURED, {"procedures.vpa": VPA | {"max_change": 0.2}}))


def edited(text, edits):
    for kind, place, new in edits:
        words, lines = [*re.finditer(r"[\w.+-]+", text)], text.splitlines(True)
        if not words:
            break
        (start, end), line = words[place % len(words)].span(), place % len(lines)
        text = {
            "word": text[:start] + new + text[end:],
            "insert": text[:start] + new + text[start:],
            "drop": "".join(lines[:line] + lines[line + 1 :]),
            "repeat": "".join(lines[: line + 1] + lines[line:]),
            "cut": text[:start],
        }[kind]
    return text.encode()


def read(reader, name, contents):
    with tempfile.TemporaryDirectory() as folder, suppress(mse.InputError):
        (file := Path(folder, name)).write_bytes(contents)
        assert reader(file) is not None


@fuzzing
@given(st.lists(st.sampled_from([*ODD, "a", ": ", "- ", " ", "---", "%YAML ", "|"])).map("".join))
@example("name: -_")
@example("%YAML 1.3\n---\nformat: 1")
def test_yaml(text):
    read(read_yaml, "s.yaml", text.encode())


@fuzzing
@given(EDITS)
def test_a_scenario(edits):
    read(Study.read, "s.yaml", edited(SCENARIO, edits))


@fuzzing
@given(st.sampled_from(["catch.csv", "indices.csv", "catch_at_age.csv"]), EDITS)
def test_a_table(name, edits):
    lines = (BLUEFIN / name).read_text(encoding="utf-8").splitlines(True)
    read(mse.check, name, edited("".join(lines[:25]), edits))


@fuzzing
@given(st.sampled_from(SOURCES), st.integers(0, 99), EDITS)
def test_an_import(source, place, edits):
    with tempfile.TemporaryDirectory() as folder, suppress(mse.InputError):
        copy = shutil.copytree(source, Path(folder, "source"), copy_function=shutil.copyfile)
        files = sorted(own for own in copy.iterdir() if own.is_file())
        file = files[place % len(files)]
        file.write_bytes(edited(file.read_text(encoding="latin-1"), edits))
        assert mse.import_files(copy, Path(folder, "out"))
