"""Wide and long tables become the same, right, probit design."""

import numpy as np
import polars as pl
import pytest

from tests.data.support import LONG, MODES, WIDE, assert_same, long, prepare, put, refusal, row, warning, wide

PRICES = [f"price_{mode}" for mode in MODES]
NO_BUS = (pl.col("person") % 3 == 0) & (pl.col("mode") == "bus") & (pl.col("chosen") == 0)


def test_wide_holds_the_table():
    frame = wide()
    design = prepare(frame, WIDE, alternatives=["car", "air", "bus"])
    assert design.coefficient_names == ("price", "Intercept[air]", "Intercept[bus]", "income[air]", "income[bus]")
    np.testing.assert_array_equal(design.regressors.generic[..., 0], frame["price_car", "price_air", "price_bus"])
    np.testing.assert_array_equal(design.regressors.case[:, 1], frame["income"])
    assert [design.alternatives[code] for code in design.choices] == frame["choice"].to_list()
    assert design.summary["chosen"] == dict(frame["choice"].value_counts().rows())


def test_default_order_is_by_falling_share():
    frame = wide().with_columns(pl.col("choice").replace({"air": "car", "car": "air"}))
    design = prepare(frame, WIDE)
    assert design.alternatives == tuple(frame["choice"].value_counts(sort=True)["choice"]) == ("car", "bus", "air")
    assert_same(design, prepare(frame, WIDE, alternatives=design.alternatives))


def test_long_in_any_order_equals_wide():
    assert_same(prepare(long().sample(fraction=1, shuffle=True, seed=1), LONG), prepare(wide(), WIDE))


@pytest.mark.parametrize(
    ("pattern", "columns"),
    [
        ("price.{}", None),
        ("{}_price", None),
        ("PRICE_{}", None),
        ("{}Cost", {"price": "{alt}Cost"}),
        ("p{}x", {"price": {mode: f"p{mode}x" for mode in MODES}}),
    ],
)
def test_finding_attribute_columns(tmp_path, pattern, columns):
    wide().rename({f"price_{mode}": pattern.format(mode) for mode in MODES}).write_csv(tmp_path / "wide.csv")
    assert_same(prepare(tmp_path / "wide.csv", WIDE, columns=columns), prepare(wide(), WIDE))


def test_an_attribute_that_one_alternative_lacks():
    frame = wide().drop("price_car")
    refusal(frame, WIDE, "missing_column", "'car'", "price_car", "such as 0")
    design = prepare(frame, WIDE, columns={"price": {"air": "price_air", "bus": "price_bus", "car": "0"}})
    assert_same(design, prepare(frame.with_columns(price_car=0.0), WIDE))


@pytest.mark.parametrize("labels", [[1, 2, 3], [1.0, 2.0, 3.0], ["1.0", "2", "3.00"]])
def test_numeric_labels(labels):
    frame = wide().with_columns(pl.col("choice").replace_strict(MODES, labels))
    design = prepare(frame.rename(dict(zip(PRICES, ["price1", "price2", "price3"], strict=True))), WIDE)
    assert design.alternatives == ("1", "2", "3")
    np.testing.assert_array_equal(design.choices, prepare(wide(), WIDE).choices)


@pytest.mark.parametrize("words", [["no", "yes"], ["FALSE", "TRUE"], [0.0, 1.0], [False, True], ["N", " y"]])
def test_flags(words):
    assert_same(
        prepare(long().with_columns(pl.col("chosen").replace_strict([0, 1], words)), LONG), prepare(long(), LONG)
    )


def test_labels_that_differ_in_case_or_padding():
    frame = put(put(long(), row(1, 4), mode="BUS"), row(7), mode=" bus\u00a0")
    design = prepare(frame, LONG)
    assert_same(design, prepare(long(), LONG))
    assert "'BUS'" in warning(design, "labels_merged")


def test_ids_that_differ_in_case_stay_apart():
    ids = pl.format(
        "{}{}", pl.col("person") // 2, pl.when(pl.col("person") % 2 == 0).then(pl.lit("a")).otherwise(pl.lit("A"))
    )
    assert prepare(long().with_columns(person=ids), LONG).n_units == 600


