import subprocess
import sys

from tests.support import write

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
