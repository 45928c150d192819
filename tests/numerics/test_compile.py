"""The cache of machine code, and the private parts of numba that the compiler leans on."""

import ast
import importlib
import os
import subprocess
import sys
from inspect import ismodule
from typing import NamedTuple

import numpy as np
import pytest
from numba.core.errors import TypingError

from mse.numerics.compile import inner, kernel
from mse.numerics.compiler.functions import Compiled
from mse.simulation import rehearsal
from mse.simulation.understudy import REHEARSALS
from tests.support import ROOT, write

PROGRAM = """
import os, warnings
from numba.core import event
from toy.outer import outer
locked = os.environ.get("READ_ONLY", "").split(os.pathsep)
os.access = lambda path, mode: str(path) not in locked  # permissions do not bind root
compiling = event.install_recorder("numba:compile")
with compiling as events, warnings.catch_warnings(record=True) as said:
    value = outer()
print(value, ("compiled" if events.buffer else "cached") + ", warned" * bool(said), end="")
"""


@pytest.fixture
def start(tmp_path):
    """Start a program whose kernel calls one in another file."""
    (package := tmp_path / "toy").mkdir()
    head = "from mse.numerics.compile import kernel\n"
    write(package, "", "__init__.py")
    write(package, "VALUE = 1\n", "constant.py")
    called = "from toy.constant import VALUE\n@kernel\ndef inner():\n    return VALUE\n"
    write(package, head + called, "inner.py")
    outer = "from toy.inner import inner\n@kernel\ndef outer():\n    return inner()\n"
    write(package, head + outer, "outer.py")

    def started(**more):
        more |= {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}
        options = {"cwd": tmp_path, "env": os.environ | more, "text": True}
        return subprocess.Popen(
            [sys.executable, "-B", "-c", PROGRAM], stdout=subprocess.PIPE, **options
        )

    return started


def test_a_read_only_cache_is_read_and_what_it_lacks_goes_to_the_users_own(start, tmp_path):
    def run(*locked):
        places = os.pathsep.join(str(tmp_path / name / "tuna-mse") for name in locked)
        return start(XDG_CACHE_HOME=str(tmp_path / "own"), READ_ONLY=places).communicate()[0]

    assert run() == "1 compiled"
    shared = sorted(tmp_path.glob("cache/*/*"))
    assert run("cache") == run("cache", "own") == "1 cached"
    write(tmp_path / "toy", "VALUE = 2\n", "constant.py")
    assert run("cache", "own") == "2 compiled, warned"
    assert not list(tmp_path.glob("own/*/*"))
    assert [run("cache"), run("cache")] == ["2 compiled", "2 cached"]
    assert sorted(tmp_path.glob("cache/*/*")) == shared


def test_the_cache_is_used_until_its_code_its_processor_or_its_bytes_change(start, tmp_path):
    def run(**more):
        return start(**more).communicate()[0]

    together = [start() for _ in range(4)]
    said = sorted(process.communicate()[0] for process in together)
    assert said == ["1 cached"] * 3 + ["1 compiled"]
    (file,) = tmp_path.glob("cache/*/*.bin")
    assert len(str(file.relative_to(tmp_path / "cache"))) < 60
    whole = file.read_bytes()
    for damaged in (b"", whole[:-200] + bytes(200)):
        file.write_bytes(damaged)
        assert run() == "1 compiled"
    assert run(NUMBA_CPU_NAME="generic") == "1 compiled"
    assert run() == "1 cached"
    write(tmp_path / "toy", "VALUE = 2\n", "constant.py")
    assert run() == "2 compiled"


READER = """
import numpy as np
from mse.numerics.compile import inner, kernel
from mse.numerics.lanes import across, spans, zeros

@inner
def total(values, row, first, end, last):
    sums = zeros()
    for i in spans(first, end):
        sums += values[row, i]
    return across(sums) + values[0, last]

@kernel
def read(values, row, first, end, last):
    return total(values, row, first, end, last)

for places in [(1, 0, 10, 9), (1, 9, 11, 0), (1, 1, 17, 0), (2, 0, 3, 0), (0, 0, 3, 10)]:
    try:
        print(read(np.ones((4, 10))[:2], *places))
    except IndexError:
        print("refused")
"""


