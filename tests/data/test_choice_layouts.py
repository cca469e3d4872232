"""Opt-outs and the spellings of wide columns give the design of their tidy twin."""

import numpy as np
import polars as pl
import pytest

from sega.models.choice.encoding import encode, profile
from tests.data.support import LONG, MODES, assert_same, long, prepare, put, refusal, row, warning, wide

SPEC = {"model": "mnp", "formula": "choice ~ price", "covariance": "iid"}
IS_CAR = pl.col("mode") == "car"


def numbered(codes=(1, 2, 3), names=("price_1", "price_2", "price_3")):
    """The modes under other labels. A name of None leaves that mode's price out."""
    prices = {name: f"price_{mode}" for name, mode in zip(names, MODES, strict=True) if name}
    return wide().select(choice=pl.col("choice").replace_strict(MODES, codes), **prices)


def free_car():
    return prepare(wide().with_columns(price_car=0.0), SPEC)


def assert_same_numbers(design, expected):
    np.testing.assert_array_equal(design.choices, expected.choices)
    np.testing.assert_array_equal(design.regressors.generic, expected.regressors.generic)


def test_blank_attributes_of_an_opt_out_add_nothing_through_any_term():
    frame = long().with_columns(size=pl.when(pl.col("price") * 1000 % 2 < 1).then(pl.lit("big")).otherwise(pl.lit("s")))
    blank = put(frame, IS_CAR, price=None, size=None, income=None)
    design = prepare(blank, LONG, formula="chosen ~ log(price) + size | income")
    assert "'car' never has a value of 'price' and 'size'" in warning(design, "attributes_absent")
    assert_same(
        design, prepare(put(frame, IS_CAR, price=1.0, size="big"), LONG, formula=design.encoding["spec"]["formula"])
    )
    car = design.alternatives.index("car")
    assert not profile(design.encoding).regressors.generic[:, car].any()
    np.testing.assert_array_equal(
        encode(design.encoding, blank.head(3)).regressors.generic, design.regressors.generic[:1]
    )


def test_other_blanks_are_missing_values_in_fits_and_in_new_data():
    blank = put(long(), IS_CAR | row(0), price=None)
    design = prepare(blank, LONG)
    assert design.n_units == 599
    assert len(encode(design.encoding, blank.head(6))) == 1
    partly = prepare(put(long(), IS_CAR & (pl.col("person") % 2 == 0), price=None), LONG)
    assert partly.n_units == 300
    assert "attributes_absent" not in [notice.code for notice in partly.warnings]


def test_an_absent_attribute_cannot_have_its_own_coefficient():
    refusal(
        put(long(), IS_CAR, price=None),
        LONG,
        "constant_column",
        "'car' has no 'price'",
        formula="chosen ~ 1 | 1 | price",
    )


@pytest.mark.parametrize("label", ["0", "none", "Opt-out"])
def test_a_wide_opt_out_needs_no_columns(label):
    frame = numbered(("A", "B", label), ("price_A", "price_B", None)).with_columns(open_A=1, open_B=1)
    design = prepare(frame, SPEC, available="open")
    assert_same_numbers(design, free_car())
    assert label in warning(design, "attributes_absent")
    np.testing.assert_array_equal(
        encode(design.encoding, frame.drop("choice")).regressors.generic, design.regressors.generic
    )


def test_the_last_code_is_an_opt_out_only_if_it_lacks_several_attributes():
    frame = numbered(names=("price_1", "price_2", None))
    refusal(frame, SPEC, "missing_column", "price_3", "null")
    frame = frame.with_columns(time_1=pl.col("price_2").sin(), time_2=pl.col("price_1").cos())
    assert "'3' never" in warning(prepare(frame, SPEC, formula="choice ~ price + time"), "attributes_absent")


def test_shifted_codes_are_not_taken_for_an_opt_out():
    refusal(numbered((0, 1, 2)), SPEC, "missing_column", "numbered another way")


@pytest.mark.parametrize("entry", [0, 0.0, "0", None])
def test_a_map_takes_constants_and_null(entry):
    assert_same(prepare(wide(), SPEC, columns={"price": {"car": entry}}), free_car())


def test_a_blank_wide_column_is_an_absent_attribute():
    assert_same(prepare(wide().with_columns(price_car=pl.lit(None, pl.Float64)), SPEC), free_car())


def test_an_outside_option_without_rows_is_chosen_where_no_row_is():
    frame, order = long().filter(~IS_CAR), ["air", "bus", "none"]
    refusal(frame, LONG, "no_choice", "add 'none'")
    design = prepare(frame, LONG, alternatives=order)
    twin = prepare(put(long(), IS_CAR, price=0.0, mode="none"), LONG, alternatives=order)
    assert_same(design, twin)
    new = encode(design.encoding, frame.drop("chosen").head(2)).regressors
    assert new.offered.all()
    np.testing.assert_array_equal(new.case, twin.regressors.case[:1])


@pytest.mark.parametrize(
    ("label", "name"),
    [
        *(("{}", name) for name in ("alt{}_price", "price_alt{}", "opt{}.price", "Choice_{}_Price", "price_0{}")),
        *(("alt{}", name) for name in ("price_{}", "opt{}_price", "alt{}price")),
        ("Option {}", "option{}_price"),
    ],
)
def test_numbered_columns_are_found(label, name):
    frame = numbered([label.format(code) for code in (1, 2, 3)], [name.format(code) for code in (1, 2, 3)])
    design = prepare(frame, SPEC)
    assert_same_numbers(design, prepare(wide(), SPEC))
    assert len(encode(design.encoding, frame.drop("choice"))) == 600


def test_a_guessed_pattern_is_stated_and_other_words_are_not_guessed():
    design = prepare(numbered(names=("alt1_price", "alt2_price", "alt3_price")), SPEC)
    assert "alt{alt}_price" in warning(design, "columns_matched")
    refusal(numbered(names=("price_lag1", "price_lag2", "price_lag3")), SPEC, "missing_column", "'columns'")
