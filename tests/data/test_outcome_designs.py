"""Reading levels, intervals and censoring flags."""

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest

import sega
from sega.preview import describe
from tests.data.support import prepare, refusal, warning
from tests.estimation.coarse import BINARY, GROUPS, INTERVAL, ORDERED, coarsened
from tests.estimation.support import panel

FRAME = coarsened(panel(120, 5, [[1.0]]))
WORDS = ["poor", "fair", "good", "excellent"]
X, Y, RANK, YES, ROW = pl.col("x"), pl.col("y"), pl.col("rank"), pl.col("yes"), pl.int_range(pl.len())
TOBIT = {"model": "tobit", "formula": "y ~ x"}


def named(labels, **more):
    return FRAME.with_columns(RANK.replace_strict([1, 2, 3, 4], labels, **more))


def codes(design):
    return [notice.code for notice in design.warnings if notice.code != "repeated_id"]


def assert_same_rows(design, other):
    for own, expected in zip(design.arrays, other.arrays, strict=True):
        np.testing.assert_array_equal(own, expected)


@pytest.mark.parametrize(
    ("frame", "keys", "cut", "code"),
    [
        (named(WORDS), {"levels": WORDS}, "cut[poor|fair]", None),
        (named(WORDS, return_dtype=pl.Enum(WORDS)), {}, "cut[poor|fair]", None),
        (named([0, 5, 10, 100]), {}, "cut[0|5]", None),
        (named([4, 3, 2, 1]), {"levels": [4, 3, 2, 1]}, "cut[4|3]", None),
        (named(["<9", "9-24", "25-99", "100+"]), {}, "cut[<9|9-24]", "levels_guessed"),
        (named([1, 2, 3, 99]), {}, "cut[1|2]", "levels_guessed"),
        (
            named(["none", "mild", "bad", "severe"]),
            {"levels": ["none", "mild", "bad", "severe"]},
            "cut[none|mild]",
            None,
        ),
        (named(WORDS), {"levels": ["awful", "poor", "so-so", *WORDS[1:]]}, "cut[poor|fair]", "empty_level"),
    ],
)
def test_levels_keep_their_order(frame, keys, cut, code):
    design = prepare(frame, ORDERED | keys)
    assert_same_rows(design, prepare(FRAME, ORDERED))
    assert design.coefficient_names[1] == cut and len(design.coefficient_names) == 4
    assert codes(design) == [code] * bool(code)


def test_labelled_codes_give_the_order_and_a_refusal_is_missing(tmp_path):
    frame = pd.DataFrame({"rank": FRAME["rank"].scatter(0, 9).to_numpy(), "x": FRAME["x"].to_numpy()})
    labels = dict(enumerate(WORDS, 1)) | {9: "refused"}
    pyreadstat.write_dta(frame, tmp_path / "data.dta", variable_value_labels={"rank": labels})
    design = prepare(tmp_path / "data.dta", ORDERED)
    assert [level["label"] for level in design.summary["levels"]] == WORDS
    assert_same_rows(design, prepare(FRAME[1:], ORDERED))


def test_text_is_never_ordered_by_the_alphabet():
    refusal(named(WORDS), ORDERED, "levels_needed", "'excellent', 'fair'")
    refusal(named(WORDS, return_dtype=pl.Enum(sorted(WORDS))), ORDERED, "levels_needed")
    refusal(
        named(WORDS), ORDERED, "unknown_level", "'fair'", "Did you mean 'fiar'", levels=["poor", "fiar", *WORDS[2:]]
    )
    unsure = named([*WORDS[:3], "Don't know"])
    assert prepare(unsure, ORDERED, levels=WORDS[:3]).n_rows == (FRAME["rank"] < 4).sum()


@pytest.mark.parametrize(
    ("no", "yes", "keys", "is_stated"),
    [
        ("No", "Yes", {}, False),
        ("F", "T", {}, False),
        (1, 2, {}, True),
        (2, 1, {"levels": [2, 1]}, False),
        ("employed", "jobless", {}, True),
        ("out", "in", {"formula": "I(yes == 'in') ~ x"}, False),
    ],
)
def test_codings_of_an_event(no, yes, keys, is_stated):
    design = prepare(FRAME.with_columns(YES.replace_strict({False: no, True: yes})), BINARY | keys)
    assert_same_rows(design, prepare(FRAME, BINARY))
    assert (f"is '{yes}' and not '{no}'" in warning(design, "levels_guessed")) if is_stated else not codes(design)


def test_outcomes_that_do_not_suit_the_model():
    refusal(FRAME, BINARY, "too_many_levels", "'ordered'", formula="rank ~ x")
    refusal(FRAME, ORDERED, "too_many_levels", "'tobit'", formula="y ~ x")
    refusal(FRAME.filter(YES), BINARY, "constant_column", "'yes'")
    refusal(FRAME, BINARY, "bad_formula", "frequency", formula="cbind(rank, season) ~ x")
    refusal(FRAME, INTERVAL, "bad_formula", "cbind(low, high)", formula="low ~ x")
    refusal(FRAME.with_columns(YES.first().over("id")), BINARY | GROUPS, "constant_within_group", "never varies")


