"""The preview describes a table, and suggests a model that can be fitted."""

import json

import numpy as np
import polars as pl
import pytest

import sega
from sega.examples import EXAMPLES
from sega.preview import describe
from tests.data.support import MODES, long, panel, prepare, wide


def described(source):
    return json.loads(json.dumps(describe(sega.read(source)), allow_nan=False))


def test_types_counts_and_notes(tmp_path):
    lines = ["Shops", "id;size;kind;open;rent", "9007199254740993;1,5;b;TRUE;10", "2;;a;FALSE;?", "3;inf;a;TRUE;30"]
    (tmp_path / "shops.csv").write_text("\n".join(lines))
    about = described(tmp_path / "shops.csv")
    facts = [(column["type"], column["n_missing"], column["n_distinct"]) for column in about["columns"]]
    assert facts == [("integer", 0, 3), ("number", 1, 2), ("text", 0, 2), ("boolean", 0, 2), ("text", 0, 3)]
    assert about["columns"][2]["levels"] == ["a", "b"]
    assert "row 2 has '?'" in about["columns"][4]["note"]
    assert about["preview"]["rows"][0] == ["9007199254740993", 1.5, "b", True, "10"]
    assert [about["read_options"][key] for key in ("delimiter", "decimal", "header_row")] == [";", ",", 2]


@pytest.mark.parametrize("pattern", ["price_{}", "{}price"])
def test_wide_layout(pattern):
    frame = wide().rename({f"price_{mode}": pattern.format(mode) for mode in MODES})
    about = described(frame.with_columns(pl.lit(1).alias(f"av_{mode}") for mode in MODES))
    spec = about["suggestions"]["mnp"]
    assert (about["suggestions"]["model"], spec["formula"], spec["available"]) == ("mnp", "choice ~ price", "av")
    assert about["attributes"]["price"] == [pattern.format(mode) for mode in MODES]
    assert prepare(frame, spec, available=None).n_units == 600


@pytest.mark.parametrize("n_cases", [600, 9000])
def test_long_layout(n_cases):
    frame = long(n_cases).rename({"person": "a", "mode": "b", "chosen": "c", "price": "unit price"})
    spec = described(frame)["suggestions"]["mnp"]
    assert spec == {"model": "mnp", "formula": "c ~ `unit price`", "case": "a", "alternative": "b"}


def test_censored_panel_leaves_out_terms_that_fail_the_checks():
    suggestions = described(panel().drop("latent").with_columns(twice=2 * pl.col("x")))["suggestions"]
    spec = {"model": "tobit", "formula": "y ~ x + age + week", "group": "person"}
    assert {name: draft for name, draft in suggestions.items() if draft} == {"tobit": spec, "model": "tobit"}


def test_numbered_dummies_are_not_taken_for_a_wide_layout():
    dummies = {f"p{number}": np.random.default_rng(number).binomial(1, 0.1, 750) for number in range(16)}
    assert described(panel().with_columns(**dummies))["suggestions"]["model"] == "tobit"
    numbered = wide().with_columns(pl.col("choice").replace_strict(MODES, [1, 2, 3]))
    numbered = numbered.rename({"choice": "brand", "price_air": "p1", "price_bus": "p2", "price_car": "p3"})
    assert described(numbered)["suggestions"]["mnp"]["formula"] == "brand ~ p"


def test_nothing_to_suggest():
    suggestions = described({"a": np.arange(50.0), "b": [None] * 50})["suggestions"]
    assert (suggestions["mnp"], suggestions["tobit"]) == (None, None)


@pytest.mark.parametrize(("name", "n_units"), [("travel_mode", 210), ("rand_health", 5912)])
def test_examples(name, n_units):
    example = EXAMPLES[name]
    design = prepare(example.path, example.spec)
    assert (design.n_units, design.warnings) == (n_units, ())
    assert described(example.path)["suggestions"]["model"] == example.spec["model"]
