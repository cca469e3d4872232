"""New data, profiles and changed columns are encoded from what a result stores."""

import json

import numpy as np
import polars as pl
import pytest

import sega
from sega.models.choice import encoding as probit
from sega.models.outcome import encoding as tobit
from tests.data.support import LONG, MODES, PANEL, WIDE, dense, long, panel, prepare, put, row, said, wide

CHOICE = "~ log(price) + I(price * (mode == 'car')) | income + band"
SPENDING = PANEL | {"formula": "y ~ log(age) + x * region + C(week)", "random": "1 + x"}


def stored(design):
    return json.loads(json.dumps(design.encoding, allow_nan=False))


def banded(frame):
    return frame.with_columns(band=(pl.col("person") % 3).replace_strict([0, 1, 2], ["high", "low", "mid"]))


def assert_regressors(found, expected):
    for name, array in vars(expected).items():
        np.testing.assert_allclose(getattr(found, name), array, rtol=1e-13)


def test_probit_sample_is_rebuilt_and_new_cases_need_no_choice():
    frame = put(banded(long()), row(0), income=None)
    design = prepare(frame, LONG, formula=f"chosen {CHOICE}")
    sample = probit.encode(stored(design), frame, estimation_sample=True)
    assert_regressors(sample.regressors, design.regressors)
    np.testing.assert_array_equal(sample.choices, design.choices)
    few = frame.filter(pl.col("person").is_in([103, 106])).drop("chosen").reverse()
    new = probit.encode(stored(design), few)
    assert_regressors(new.regressors, design.regressors.take([1, 4]))
    assert (new.case_ids.to_list(), new.choices) == ([103, 106], None)


def test_absent_and_unavailable_rows_agree_in_prediction():
    frame = banded(long()).with_columns(open=1)
    encoding = stored(prepare(frame, LONG, formula=f"chosen {CHOICE}", available="open"))
    no_car = pl.col("mode") == "car"
    flagged = probit.encode(encoding, put(frame, no_car, open=0, price=None))
    assert_regressors(probit.encode(encoding, frame.filter(~no_car).drop("open")).regressors, flagged.regressors)
    assert flagged.offered.sum(axis=0).tolist() == [600, 600, 0]


def test_probit_profile_stands_at_weighted_means_and_shares():
    frame = banded(wide()).with_columns(w=pl.col("person") % 5 + 1)
    encoding = stored(prepare(frame, WIDE, formula="choice ~ log(price) | income + band", weights="w"))
    columns = [*(f"price_{mode}" for mode in MODES), "income"]
    means = np.average(frame.select(*columns, low=pl.col("band") == "low", mid=pl.col("band") == "mid"), 0, frame["w"])
    regressors = probit.profile(encoding).regressors
    np.testing.assert_allclose(regressors.generic[0, :, 0], np.log(means[:3]))
    np.testing.assert_allclose(regressors.case[0], [1, *means[3:]])
    grid = probit.profile(encoding, {"band": "MID", "price": {"car": 9}}, 2).changed("price", [1, 2], "bus").regressors
    np.testing.assert_allclose(np.exp(grid.generic[..., 0]), [[means[0], 1, 9], [means[0], 2, 9]])
    np.testing.assert_allclose(grid.case, [[1, means[3], 0, 1]] * 2)
    unweighted = probit.encode(encoding, put(frame, row(0), w=None))
    assert (set(unweighted.weights), unweighted.warnings[0].code) == ({1}, "weights_ignored")
    price = probit.Encoding.load(encoding).variables["price"]
    assert (price.scope, price.high[1]) == ("attribute", frame["price_bus"].max())


def test_changing_a_column_equals_changing_the_table():
    encoding = stored(prepare(wide(), WIDE, formula="choice ~ log(price) + price:income"))
    cases = probit.encode(encoding, wide())
    dearer = cases.changed("price", 1.1 * cases.values("price", "air"), "air").changed("income", 2)
    expected = probit.encode(encoding, wide().with_columns(pl.col("price_air") * 1.1, income=2))
    assert_regressors(dearer.regressors, expected.regressors)
    np.testing.assert_array_equal(cases.values("price", "air"), wide()["price_air"])


def test_tobit_sample_is_rebuilt_and_new_rows_need_no_outcome():
    frame = put(panel().sample(fraction=1, shuffle=True, seed=2), row(5), y=None)
    design = prepare(frame, SPENDING)
    sample = tobit.encode(stored(design), frame, estimation_sample=True)
    np.testing.assert_array_equal(dense(sample.fixed), dense(design.fixed))
    assert sample.group_ids.to_list() == frame["person"].gather(sample.rows).to_list()
    new = tobit.encode(stored(design), frame[sample.rows[7:9]].drop("y", "person"))
    np.testing.assert_array_equal(dense(new.fixed), dense(design.fixed)[7:9])
    np.testing.assert_array_equal(new.random, design.random[7:9])
    assert (new.outcome, new.group_ids, new.lower.tolist(), new.upper.tolist()) == (None, None, [0, 0], [np.inf] * 2)
    assert len(tobit.encode(stored(design), frame)) == 750


def test_tobit_profile():
    frame = panel().with_columns(floor=pl.col("week") / -10)
    encoding = stored(prepare(frame, SPENDING, lower="floor"))
    north, south = ((frame["region"] == name).mean() for name in ("north", "south"))
    rows = tobit.profile(encoding, size=2).changed("x", [0, 2])
    expected = [[1, np.log(frame["age"].mean()), x, north, south, *[0.2] * 4, x * north, x * south] for x in (0, 2)]
    np.testing.assert_allclose(dense(rows.fixed), expected)
    np.testing.assert_allclose(rows.lower, -0.3)
    chosen = tobit.profile(encoding, {"week": 3.0, "region": "east", "floor": -1})
    assert (dense(chosen.fixed)[0, 3:].tolist(), chosen.lower[0]) == ([0, 0, 0, 1, 0, 0, 0, 0], -1)


def test_what_the_fit_never_saw_is_refused():
    spending, choice = stored(prepare(panel(), SPENDING)), stored(prepare(long(), LONG))
    attempts = [
        (lambda: tobit.encode(spending, put(panel(), row(3), region="west")), "unknown_level", "row 4"),
        (lambda: tobit.encode(spending, panel().drop("x")), "missing_column", "'x'"),
        (lambda: tobit.profile(spending, {"week": 77}), "unknown_level", "77"),
        (lambda: tobit.profile(spending, {"agee": 1}), "unknown_variable", "'age'"),
        (lambda: tobit.profile(spending, {"age": 0}), "undefined_value", "log(age)"),
        (lambda: tobit.profile(spending, {"age": "old"}), "not_a_number", "old"),
        (lambda: tobit.profile(spending | {"format": 99}), "newer_format", "Upgrade"),
        (lambda: probit.encode(choice, put(long(), row(1), mode="tram")), "unknown_alternative", "'tram'"),
        (lambda: probit.profile(choice, {"price": {"tram": 1}}), "unknown_alternative", "'tram'"),
    ]
    for attempt, code, phrase in attempts:
        with pytest.raises(sega.SegaError) as caught:
            attempt()
        said(caught.value, code, phrase)