def test_an_absent_row_equals_an_unavailable_one():
    spec = LONG | {"formula": "chosen ~ log(price) | income"}
    absent = prepare(long().filter(~NO_BUS), spec)
    assert not absent.regressors.offered.all()
    for price in (0.0, None):
        flagged = put(long().with_columns(open=~NO_BUS), NO_BUS, price=price)
        assert_same(prepare(flagged, spec, available="open"), absent)
    closed = (pl.col("person") % 3 == 0) & (pl.col("choice") != "bus")
    frame = put(wide().with_columns(open_air=1, open_car=1, open_bus=~closed), closed, price_bus=None)
    assert_same(prepare(frame, WIDE, formula="choice ~ log(price) | income", available="open"), absent)


def test_an_alternative_that_is_never_available_is_not_modelled():
    frame = long().with_columns(open=1)
    closed = frame.filter(mode="bus").with_columns(mode=pl.lit("boat"), chosen=0, open=0).cast(frame.schema)
    assert_same(prepare(pl.concat([frame, closed]), LONG, available="open"), prepare(frame, LONG))


@pytest.mark.parametrize(
    ("terms", "names"),
    [
        ("price", ["price", "Intercept[bus]", "Intercept[car]"]),
        ("price | 0", ["price"]),
        ("price - 1", ["price"]),
        ("price:income | 0 + income", ["price:income", "income[bus]", "income[car]"]),
        ("0 | 1 | price", ["Intercept[bus]", "Intercept[car]", "price[air]", "price[bus]", "price[car]"]),
        ("price + mode | 0", ["price", "mode[T.bus]", "mode[T.car]"]),
    ],
)
def test_three_parts(terms, names):
    assert list(prepare(long(), LONG, formula=f"chosen ~ {terms}").coefficient_names) == names


def test_gram_is_the_cross_product_within_cases():
    frame = long().filter(~NO_BUS).with_columns(size=pl.col("price").sin() + 7, band=pl.col("person") % 4)
    design = prepare(frame, LONG, formula="chosen ~ price + I(price / (9 + income)) | income + C(band) | size")
    offered = design.regressors.offered[..., None]
    columns = np.stack([design.regressors.utilities(unit) for unit in np.eye(len(design.gram))], axis=-1) * offered
    centred = (columns - columns.sum(axis=1, keepdims=True) / offered.sum(axis=1, keepdims=True)) * offered
    np.testing.assert_allclose(design.gram, np.einsum("iak,ial->kl", centred, centred) / offered.sum(), atol=1e-11)


@pytest.mark.parametrize("column", ["price", "income", "chosen", "mode"])
def test_a_missing_value_drops_the_whole_case(column):
    design = prepare(put(long(), row(4, 30), **{column: None}), LONG)
    assert_same(design, prepare(long().filter(~pl.col("person").is_in([102, 111])), LONG))
    assert all(part in warning(design, "rows_dropped") for part in ("2 cases", "person 102, 111", f"'{column}'"))
    assert design.summary["n_dropped"] == 2


def test_zero_weights_and_lone_alternatives_are_dropped():
    frame = long().with_columns(w=(pl.col("person") > 103) * 2.5)
    design = prepare(frame, LONG, weights="w")
    assert (design.n_units, set(design.weights)) == (597, {2.5})
    assert "3 cases" in warning(design, "rows_dropped")
    lone = prepare(long().filter((pl.col("person") > 101) | (pl.col("chosen") == 1)), LONG)
    assert (lone.n_units, "only one alternative" in warning(lone, "rows_dropped")) == (599, True)


def test_a_subset_of_the_alternatives():
    kept = wide().filter(pl.col("choice") != "car")
    for frame, spec in ((wide(), WIDE), (long(), LONG)):
        design = prepare(frame, spec, alternatives=["air", "bus"])
        assert_same(design, prepare(kept.drop("price_car"), WIDE))
        assert f"{600 - len(kept)} cases" in warning(design, "alternatives_left_out")


def test_clusters_are_numbered_without_gaps():
    frame = put(wide().with_columns(town=pl.format("t{}", pl.col("person") % 40)), pl.col("town") == "t0", income=None)
    clusters = prepare(frame, WIDE, cluster="town").clusters
    towns = frame.drop_nulls()["town"].to_numpy()
    assert set(clusters) == set(range(39))
    np.testing.assert_array_equal(clusters[:, None] == clusters, towns[:, None] == towns)


def test_fingerprint_follows_the_outcomes_and_weights():
    frame = wide().with_columns(w=2)
    mark = prepare(frame, WIDE).fingerprint
    assert prepare(frame, WIDE, formula="choice ~ price", alternatives=MODES[::-1]).fingerprint == mark
    assert prepare(frame, WIDE, weights="w").fingerprint != mark
    assert prepare(frame.with_columns(pl.col("choice").reverse()), WIDE).fingerprint != mark