def printed(program, folder, **settings):
    settings |= {"NUMBA_CACHE_DIR": str(folder), "PYTHONPATH": str(ROOT)}
    (package := folder / "toy").mkdir(exist_ok=True)
    write(package, program, "__init__.py")
    command, options = [sys.executable, "-B", "-c", "import toy"], {"cwd": folder, "text": True}
    return subprocess.check_output(command, env=os.environ | settings, **options).split()


def test_checked_code_refuses_an_index_out_of_bounds_and_has_its_own_cache(tmp_path):
    assert printed(READER, tmp_path) == ["11.0", "3.0", "17.0", "4.0", "4.0"]
    for mode in ("NUMBA_BOUNDSCHECK", "NUMBA_DISABLE_JIT"):
        assert printed(READER, tmp_path, **{mode: "1"}) == ["11.0", *["refused"] * 4]
    assert len(list(tmp_path.glob("*/*.bin"))) == 2


STEPPER = """
import io, math, pdb, warnings
from mse.numerics.compile import inner, kernel

@inner
def extreme(x):
    return math.exp(x) - math.log(0.0)

@kernel
def outer(x):
    debugger.set_trace()
    return extreme(x)

warnings.simplefilter("error")
debugger = pdb.Pdb(stdin=io.StringIO("step\\nargs\\ncontinue\\n"), stdout=(said := io.StringIO()))
print(outer(1e3), "extreme()" in said.getvalue(), "x = 1000.0" in said.getvalue())
"""


def test_plain_python_can_be_stepped_into_and_overflows_as_compiled_code_does(tmp_path):
    assert printed(STEPPER, tmp_path, NUMBA_DISABLE_JIT="1") == ["inf", "True", "True"]


class Inside(NamedTuple):
    values: np.ndarray
    scale: float


class Outside(NamedTuple):
    count: int
    inside: Inside


@inner
def double(whole):
    for i in range(whole.count):
        whole.inside.values[i] *= whole.inside.scale
    return whole.count / 0


@kernel
def make_and_double(scale):
    whole = Outside(2, Inside(np.ones(3), scale))
    return double(whole), whole.inside.values


@inner
def allocates(size):
    return np.zeros(size).sum()


@kernel
def calls_it(size):
    return allocates(size)


def test_an_inner_function_borrows_its_tuples_and_cannot_allocate():
    quotient, values = make_and_double(2.0)
    assert (quotient, values.tolist()) == (np.inf, [2, 2, 1])
    with pytest.raises(TypingError, match="zeros"):
        calls_it(3)


def kernels_named_in_plain_python():
    for file in (ROOT / "mse").rglob("[!_]*.py"):
        parts = file.relative_to(ROOT).with_suffix("").parts
        names = vars(importlib.import_module(".".join(parts)))
        for function in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(function, ast.FunctionDef) and not isinstance(
                names.get(function.name), Compiled
            ):
                for node in ast.walk(function):
                    if isinstance(node, ast.Name):
                        yield names.get(node.id)
                    elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                        module = names.get(node.value.id)
                        yield getattr(module, node.attr, None) if ismodule(module) else None


def test_the_rehearsals_call_every_kernel_that_a_run_may(monkeypatch):
    missed = {found for found in kernels_named_in_plain_python() if isinstance(found, Compiled)}
    assert len(missed) > 30
    call = Compiled.__call__
    monkeypatch.setattr(
        Compiled, "__call__", lambda found, *a: missed.discard(found) or call(found, *a)
    )
    for name in REHEARSALS:
        assert rehearsal.rehearse(name) == "", name
    assert [found.__qualname__ for found in missed] == []
