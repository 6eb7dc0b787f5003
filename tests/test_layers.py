"""What the contracts in pyproject.toml leave out: `lint-imports` ignores imports for annotations."""

from graphlib import TopologicalSorter

import pytest

from tests.support.reference import ROOT

grimp = pytest.importorskip("grimp")


def package(module):
    first, *rest = module.split(".")
    return rest[0] if first == "ocppctl" and rest else first


def test_no_import_for_annotations_makes_a_circle_between_packages(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    graph, needs = grimp.build_graph("ocppctl", "commands", "tui", cache_dir=None), {}
    for module in graph.modules:
        imported = set(map(package, graph.find_modules_directly_imported_by(module)))
        needs.setdefault(package(module), set()).update(imported - {package(module)})
    order = list(TopologicalSorter(needs).static_order())  # raises CycleError, which names the circle
    assert order.index("core") < order.index("protocols") < order.index("workflows") < order.index("commands")
