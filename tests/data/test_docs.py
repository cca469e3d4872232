"""The reference pages list what the source holds."""

import ast
import re
from pathlib import Path

import sega
from sega.core import limits
from sega.files.options import ReadOptions
from sega.formula.expressions import FUNCTIONS

ROOT = Path(__file__).parents[2]
KINDS = {"SegaError": "errors", "NeedsOneTable": "errors", "Notice": "warnings", "warn": "warnings", "drop": "warnings"}


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def literals(node):
    if isinstance(node, ast.IfExp):
        return literals(node.body) | literals(node.orelse)
    is_code = isinstance(node, ast.Constant) and re.fullmatch(r"[a-z_]+", str(node.value))
    return {node.value} if is_code else set()


def codes_in_source():
    found = {"errors": set(), "warnings": set()}
    for path in (path for folder in ("engine", "worker", "backend") for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            name = ast.unparse(node.func).rpartition(".")[2] if isinstance(node, ast.Call) else None
            if name in KINDS:
                named = [keyword.value for keyword in node.keywords if keyword.arg == "code"]
                for argument in named or ([] if name == "drop" else node.args[:1]):
                    found[KINDS[name]] |= literals(argument)
    return found


def test_every_code_is_listed_with_a_cause_and_a_remedy():
    sections = dict(zip(("errors", "warnings"), page("messages").split("\n## Warnings\n"), strict=True))
    for kind, codes in codes_in_source().items():
        assert set(re.findall(r"^\| `(\w+)` \| [^|]+ \| [^|]+ \|$", sections[kind], re.MULTILINE)) == codes


def test_every_key_function_and_option_is_described():
    assert not [key for key in sega.Spec.model_fields if f"`{key}`" not in page("specification")]
    assert not [name for name in FUNCTIONS if not re.search(f"`{name}[`(]", page("specification"))]
    assert not [key for key in ReadOptions.model_fields if f"| `{key}` |" not in page("data")]


def test_the_limits_are_those_stated():
    stated = re.findall(r"\| ([0-9,]+)( GiB)?", page("data").partition("## Limits")[2].partition("## Examples")[0])
    values = [int(number.replace(",", "")) * (limits.GIB if unit else 1) for number, unit in stated]
    assert values == list(limits.as_dict().values())
