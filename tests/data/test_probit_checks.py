"""What is wrong with choice data is said with the column, a count, example ids and a remedy."""

import numpy as np
import polars as pl
import pytest

from tests.data.support import LONG, MODES, WIDE, long, prepare, put, refusal, row, warning, wide

TWO_PEOPLE = pl.col("person").is_in([105, 230])


def test_no_choice_or_several():
    refusal(put(long(), TWO_PEOPLE, chosen=0), LONG, "no_choice", "'chosen'", "2 cases (person 105, 230)", "Mark one")
    refusal(put(long(), TWO_PEOPLE, chosen=1), LONG, "several_choices", "2 cases (person 105, 230)", "Keep one")
    refusal(put(long(), row(8), chosen=2), LONG, "not_a_flag", "'2'", "row 9")


def test_an_unavailable_choice():
    frame = long().with_columns(open=~(TWO_PEOPLE & (pl.col("chosen") == 1)))
    refusal(frame, LONG, "chosen_unavailable", "2 cases (person 105, 230)", "'open'", available="open")
    frame = wide().with_columns(open_air=1, open_bus=0, open_car=1)
    count = (frame["choice"] == "bus").sum()
    refusal(frame, WIDE, "chosen_unavailable", "'bus'", f"{count} cases (rows", available="open")


def test_task_numbers_that_restart():
    frame = long().with_columns(task=pl.col("person") % 8 + 1)
    error = refusal(frame, LONG, "duplicate_rows", "8 cases (task 1, 2, 3, …)", "restarts", case="task")
    assert error.field == "case"


def test_an_alternative_that_nobody_chose():
    frame = wide().filter(pl.col("choice") != "car")
    cases = long().filter(pl.col("person").is_in(frame["person"].implode()))
    refusal(cases, LONG, "never_chosen", "'car'", f"{len(frame)} cases", "'alternatives'")
    refusal(frame, WIDE, "never_chosen", "'car'", alternatives=MODES)
    assert "'car'" in warning(prepare(frame, WIDE), "alternatives_left_out")
    frame = frame.with_columns(pl.col(f"price_{mode}").sin().alias(f"time_{mode}") for mode in MODES)
    refusal(frame, WIDE, "never_chosen", "'car'", formula="choice ~ price + time")
    assert prepare(cases, LONG, formula="chosen ~ price | 0", covariance="iid").alternatives == tuple(MODES)


def test_a_misspelt_alternative():
    for frame, spec in ((wide(), WIDE), (long(), LONG)):
        refusal(frame, spec, "unknown_alternative", "'buss'", "Did you mean 'bus'", alternatives=["air", "buss", "car"])


def test_an_id_given_as_the_alternative():
    frame = long(2000).with_row_index("row_id")
    error = refusal(frame, LONG, "too_many_alternatives", "'row_id'", "6,000", "an id", alternative="row_id")
    assert error.field == "alternative"
    refusal(wide(), WIDE, "too_many_alternatives", "'person'", "600", formula="person ~ price")


def test_only_one_alternative():
    refusal(wide().with_columns(choice=pl.lit("air")), WIDE, "too_few_alternatives", "'air'")


def test_a_case_variable_with_one_coefficient():
    for frame, spec, choice in ((wide(), WIDE, "choice"), (long(), LONG, "chosen")):
        refusal(frame, spec, "constant_within_case", "'income'", "600 cases", "|", formula=f"{choice} ~ price + income")
    refusal(long(), LONG, "varies_within_unit", "'price'", "600 cases", "first", formula="chosen ~ 0 | price")
    refusal(wide(), WIDE, "varies_within_unit", "'price'", "first", formula="choice ~ 0 | price")


def test_long_data_without_case_and_alternative():
    refusal(long(), WIDE, "constant_within_case", "'case' and 'alternative'", formula="chosen ~ price")


def test_no_attribute_with_a_full_covariance():
    assert refusal(wide(), WIDE, "no_attributes", "'iid'", formula="choice ~ 0 | income").field == "covariance"
    assert prepare(wide(), WIDE, formula="choice ~ 0 | income", covariance="iid").n_units == 600
    assert prepare(wide(), WIDE, formula="choice ~ 0 | income", alternatives=["air", "bus"]).n_units < 600


