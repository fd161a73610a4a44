"""Imports point down, and never in a circle; classes have names of their own, and docstrings.

Imports inside functions or only for type checking count too.
"""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import annoadapt
from annoadapt.tasks import TASK_NAMES

ROOT = Path(annoadapt.__file__).parent
# A module may import from its own line and from those below it.
LEVELS = [
    {"cli", "__main__"},
    {"integrations", "__init__", "loading", "model"},
    {"review_page"},
    {"api"},
    {"report"},
    {"migration"},
    {"review"},
    {"adaptation"},
    {"conversion"},
    {"rules"},
    {"tasks"},
    {"features", "learning", "evaluation", "storage"},
    {"corpus"},
    {"_core", "errors", "limits", "choices", "_version"},
]
LEVEL = {name: number for number, names in enumerate(LEVELS) for name in names}
# Patterns, since Python cannot parse Cython.
_CLASS = re.compile(r"^(?:cdef )?class (\w+)[^:]*:", re.MULTILINE)
_DOCSTRING = re.compile(r'(?:\s|#.*\n)*r?"""')


@pytest.fixture(scope="module")
def modules():
    """Each module's syntax tree by its path within the package, such as ("api", "model")."""
    return {
        path.relative_to(ROOT).with_suffix("").parts: ast.parse(path.read_text("utf-8"))
        for path in ROOT.rglob("*.py*")
        if path.suffix in (".py", ".pyi")
    }


@pytest.fixture(scope="module")
def imports(modules):
    def named(node):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            return [f"{node.module}.{each.name}" for each in node.names]
        return [each.name for each in node.names] if isinstance(node, ast.Import) else []

    def home(parts):
        return next((each for each in (parts, (*parts, "__init__")) if each in modules), None)

    def found(tree):
        paths = (tuple(name.split(".")) for node in ast.walk(tree) for name in named(node))
        return {home(path[1:]) or home(path[1:-1]) for path in paths if path[0] == "annoadapt"}

    return {module: found(tree) for module, tree in modules.items()}


def test_imports_point_down(imports):
    upward = [(own, each) for own in imports for each in imports[own] if LEVEL[each[0]] < LEVEL[own[0]]]
    assert not upward


@pytest.mark.parametrize("depth", [1, 2, 3, None], ids=str)
def test_there_is_no_circle_among_modules_or_folders(imports, depth):
    graph = {}
    for module, imported in imports.items():
        graph.setdefault(module[:depth], set()).update({each[:depth] for each in imported} - {module[:depth]})
    TopologicalSorter(graph).prepare()


def test_only_its_own_folder_compares_with_a_tasks_name(modules):
    def names_a_task(node):
        items = node.elts if isinstance(node, ast.Tuple | ast.List | ast.Set) else [node]
        return any(isinstance(each, ast.Constant) and each.value in TASK_NAMES for each in items)

    branches = [
        (module, node.lineno)
        for module, tree in modules.items()
        if not (module[0] == "tasks" and len(module) > 2)
        for node in ast.walk(tree)
        if isinstance(node, ast.Compare) and any(map(names_a_task, [node.left, *node.comparators]))
    ]
    assert not branches


def test_no_class_name_is_used_twice():
    sources = (path for path in ROOT.rglob("*.py*") if path.suffix in (".py", ".pyx"))
    names = Counter(name for path in sources for name in _CLASS.findall(path.read_text("utf-8")))
    assert [name for name, count in names.items() if count > 1] == []


def test_every_module_and_public_class_has_a_docstring():
    missing = []
    for path in (each for each in ROOT.rglob("*.py*") if each.suffix in (".py", ".pyx")):
        text = path.read_text("utf-8")
        if not _DOCSTRING.match(text):
            missing.append(str(path.relative_to(ROOT)))
        for found in _CLASS.finditer(text):
            if found[1][0] != "_" and not _DOCSTRING.match(text, found.end()):
                missing.append(f"{path.relative_to(ROOT)}: {found[1]}")
    assert missing == []
