import numpy as np
import polars as pl
import pytest

import sega
from sega.fitting import prepare
from tests.analysis.samples import probit_data, tobit_data

TRAVEL = sega.EXAMPLES["travel_mode"]
LONG = {"model": "mnl", "formula": "choice ~ cost + wait", "case": "individual", "alternative": "mode"}
WIDE = {"model": "mnl", "formula": "choice ~ price + time | region"}
POOLED = {"model": "tobit", "formula": "y ~ x + group_mean(x) + C(site)", "cluster": "person"}


def filtered(result):
    return " ".join(warning.message for warning in result.warnings if warning.code == "filtered")


def test_a_filter_gives_the_fit_of_the_rows_that_pass_and_predicts_the_others():
    data = tobit_data().with_columns(age=pl.when(pl.int_range(pl.len()) >= 5).then("age"))
    passes = pl.col("age").is_not_null() & (pl.col("site") != 2) & ((pl.col("age") > 30) | (pl.col("female") == 1))
    result = sega.fit(data, POOLED | {"where": "site != 2 & (age > 30 | female == 1)"})
    direct = sega.fit(data.filter(passes), POOLED)
    assert result.estimates == pytest.approx(direct.estimates) and "Dropped 5 rows" in filtered(result)
    assert f"Dropped {len(data) - 5 - direct.n_rows} rows" in filtered(result)
    effects = [fit.marginal_effects(rows, draws=100) for fit, rows in ((result, data), (direct, data.filter(passes)))]
    assert effects[0].effects[0].estimate == pytest.approx(effects[1].effects[0].estimate)
    with pytest.warns(UserWarning, match="never saw"):
        predicted = result.predict(data)
    assert len(predicted) == (data["site"] != 2).sum()
    fitted = predicted.filter(pl.col("row").is_in(data.with_row_index("row", 1).filter(passes)["row"].to_list()))
    assert fitted["mean"].to_numpy() == pytest.approx(direct.predict(data.filter(passes))["mean"].to_numpy())


def test_a_case_is_kept_or_dropped_whole():
    data = pl.read_csv(TRAVEL.path)
    result = sega.fit(data, LONG | {"where": "cost < 100"})
    direct = sega.fit(data.filter((pl.col("cost") < 100).all().over("individual")), LONG)
    assert result.estimates == pytest.approx(direct.estimates) and result.n_units == direct.n_units < 210
    assert f"Dropped {210 - result.n_units} cases" in filtered(result) and len(result.predict(data)) == 210


@pytest.mark.parametrize(("spec", "label"), [(LONG, "air"), (WIDE, "c")])
def test_excluding_an_alternative_is_listing_the_others(spec, label):
    data = TRAVEL.path if spec is LONG else probit_data()
    result = sega.fit(data, spec | {"exclude_alternatives": [label.upper()]})
    labels = result.summary["alternatives"]
    assert label not in labels and len(labels) == 3 and f"chose '{label}'" in filtered(result)
    for listed in ({"alternatives": labels}, {"alternatives": [label, *labels], "exclude_alternatives": [label]}):
        assert np.allclose(sega.fit(data, spec | listed).estimates, result.estimates)
    assert len(result.predict(data).select(pl.selectors.starts_with("P[")).columns) == 3


def test_an_alternative_that_nobody_chose_can_be_excluded():
    data, spec = probit_data().filter(pl.col("choice") != "d"), WIDE | {"exclude_alternatives": ["d"]}
    assert sorted(prepare(data, sega.Spec.parse(spec)).alternatives) == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"where": "income = 3"}, "cannot be read"),
        ({"where": "open(income) > 0"}, "never runs code"),
        ({"where": "income + 1"}, "true or false"),
        ({"where": "income"}, "1/0"),
        ({"where": "incom > 3"}, "Did you mean 'income'"),
        ({"where": "region == 'nort'"}, "Did you mean 'north'"),
        ({"where": "income > 1000"}, "Nothing is left"),
        ({"exclude_alternatives": ["e"]}, "no alternative 'e'"),
        ({"exclude_alternatives": ["a", "b", "c"]}, "fewer than two"),
    ],
)
def test_a_slip_names_its_key(change, words):
    with pytest.raises(sega.SegaError, match=words) as caught:
        prepare(probit_data(), sega.Spec.parse(WIDE | change))
    assert [caught.value.field] == list(change)
