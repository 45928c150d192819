"""Conventions of the source that no linter checks."""

import ast

from tests.support import ROOT


def test_every_kernel_has_a_docstring():
    bare = [
        f"{file.name}: {node.name}"
        for file in (ROOT / "mse").rglob("*.py")
        for node in ast.parse(file.read_bytes()).body
        if isinstance(node, ast.FunctionDef)
        and {getattr(mark, "id", "") for mark in node.decorator_list}
        & {"kernel", "inner", "inlined"}
        and not ast.get_docstring(node)
    ]
    assert bare == []


def test_no_variable_has_the_empty_name_own():
    found = {
        file.name
        for file in (ROOT / "mse").rglob("*.py")
        for node in ast.walk(ast.parse(file.read_bytes()))
        if "own" in (getattr(node, field, None) for field in ("id", "arg", "attr", "name"))
    }
    assert found == set()
