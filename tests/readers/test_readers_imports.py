"""The modules of the readers do not import each other in a circle."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import xerr

ROOT = Path(xerr.__file__).parents[1]


def test_there_is_no_import_cycle():
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "xerr" / "_readers").rglob("*.py")
    }
    graph = TopologicalSorter()
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                graph.add(module, *(name if name in paths else node.module for name in names))
    assert "xerr._readers.source" in list(graph.static_order())  # a cycle raises CycleError