@pytest.mark.parametrize(
    ("spec", "columns", "phrase"),
    [
        (BINARY, {"z": YES & (ROW < 9)}, "'z' separates the outcomes perfectly in"),
        (BINARY, {"z": pl.when(YES & (ROW < 9)).then(pl.lit("a")).otherwise(pl.lit("b"))}, "'z' separates"),
        (BINARY, {"z": Y + 5}, "'z' separates the outcomes perfectly in every row"),
        (BINARY, {"z": Y - 3 * X + 2000}, "Together, 'x' and 'z' separate"),
        (BINARY, {"z": Y.round() + 5}, "'z' separates"),
        (ORDERED, {"z": RANK > 2}, "'z' separates"),
        (INTERVAL | {"formula": "cbind(low, high) ~ x"}, {"z": pl.col("high").is_null()}, "'z' is non-zero only"),
    ],
)
def test_separation_names_its_terms(spec, columns, phrase):
    refusal(FRAME.with_columns(**columns), spec, "separation", phrase, formula=f"{spec['formula']} + season + z")


def test_one_contrary_row_among_many_is_no_separation():
    frame = coarsened(panel(9000, 3, [[0.0]])).with_columns(z=pl.when(ROW == 7001).then(-Y).otherwise(Y))
    assert prepare(frame, BINARY, formula="yes ~ x + z").n_rows == len(frame)
    assert prepare(FRAME.with_columns(z=RANK == 2), ORDERED, formula="rank ~ x + z").n_rows == len(FRAME)


def test_bounds():
    refusal(FRAME, INTERVAL, "crossed_bounds", "cbind(low, high)", formula="cbind(high, low) ~ x")
    refusal(FRAME.with_columns(pl.col("high").fill_null(-99)), INTERVAL, "crossed_bounds", "must be blank")
    refusal(FRAME.filter(season=1), INTERVAL, "perfect_fit", "'y'", formula="cbind(low, high) ~ x + y")
    refusal(FRAME.with_columns(low=pl.when(YES).then(0), high=pl.when(~YES).then(0)), INTERVAL, "constant_column")
    refusal(FRAME.with_columns(low=-np.inf), INTERVAL, "all_censored", "'low' is open")
    amounts = FRAME.with_columns(pl.col("low").exp().fill_null(0), pl.col("high").exp())
    logged, plain = prepare(amounts, INTERVAL, formula="cbind(log(low), log(high)) ~ x"), prepare(FRAME, INTERVAL)
    assert logged.summary == plain.summary and plain.summary["n_interval"] > 0
    blank = FRAME.with_columns(pl.when(ROW > 0).then(pl.col("low", "high")))
    assert "'low' and 'high'" in warning(prepare(blank, INTERVAL), "rows_dropped")


@pytest.mark.parametrize(
    ("marks", "written", "limits"),
    [
        ((1, 0, 0), "flag", {}),
        ((True, False, False), "left(flag)", {}),
        (("no", "no", "yes"), "right(flag)", {"lower": None, "upper": 2}),
        ((-1, 0, 1), "flag", {"upper": 2}),
        (("Left", "none", "right-censored"), "flag", {"upper": 2}),
        (("<", None, ">"), "flag", {"upper": 2}),
    ],
)
def test_a_flag_stands_for_limits(marks, written, limits):
    side = (Y >= 2).cast(int) - (Y <= 0).cast(int)
    seen = Y.clip(limits.get("lower", 0), limits.get("upper"))
    frame = FRAME.with_columns(flag=side.replace_strict([-1, 0, 1], list(marks)), y=seen)
    design, limited = prepare(frame, TOBIT, censored=written), prepare(FRAME, TOBIT | limits)
    assert_same_rows(design, limited)
    assert design.encoding | {"spec": 0} == limited.encoding | {"spec": 0}
    assert codes(design) == ["reinterpreted"] * (written == "flag" and not limits)


def test_flags_that_are_unclear_or_misplaced():
    frame = FRAME.with_columns(top=Y > 2, bottom=(Y < 0).cast(int), y=Y.clip(0, 2))
    refusal(frame, TOBIT, "side_needed", "right(top)", censored="top")
    refusal(frame, TOBIT, "not_a_flag", "'2'", censored="season")
    refusal(frame, TOBIT, "bad_spec", censored="top", upper=2)
    refusal(frame, TOBIT, "crossed_limits", "'censored'", upper="top")
    assert "'censored'" in warning(prepare(frame, TOBIT, lower="bottom"), "limit_is_flag")


@pytest.mark.parametrize(
    ("columns", "model", "left"),
    [(["yes"], "binary", "yes"), (["rank"], "ordered", "rank"), (["low", "high"], "interval", "cbind(low, high)")],
)
def test_the_outcome_suggests_the_model(columns, model, left):
    suggestions = describe(sega.read(FRAME.select("id", "x", *columns)))["suggestions"]
    assert suggestions[suggestions["model"]] == {"model": model, "formula": f"{left} ~ x", "group": "id"}


def test_the_preview_gives_levels_in_order_with_their_counts():
    counts = np.bincount(FRAME["rank"])[1:].tolist()
    ranked, text = (
        describe(sega.read(named(WORDS, return_dtype=kind).select("rank")))["columns"][0]
        for kind in (pl.Enum(WORDS), pl.String)
    )
    assert ranked["level_counts"] == [{"label": label, "count": n} for label, n in zip(WORDS, counts, strict=True)]
    assert (ranked["has_order"], text["has_order"]) == (True, False)