@pytest.mark.parametrize(
    ("terms", "phrases"),
    [
        ("price + cents", ["'cents'", "'price'"]),
        ("price + I(price + income)", ["'price'"]),
        ("price + is_bus", ["'is_bus'", "Intercept"]),
        ("price | income + I(3 - 2 * income)", ["'income'"]),
        ("price | 1 | price", ["price"]),
        ("price | 1 | income", ["income"]),
    ],
)
def test_collinear_columns(terms, phrases):
    frame = long().with_columns(cents=pl.col("price") * 100, is_bus=pl.col("mode") == "bus")
    refusal(frame, LONG, "collinear", *phrases, "Remove", formula=f"chosen ~ {terms}")


def test_a_constant_case_variable():
    refusal(wide().with_columns(income=7.3), WIDE, "constant_column", "income")


@pytest.mark.parametrize("n", [600, 20_000])
def test_dummies_that_determine_the_choice(n):
    few, choice = pl.col("person") % 50 == 0, pl.col("choice")
    frame = wide(n).with_columns(
        always=few & (choice == "bus"),
        never=few & (choice != "air"),
        unless=~(few & (choice == "car")),
        town=pl.when(few & (choice != "car")).then(0).otherwise(pl.col("person") % 2 + 1),
    )
    for term, named in (
        ("always", "always"),
        ("never", "'air' is never"),
        ("unless", "unless"),
        ("C(town)", "C(town)[0]"),
    ):
        refusal(frame, WIDE, "separation", named, "rows ", "infinity", formula=f"choice ~ price | {term}")
    coupon = long(n).with_columns(coupon=TWO_PEOPLE & (pl.col("chosen") == 1))
    refusal(coupon, LONG, "separation", "'coupon'", "2 cases (person 105, 230)", formula="chosen ~ price + coupon")


def test_one_contrary_case_is_enough_to_identify_a_dummy():
    coupon = (TWO_PEOPLE & (pl.col("chosen") == 1)) | ((pl.col("person") == 300) & (pl.col("chosen") == 0))
    assert prepare(long(20_000).with_columns(coupon=coupon), LONG, formula="chosen ~ price + coupon").n_units == 20_000


def test_an_alternative_chosen_whenever_offered():
    frame = long().filter((pl.col("mode") != "car") | (pl.col("chosen") == 1))
    refusal(frame, LONG, "separation", "'car' is always chosen")


def test_the_log_of_zero_and_infinite_values():
    frame = put(wide(), row(3, 17, 40), price_bus=0.0)
    phrases = ("'log(price)'", "3 ", "rows 4, 18, 41", "'price' is 0", "log1p")
    refusal(frame, WIDE, "undefined_value", *phrases, formula="choice ~ log(price)")
    refusal(put(long(), row(4), price=np.inf), LONG, "infinite_values", "'price'", "1 case (person 102)")


def test_weights_and_clusters():
    frame = long().with_columns(w=1.0, town=pl.col("person") % 40)
    refusal(put(frame, TWO_PEOPLE, w=-1.0), LONG, "bad_weights", "'w'", "2 cases (person 105, 230)", weights="w")
    refusal(put(frame, row(4), w=2.0), LONG, "varies_within_unit", "'w'", "person 102", weights="w")
    refusal(put(frame, row(4), town=99), LONG, "varies_within_unit", "'town'", "person 102", cluster="town")
    refusal(frame.with_columns(town=pl.col("town") % 2), LONG, "too_few_clusters", "2 clusters", cluster="town")
    assert "8 clusters" in warning(
        prepare(frame.with_columns(pl.col("town") % 8), LONG, cluster="town"), "few_clusters"
    )
    assert not prepare(frame, LONG, cluster="town").warnings


def test_too_little_data():
    refusal(wide().group_by("choice").head(2), WIDE, "too_few_rows", "6 cases", "7 parameters")
    refusal(wide().with_columns(income=None), WIDE, "no_rows_left", "'income'")
    refusal(long().with_columns(mode=None), LONG, "no_rows_left", "'mode'")
