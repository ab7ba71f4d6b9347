"""Imports follow the flow of data, and the core stays free of I/O."""

import ast
from graphlib import TopologicalSorter

from tests.support.data import ROOT

# A part may import only from those before it.
LAYERS = [
    *("motifkernels", "version", "errors", "units", "edges", "node_keys", "messages"),
    *(
        "formats",
        "tabular",
        "sources",
        "sinks",
        "ordering",
        "estimators",
        "executors",
        "analysis",
        "detection",
    ),
    *("state", "views", "metrics", "web", "runtime", "library", "cli", "__init__", "__main__"),
]
CORE = {"formats", "tabular", "analysis", "ordering", "estimators", "detection"}


def imports_by_module():
    for root in (ROOT / "kernels", ROOT / "service"):
        for path in root.rglob("*.py"):
            nodes = list(ast.walk(ast.parse(path.read_text())))
            names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
            names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
            yield ".".join(path.relative_to(root).with_suffix("").parts), names


def layer_of(module):
    return module.removeprefix("motifstream.").partition(".")[0]


def test_imports_run_one_way_with_no_cycle():
    graph = {
        module: [name for name in names if name.startswith("motif")] for module, names in imports_by_module()
    }
    TopologicalSorter(graph).prepare()
    backward = [
        (module, name)
        for module, names in graph.items()
        for name in names
        if LAYERS.index(layer_of(name)) > LAYERS.index(layer_of(module))
    ]
    assert backward == []


def test_the_core_has_no_clock_and_no_io():
    outside = {"time", "os", "asyncio", "socket", "pathlib", "aiokafka", "aiohttp", "threading"}
    assert [
        module for module, names in imports_by_module() if layer_of(module) in CORE and outside & set(names)
    ] == []
