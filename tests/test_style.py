"""Conventions of the source that no linter checks."""

import ast

from tests.support import ROOT


def test_every_kernel_has_a_docstring():
    bare = [
        f"{file.name}: {node.name}"
        for file in (ROOT / "mse").rglob("*.py")
        for node in ast.parse(file.read_bytes()).body
        if isinstance(node, ast.FunctionDef)
        and {getattr(own, "id", "") for own in node.decorator_list} & {"kernel", "inner", "inlined"}
        and not ast.get_docstring(node)
    ]
    assert bare == []
