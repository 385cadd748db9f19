"""Imports run one way, and the stubs describe the extension."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import tailfolio as tf

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "python" / "tailfolio"
# Each part may use those before it, and the errors, which need only the mark of a public class.
PYTHON_ORDER = (
    "_core _common _inputs datasets io diagnostics distributions models risk constraints "
    "strategies backtesting forecasting trading skfolio plots report cli __main__ __init__"
)
CPP_ORDER = "common moments distributions models risk solvers strategies kurtosis rolling bindings"


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for target in [base, *(base / alias.name for alias in node.names)]:
                if target != PACKAGE and (target.is_dir() or target.with_suffix(".py").exists()):
                    yield target


def rank(path):
    part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
    return PYTHON_ORDER.split().index("_common" if part == "errors" else part)


def test_python_imports_run_one_way():
    graph = {path.with_suffix(""): set(imported_modules(path)) for path in PACKAGE.rglob("*.py")}
    assert [(a, b) for a, used in graph.items() for b in used if rank(b) > rank(a)] == []
    assert len(list(TopologicalSorter(graph).static_order())) > 50


def test_cpp_includes_run_one_way():
    order = CPP_ORDER.split()
    for path in (ROOT / "cpp").glob("*/*pp"):
        used, own = set(re.findall(r'#include "(\w+)/', path.read_text())), path.parent.name
        assert used <= set(order[: order.index(own) + 1]), path
        assert own != "solvers" or used <= {"common", "solvers"}, path
        assert own == "bindings" or "pybind11" not in path.read_text(), path


@pytest.mark.parametrize(
    "stub", sorted((PACKAGE / "_core").glob("[a-z]*.pyi")), ids=lambda p: p.name
)
def test_stubs_list_what_the_extension_has(stub):
    def declared(body):
        names = {
            getattr(node, "name", None) or getattr(getattr(node, "target", None), "id", "_")
            for node in body
        }
        return {name for name in names if name[0] != "_"}

    module, tree = getattr(tf._core, stub.stem), ast.parse(stub.read_text())
    assert declared(tree.body) == {name for name in vars(module) if name[0] != "_"}
    for node in tree.body:
        if isinstance(node, ast.ClassDef) and node.name[0] != "_":
            assert declared(node.body) <= set(vars(getattr(module, node.name)))
