"""Seeded property tests of the reader and of the formula guard."""

import csv
import io
import json
import sys
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sega
from sega.formula.syntax import parse_formula, quote
from sega.formula.variables import Values
from sega.preview import describe
from tests.data.support import POOLED, panel, prepare

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)
FRAME = panel(sizes=[4] * 20)
WORDS = st.text('abcé ,;"\n', max_size=6).map(lambda text: f"x{text}y")
NUMBERS = st.floats(allow_nan=False, allow_infinity=False)
ROWS = st.lists(st.tuples(st.integers(-(2**63) + 1, 2**63 - 1), NUMBERS, st.none() | NUMBERS, WORDS), max_size=8)
FORMULA_PIECES = [
    *("y", "x", "age", "region", "week", "I(", "C(", "log(", "max(", "eval(", "open(", "__import__(", "(", ")", ")"),
    *("+", "+", "-", "*", ":", "**", "/", "|", "~", ",", "==", "<", "=", "0", "1", "2.5", "1e999", "'north'", "`", "."),
    *("lambda", "[", "{", " ", "base", "not ", "x.real"),
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "data"


@seeded
@given(
    rows=ROWS,
    delimiter=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.sampled_from(["", "A title\n", "Sales, by year\n\n"]),
)
def test_any_saved_table_reads_back(path, rows, delimiter, decimal, encoding, line_end, quoting, title):
    rows = [(1, 0.5, 0.25, "first"), (2, 1.5, 2.5, "second"), *rows]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=quoting)
    writer.writerow(["id", "año", "unit price", "label"])
    writer.writerows(
        [repr(cell).replace(".", decimal) if isinstance(cell, float) else cell for cell in row] for row in rows
    )
    path.write_bytes((title + text.getvalue()).encode(encoding))
    frame = sega.read(path).frame
    assert (frame.columns, frame.rows()) == (["id", "año", "unit price", "label"], rows)


@seeded
@given(st.binary(max_size=60) | st.text('01,,;.\n\n\r\t" aé#NA-', max_size=60).map(str.encode))
def test_any_bytes_give_a_table_or_a_message(path, content):
    path.write_bytes(content)
    try:
        table = sega.read(path)
    except sega.SegaError as error:
        assert "text file is damaged" not in error.message, "a library's exception got through"
    else:
        assert json.loads(json.dumps(describe(table), allow_nan=False))["n_rows"] == table.frame.height > 0


@pytest.fixture(scope="module")
def executed():
    """Every piece of code that Python runs from a string or a tree, as the interpreter's audit hook reports it."""
    prepare(FRAME, POOLED, formula="y ~ log(age) * region")
    seen, watching = [], [True]

    def watch(event, arguments):
        if watching and event == "exec" and "age" in getattr(arguments[0], "co_names", ()):
            seen.append(arguments[0])

    sys.addaudithook(watch)
    yield seen
    watching.clear()


@settings(seeded, max_examples=400)
@given(st.lists(st.sampled_from(FORMULA_PIECES), max_size=9).map("".join) | st.text(max_size=20), st.booleans())
def test_any_formula_gives_a_design_or_a_message_and_runs_nothing(executed, text, wrapped):
    with suppress(sega.SegaError):
        design = prepare(FRAME, POOLED, formula=f"y ~ I(age + {text})" if wrapped else f"y ~ age + {text}")
        assert np.isfinite(design.fixed.values).all()
    assert not executed


def arithmetic(parts):
    """Pairs of a formula's text and its value at x = 0.7."""
    operations = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": np.power, "<": np.less}
    functions = {"-": np.negative, "abs": np.abs, "exp": np.exp, "log": np.log}

    def binary(left, sign, right):
        return f"({left[0]} {sign} {right[0]})", np.float64(operations[sign](left[1], right[1]))

    def unary(name, inner):
        return f"({name}({inner[0]}))", functions[name](inner[1])

    binaries = st.builds(binary, parts, st.sampled_from(list(operations)), parts)
    return binaries | st.builds(unary, st.sampled_from(list(functions)), parts)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@seeded
@given(st.recursive(st.sampled_from([("x", 0.7), ("2", 2.0), ("0.5", 0.5)]), arithmetic, max_leaves=8))
def test_arithmetic_keeps_its_value_and_its_name_parses_again(pair):
    expression = parse_formula(f"I(0 * x + {pair[0]}) ~ 1", 1).outcome
    for parsed in (expression, parse_formula(f"{expression.text} ~ 1", 1).outcome):
        np.testing.assert_allclose(parsed.evaluate(Values({"x": np.array([0.7])}, {})), pair[1], rtol=1e-12)


@seeded
@given(st.text(st.characters(max_codepoint=0x17F), min_size=1, max_size=12))
def test_any_quoted_name_is_a_column(name):
    formula = parse_formula(f"{quote(name)} ~ log({quote(name)})", 1)
    assert (formula.outcome.column, formula.parts[0].columns) == (name, (name,))
