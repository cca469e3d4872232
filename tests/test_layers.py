"""What import-linter cannot see: shared code never asks which model it has, and no modules import in a circle."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from sega.families import FAMILIES

ROOT = Path(__file__).parents[1]
FOLDERS = ("engine", "worker", "backend", "frontend")
MAY_NAME_MODELS = re.compile(r"engine/sega/(models/|paper/|experiments/\w*designs\.py)")
# Nothing in the page has a reason to spell a model's name: as text, as a key, or after `suggestions.`.
IN_JAVASCRIPT = re.compile(r"""(["'`])({0})\1|suggestions\??\.({0})\b|[{{,]\s*({0}):""".format("|".join(FAMILIES)))


def sources(ending):
    return {path.relative_to(ROOT).as_posix(): path for own in FOLDERS for path in (ROOT / own).rglob(f"*{ending}")}


def comparisons(source):
    """Lines that compare with a model's name, match it, or look something up by it."""

    def is_name(node):
        return isinstance(node, ast.Constant) and node.value in FAMILIES

    def tested(node):
        match node:
            case ast.Compare() | ast.MatchValue():
                return ast.walk(node)
            case ast.Call(ast.Attribute(attr="get" | "startswith" | "endswith")):
                return node.args
            case ast.Subscript(ctx=ast.Load()):
                return [node.slice]
            case ast.Dict() if 2 * sum(map(is_name, node.keys)) > len(node.keys):  # "interval" is a plain word too
                return node.keys
            case ast.Set() | ast.List() | ast.Tuple() if len(node.elts) > 1 and all(map(is_name, node.elts)):
                return node.elts
        return []

    return sorted({node.lineno for node in ast.walk(ast.parse(source)) if any(map(is_name, tested(node)))})


@pytest.mark.parametrize(
    "line",
    [
        'spec.model == "mnp"',
        'name in ("mnl", 1)',
        '{"tobit": 1}[name]',
        'CHOICES = ("mnp", "mnl")',
        'drafts["ordered"]',
    ],
)
def test_a_comparison_is_noticed(line):
    assert comparisons(f'fit(data, {{"model": "mnp"}})\n{line}') == [2]


def test_no_shared_python_compares_a_models_name():
    shared = {name: path for name, path in sources(".py").items() if not MAY_NAME_MODELS.match(name)}
    assert "engine/sega/fitting.py" in shared
    assert [f"{name}:{line}" for name, path in shared.items() for line in comparisons(path.read_text("utf-8"))] == []


def test_no_javascript_spells_a_models_name():
    scripts = {name: path.read_text("utf-8") for name, path in sources(".js").items()}
    assert scripts and IN_JAVASCRIPT.search('model === "tobit"')
    assert [f"{name}: {found[0]}" for name, text in scripts.items() for found in IN_JAVASCRIPT.finditer(text)] == []


def test_no_modules_import_in_a_circle():
    """Imports inside functions count, and so do those for the type checker."""
    paths = {
        name.partition("/")[2].removesuffix(".py").removesuffix("/__init__").replace("/", "."): path
        for name, path in sources(".py").items()
    }

    def imported(path):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                inner = (f"{node.module}.{alias.name}" for alias in node.names)
                yield from (name if name in paths else node.module for name in inner)

    graph = {module: set(imported(path)) & paths.keys() for module, path in paths.items()}
    order = list(TopologicalSorter(graph).static_order())
    assert order.index("sega.core.errors") < order.index("sega.fitting") < order.index("sega_backend.cli.fit")
