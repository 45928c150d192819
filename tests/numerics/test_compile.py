import ast
import subprocess
import sys

from tests.support import ROOT, write

PROGRAM = """
from mse.numerics.compile import on_compiling
from toy.outer import outer
with on_compiling(lambda: print("compiling", end=" ")):
    print(outer(), end="")
"""


def test_the_cache_is_used_until_a_kernel_in_another_file_changes(tmp_path):
    (package := tmp_path / "toy").mkdir()
    head = "from mse.numerics.compile import kernel\n"
    write(package, "", "__init__.py")
    write(package, "VALUE = 1\n", "constant.py")
    inner = "from toy.constant import VALUE\n@kernel\ndef inner():\n    return VALUE\n"
    write(package, head + inner, "inner.py")
    outer = "from toy.inner import inner\n@kernel\ndef outer():\n    return inner()\n"
    write(package, head + outer, "outer.py")

    def run():
        arguments = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True).stdout

    assert run() == "compiling 1"
    assert run() == "1"
    write(package, "VALUE = 2\n", "constant.py")
    assert run() == "compiling 2"


def test_python_never_calls_a_helper_that_has_no_entry_from_python():
    for file in (ROOT / "mse").rglob("*.py"):
        functions = [
            n for n in ast.walk(ast.parse(file.read_bytes())) if isinstance(n, ast.FunctionDef)
        ]
        marks = {f: {getattr(d, "id", "") for d in f.decorator_list} for f in functions}
        closed = {f.name for f in functions if f.name[0] == "_" and marks[f] & {"inner", "inlined"}}
        for function in functions:
            used = {node.id for node in ast.walk(function) if isinstance(node, ast.Name)}
            assert marks[function] & {"inner", "inlined", "kernel"} or not used & closed, (
                function.name
            )
